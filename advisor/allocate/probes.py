"""Plans the simulations that learn the curves. Each probes all the wells at once, inside the limits."""

from collections.abc import Sequence

import numpy as np

from advisor.allocate.problem import AllocationProblem, LogScale
from advisor.allocate.regret import Regret
from advisor.allocate.simulations import Simulation
from advisor.field.value import Array, Mask
from advisor.optimize.projection import project

# Distances in log rate: of the first probes, of the last, and of those that measure back-pressure.
_OPENING_DISTANCE, _CLOSING_DISTANCE, _SCATTER_DISTANCES = 0.7, 0.05, (0.05, 0.3)
# With the start, they give each curve a level, a slope, a bend and a first check.
_OPENING_PROBES = 3


class ProbePlanner:
    """Some probes hold half the wells still: any of those that changes feels the others."""

    def __init__(self, problem: AllocationProblem, scale: LogScale) -> None:
        self._scale, self._random = scale, np.random.default_rng(0)
        self._free = problem.reach.upper > problem.bounds.lower
        self._half = np.cumsum(self._free) % 2 == 0
        self._has_closed = self._free.sum() < 2

    def opening(
        self, problem: AllocationProblem, around: Array, simulations: Sequence[Simulation], most: int
    ) -> list[Array]:
        """Wide probes, while there are too few simulations to fit a curve."""
        seen = [simulation.rates for simulation in simulations]
        holds = self._free.sum() > 1 and not simulations[0].pressures
        for number in range(len(seen), min(len(seen) + most, 1 + _OPENING_PROBES) * self._free.any()):
            held = self._half ^ (number == 2) if holds and number < 3 else ~self._free
            seen.append(self.spread(problem, around, _OPENING_DISTANCE, np.array(seen), held))
        return seen[len(simulations) :]

    def informative(
        self, problem: AllocationProblem, plan: Array, regret: Regret, seen: Array, count: int
    ) -> list[Array]:
        size = self._scale.size(plan)
        # What a well does to the others shows only when it moves unlike them, and unlike before.
        distances = np.abs(regret.probe - plan) / size
        scatter = distances.clip(*_SCATTER_DISTANCES) * self._random.choice([-1, 1], len(plan))
        wanted = np.where(regret.from_back_pressure, self._scale.moved(plan, scatter), regret.probe)
        share = regret.expected / max(regret.expected.max(), 1e-300)
        probes = [
            nearest_allowed(
                problem, wanted, (share + 1e-3) / np.maximum(np.abs(wanted - plan), 1e-3 * size) ** 2
            )
        ]
        while len(probes) < count:
            probes.append(self.spread(problem, plan, distances, np.vstack([seen, *probes]), ~self._free))
        return probes

    def closing(self, problem: AllocationProblem, answer: Array, seen: Array) -> list[Array]:
        """One probe that holds wells still at the answer, unless two simulations near it have done so."""
        distances = np.abs(self._scale.position(seen) - self._scale.position(answer))
        near = seen[np.median(distances, axis=1) <= 2 * _CLOSING_DISTANCE][:, self._free]
        same = near[:, None] == near
        if self._has_closed or (same.any(axis=2) & ~same.all(axis=2)).any():
            return []
        self._has_closed = True
        return [self.spread(problem, answer, _CLOSING_DISTANCE, seen, self._half)]

    def spread(
        self, problem: AllocationProblem, around: Array, distance: Array | float, seen: Array, held: Mask
    ) -> Array:
        """Each well goes up to `distance`, as far as it can from the rates that it has `seen`."""
        scale, wells = self._scale, np.arange(len(around))
        offsets = (
            distance
            * np.array([-1, -0.5, 0.5, 1])[:, None]
            * self._random.uniform(0.7, 1.0, (4, len(around)))
        )
        options = problem.reach.clip(scale.moved(np.maximum(around, problem.bounds.lower), offsets))
        room = np.abs(scale.position(options)[:, None] - scale.position(seen)).min(axis=1)
        wanted = options[room.argmax(axis=0), wells]
        if problem.allows(around):
            problem, wanted = problem.fixing(held, around), np.where(held, around, wanted)
        return nearest_allowed(problem, wanted, 1 / scale.size(wanted) ** 2)


def nearest_allowed(problem: AllocationProblem, wanted: Array, urgency: Array) -> Array:
    """The allowed rates nearest to those wanted. A well of more urgency is moved less, and stopped last."""
    off = problem.is_off(wanted)
    for well in np.argsort(urgency, kind="stable"):
        if not problem.exceeded_by_gas(np.where(off, 0.0, problem.bounds.lower)).any():
            break
        off[well] |= problem.can_stop[well]
    return project(problem.with_lift_off(off).polytope, wanted, urgency / urgency.mean())
