"""Geometry points. Each moves many parts at once, some up and some down, so that the rows still hold."""

import numpy as np

from advisor.optimize.arrays import Mask
from advisor.optimize.parts.domain import Domain
from advisor.optimize.parts.doubt import Doubt
from advisor.optimize.parts.problem import Array
from advisor.optimize.parts.subproblem import Plan
from advisor.optimize.polytope import EmptyPolytope, Polytope
from advisor.optimize.projection import project

_REPEAT_DISTANCE = 1e-4
# So often, a distant hope is tested on the spot, in case the model misjudges what would teach most.
_DIRECT_SHARE = 0.3


class Prober:
    def __init__(self, domain: Domain) -> None:
        self._domain = domain
        self._random = np.random.default_rng(0)

    def some(self, among: Mask, share: float) -> Mask:
        """A random share of the parts, rounded down."""
        chosen = np.zeros(among.size, dtype=bool)
        chosen[self._random.permutation(np.flatnonzero(among))[: int(share * among.sum())]] = True
        return chosen

    def spread(self, polytope: Polytope, x: Array, distance: float, held: Mask, seen: Array) -> Array:
        """Moves every part but the held ones, mostly to the side on which it has been seen less."""
        domain = self._domain
        distances = distance * self._random.uniform(0.6, 1.0, x.size)
        sides = np.stack([domain.moved(x, -distances), domain.moved(x, distances)])
        # A part at a tiny value has far to go before its curve shows anything.
        sides[1] = np.maximum(sides[1], x + np.minimum(distances, 1.0) ** 2 * (domain.typical - x))
        novelty = np.abs(domain.position(sides)[:, None] - domain.position(seen)).min(axis=1)
        novelty = np.minimum(novelty, distances) * self._random.uniform(0.5, 1.0, sides.shape)
        target = np.where(novelty[1] > novelty[0], sides[1], sides[0])
        return self._inside(polytope, x, target, held, np.ones(x.size))

    def repeat(self, polytope: Polytope, x: Array) -> Array:
        """Next to x rather than on it, since a simulator's noise may be a fixed function of the point."""
        target = self._domain.moved(x, self._random.uniform(-_REPEAT_DISTANCE, _REPEAT_DISTANCE, x.size))
        return self._inside(polytope, x, target, np.zeros(x.size, dtype=bool), np.ones(x.size))

    def informative(self, polytope: Polytope, plan: Plan, doubt: Doubt, coupled: bool) -> Array:
        """Moves each part to where its curve is most worth knowing, and all if coupling is in doubt."""
        domain, x, random = self._domain, plan.x, self._random
        odds = doubt.upward**2 / (doubt.upward**2 + (1 - doubt.upward) ** 2)
        if coupled:
            # Parts that always move together cannot be told apart.
            odds = np.where(doubt.must_visit, odds, np.clip(odds, 0.25, 0.75))
        target = np.where(random.random(x.size) < odds, doubt.upper_probe, doubt.lower_probe)
        far = (doubt.own > 0) & (np.abs(domain.position(doubt.hoped) - domain.position(x)) > 0.15)
        target = np.where(far & (random.random(x.size) < _DIRECT_SHARE), doubt.hoped, target)
        urgency = doubt.own
        if coupled and doubt.coupling > 0.2 * urgency.sum():
            reach = np.abs(domain.position(target) - domain.position(x))
            stiffness = float(np.median(plan.curvature * domain.size(x) ** 2)) * x.size
            distance = np.clip(max(2 * np.sqrt(doubt.coupling / stiffness), np.median(reach)), 0.02, 0.4)
            shaken = domain.moved(
                x, distance * random.uniform(0.5, 1.0, x.size) * random.choice([-1, 1], x.size)
            )
            target = np.where(urgency > 3 * doubt.coupling / x.size, target, shaken)
            urgency = np.maximum(urgency, doubt.coupling / x.size)
        weights = (0.01 + urgency / (urgency.max() or 1.0)) * random.uniform(0.3, 1.0, x.size)
        # The rows may not allow every long move at once, and a move cut short may teach nothing.
        insistence = np.argsort(np.argsort(-doubt.own * doubt.must_visit))
        weights *= np.where(doubt.must_visit, 10 + 1e4 * 0.3**insistence, 1.0)
        weights[doubt.own.argmax()] *= 100
        return self._inside(polytope, x, target, np.zeros(x.size, dtype=bool), weights)

    def _inside(self, polytope: Polytope, x: Array, target: Array, held: Mask, weights: Array) -> Array:
        # Measured against each part's own move, so that those with far to go give way the most.
        size = self._domain.size(x)
        moves = np.abs(target - x)
        weights = weights / (moves + 0.2 * size * (np.mean(moves / size) or 1.0))
        holding = polytope.within(np.where(held, x, -np.inf), np.where(held, x, np.inf))
        try:
            return project(holding, target, weights / weights.max())
        except EmptyPolytope:
            return project(polytope, target)
