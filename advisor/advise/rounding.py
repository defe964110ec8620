"""Turns an optimum into setpoints that an operator can key in, without breaking a limit.

A well either keeps its setpoint, or moves at least `min_move` to a multiple of its resolution. The linear
program on those multiples leaves at most one well between two of them for each binding limit. Those wells
are rounded down and the rest solved again: iterative rounding (Lau, Ravi and Singh, Iterative Methods in
Combinatorial Optimization, chapter 1).
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from advisor.advise.problem import AdviceProblem
from advisor.allocate.problem import OIL, AllocationProblem, Bounds
from advisor.allocate.separable import best_mix
from advisor.allocate.simulations import Simulation, SimulationLog
from advisor.allocate.solve import Optimum
from advisor.field.value import Array

# The rates tried, in steps from the last answer. The far ones can take up what dropped moves leave.
_HALF_GRID = np.array([1, 2, 3, 5, 8, 15, 30, 70, 200, 1000, 1e4])
_GRID = np.concatenate([-_HALF_GRID[::-1], [0], _HALF_GRID])[:, None]
# Solves that close in on the answer, solves in all, and simulations to check it.
_FREE_SOLVES, _MOST_SOLVES, _MOST_CHECKS = 3, 6, 6
_HAIR = 1e-9


def rounded(problem: AdviceProblem, log: SimulationLog, optimum: Optimum) -> tuple[Simulation, list[str]]:
    """The rounded optimum, simulated and within every limit, and a warning if a rule had to give way."""
    attempts: list[tuple[float, list[str]]] = [
        (problem.min_move, []),
        (0.0, ["Some moves are below min_move, because the limits need them."]),
    ]
    # Where a limit cannot be met, rounding may not pass it by more.
    ceilings = np.maximum(optimum.problem.ceilings, problem.used(optimum.simulation.streams))
    allowed = optimum.problem.under(ceilings)
    for min_move, warnings in attempts:
        tried = _checked(Rounding(problem, optimum, min_move), log, allowed)
        if fitting := [one for one in tried if not allowed.excess(one.streams).any()]:
            return max(fitting, key=lambda one: problem.value(one.streams)), warnings
    return optimum.simulation, [
        "The rates are not rounded: no rounded rates were simulated within the limits."
    ]


def _checked(rounding: "Rounding", log: SimulationLog, allowed: AllocationProblem) -> Iterator[Simulation]:
    """Simulated one after another, until one keeps the limits and every well that flowed."""
    best, aim = rounding.optimum.simulation, allowed
    for _ in range(_MOST_CHECKS):
        if (rates := rounding.setpoints(aim)) is None or (simulation := log.at(rates)) is None:
            return
        yield simulation
        died = (rates < best.rates) & (simulation.streams[:, OIL] <= 0) & (best.streams[:, OIL] > 0)
        excess = allowed.excess(simulation.streams)
        if not (died.any() or excess.any()):
            return
        expected = rounding.optimum.model.at(rates).sum(axis=1)[1:]
        aim = aim.within(aim.bounds.where(died, Bounds(best.rates, aim.bounds.upper)))
        aim = aim.under(np.where(excess > 0, np.minimum(expected, aim.ceilings) - 2 * excess, aim.ceilings))


@dataclass(frozen=True)
class Rounding:
    problem: AdviceProblem
    optimum: Optimum
    min_move: float

    def setpoints(self, allowed: AllocationProblem) -> Array | None:
        """None when no such setpoints were found under the ceilings."""
        best, cliffs = self.optimum.rates, self.optimum.surrogate.kick_offs
        if not (self.problem.resolutions.any() or self.min_move):
            return best
        bounds = allowed.with_lift_off(allowed.is_off(best)).bounds
        # A well stays on the side of its kick-off rate that the solver chose.
        on_top = Bounds(np.minimum(np.maximum(bounds.lower, cliffs), best), bounds.upper)
        for ranges in self._ranges(bounds.where(best >= cliffs, on_top)):
            if (rates := self._on_multiples(allowed, ranges)) is not None:
                return rates
        return None

    def _ranges(self, bounds: Bounds) -> Iterator[Bounds]:
        """First with every small move dropped; then with ever more small cuts made in full, and no raise."""
        problem, best, current = self.problem, self.optimum.rates, self.problem.current
        move, may_stay = best - current, bounds.contain(current)
        # A well that is outside its range must move, however little.
        least = self.min_move * may_stay
        lower = problem.on_grid(
            np.where(move > 0, np.maximum(bounds.lower, current + least), bounds.lower), +1
        )
        upper = problem.on_grid(
            np.where(move < 0, np.minimum(bounds.upper, current - least), bounds.upper), -1
        )
        # A range that holds no multiple is a hard limit, and outranks the resolution.
        only = np.where(may_stay, current, best)
        moving = Bounds(lower, upper).where(lower > upper, Bounds(only, only))
        stays = may_stay & (np.abs(move) <= np.maximum(self.min_move, problem.resolutions / 2) * (1 - _HAIR))
        small_cuts = [well for well in np.argsort(move, kind="stable") if stays[well] and move[well] < 0]
        for count in (0, *2 ** np.arange(len(small_cuts).bit_length() + 1)):
            stays[small_cuts[:count]] = False
            yield moving.where(stays, Bounds(current, current))
        yield moving.where(may_stay & (move >= 0), Bounds(current, current))

    def _on_multiples(self, allowed: AllocationProblem, ranges: Bounds) -> Array | None:
        problem, rates = self.problem, ranges.clip(self.optimum.rates)
        steps = np.where(problem.resolutions > 0, problem.resolutions, problem.tolerance / 2)
        for solve in range(_MOST_SOLVES):
            grid = ranges.clip(problem.on_grid(rates + steps * _GRID, -1))
            if (
                allowed.exceeded_by_gas(grid[0]).any()
                or not (mix := best_mix(allowed, self.optimum.model, grid)).fits
            ):
                return rates if solve else None
            before, rates = rates, ranges.clip(problem.on_grid(mix.rates, -1))
            between = mix.rates - rates > _HAIR * steps
            if solve >= _FREE_SOLVES or (np.abs(rates - before) <= 3 * steps).all():
                if not between.any():
                    break
                ranges = ranges.where(between, Bounds(rates, rates))
        return rates
