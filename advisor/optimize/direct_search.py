"""Directional direct search with linear constraints: Algorithms 2.1 and 3.1 of Giuliani (2013)."""

import math
from dataclasses import dataclass

import numpy as np

from advisor.optimize.arrays import Matrix, Vector, max_norm
from advisor.optimize.evaluator import Evaluator, Sample
from advisor.optimize.history import SampleHistory
from advisor.optimize.merit import Merit
from advisor.optimize.polytope import Polytope
from advisor.optimize.stop import Stopped, StopReason
from advisor.optimize.tangent_cone import cone_generators
from advisor.optimize.trust_region import Outcome

_REMEMBERED_POINTS = 4096
_REMEMBERED_CONES = 64


@dataclass(frozen=True)
class PollRules:
    forcing: float = 0.0
    """A move must gain this times the square of the step."""
    near_active: float = math.inf
    """Faces within this distance, and within one step, shape the directions."""
    contraction: float = 0.5
    sweeps: bool = True
    """Go on through the directions after a success, stretch each move that works, and then follow the whole
    sweep's move. Otherwise the first success doubles the step, and the next poll begins after it."""


class DirectSearch:
    """The polytope must have an interior and rows of unit length: see `reduce_space`."""

    def __init__(
        self, polytope: Polytope, evaluator: Evaluator[Vector], history: SampleHistory, rules: PollRules
    ) -> None:
        self._polytope = polytope
        self._evaluator = evaluator
        self._history = history
        self._rules = rules
        size = polytope.dimension
        self._normals = np.vstack([np.eye(size), -np.eye(size), polytope.rows])
        self._limits = np.concatenate([polytope.upper, -polytope.lower, polytope.limits])
        self._cones: dict[bytes, Matrix] = {}
        self._seen: dict[bytes, Vector] = {}
        self._center = history.sample(0)
        self._merit = Merit.unconstrained()
        self._first_direction = 0
        self._valleys = self._normals[:0]

    def align_with(self, normals: Matrix) -> None:
        """Poll along these faces too: those of nonlinear constraints, whose penalty makes a narrow valley."""
        lengths = np.linalg.norm(normals, axis=1)
        self._valleys = normals[lengths > 0] / lengths[lengths > 0, None]
        self._cones.clear()

    def run(
        self, start: Sample[Vector], merit: Merit, step: float, final_step: float, noisy: bool
    ) -> Outcome[Vector]:
        self._center, self._merit = start, merit
        iterations, reason = 0, StopReason.CONVERGED
        trail = [start.x]
        try:
            while step >= max(final_step, 1e-15 * max_norm(self._center.x)):
                iterations += 1
                if not self._poll(step):
                    step *= self._rules.contraction
                    if noisy:
                        self._draw_center_again()
                elif self._rules.sweeps:
                    self._follow(trail, step)
                    trail = [*trail[-7:], self._center.x]
                else:
                    step *= 2
        except Stopped as stopped:
            reason = stopped.reason
        return Outcome(self._center, reason, step, iterations)

    def _poll(self, step: float) -> bool:
        before = self._center
        directions = np.roll(self._directions(step), -self._first_direction, axis=0)
        at_once = self._evaluator.budget.batch_size
        for first in range(0, len(directions), at_once):
            origin = self._center.x
            if self._try(step * directions[first : first + at_once], step):
                if not self._rules.sweeps:
                    self._first_direction += first + at_once
                    break
                self._stretch(self._center.x - origin, step)
        return self._center is not before

    def _follow(self, trail: list[Vector], step: float) -> None:
        """Fixed directions zigzag down a valley; the move over the last sweeps points along it."""
        for origin in trail[:1] + trail[1:][-2:]:
            self._stretch(self._center.x - origin, step)

    def _stretch(self, move: Vector, step: float) -> None:
        while self._try(move[None], step):
            move = 2 * move

    def _draw_center_again(self) -> None:
        """In noise the centre is the luckiest draw so far, and would beat better points for ever."""
        self._seen.clear()
        if (again := self._evaluator.evaluate([self._center.x])[0]) is not None:
            self._center = Sample(self._center.x, again)

    def _try(self, moves: Matrix, step: float) -> bool:
        """Take the best of the moves, each cut at the boundary, if it gains enough."""
        x = self._center.x
        shares = [min(1.0, self._polytope.longest_step(x, move)) for move in moves]
        cut = [share * move for share, move in zip(shares, moves, strict=True)]
        samples = self._sample(
            [self._polytope.clip(x + move) for move in cut if max_norm(move) > 1e-6 * step]
        )
        best = min(samples, key=lambda sample: self._merit(sample.observation), default=self._center)
        needed = self._merit(self._center.observation) - self._rules.forcing * step**2
        if self._merit(best.observation) >= needed:
            return False
        self._center = best
        return True

    def _sample(self, points: list[Vector]) -> list[Sample[Vector]]:
        if len(self._seen) > _REMEMBERED_POINTS:
            self._seen.clear()
        fresh = [x for x in points if x.tobytes() not in self._seen]
        for x, outputs in zip(fresh, self._evaluator.evaluate(fresh), strict=False):
            self._history.add(x, outputs)
            if outputs is not None:
                self._seen[x.tobytes()] = outputs
        return [Sample(x, self._seen[x.tobytes()]) for x in points if x.tobytes() in self._seen]

    def _directions(self, step: float) -> Matrix:
        """Generators of the tangent cone and their opposites, which reach faces that are near but not met."""
        is_near = self._limits - self._normals @ self._center.x <= min(step, self._rules.near_active)
        key = is_near.tobytes()
        if key not in self._cones:
            if len(self._cones) > _REMEMBERED_CONES:
                self._cones.clear()
            normals = np.vstack([self._normals[is_near], self._valleys])
            lines = np.vstack(cone_generators(normals))
            # Only with independent normals do these also generate the cone of the linear faces alone.
            if len(self._valleys) and np.linalg.matrix_rank(normals, 1e-3) < len(normals):
                lines = np.vstack([lines, *cone_generators(self._normals[is_near])])
            self._cones[key] = np.stack([lines, -lines], axis=1).reshape(-1, self._polytope.dimension)
        return self._cones[key]
