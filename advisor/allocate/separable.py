"""The best allocation when each total is a sum of one curve a well.

A first grid spans each well's whole range, so it finds the best of several peaks and which wells to stop.
Finer grids then close in on each rate, within the concave piece that the first one chose: grid refinement,
as in Bazaraa, Sherali and Shetty, Nonlinear Programming, section 11.3. Corners are on every grid.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from advisor.allocate.piecewise import Mix, PiecewiseCurves
from advisor.allocate.problem import LIFT_GAS, AllocationProblem, Bounds, LogScale
from advisor.field.value import Array
from advisor.optimize.polytope import EmptyPolytope
from advisor.optimize.projection import project

_FIRST_GRID_POINTS = 40
# A finer grid, in units of the last one's spacing. The far points let a rate that was wrong run away.
_HALF_GRID = np.array([1 / 6, 2 / 6, 3 / 6, 4 / 6, 5 / 6, 1, 2, 5, 20, 200])
_FINE_GRID = np.concatenate([-_HALF_GRID, [0], _HALF_GRID])[:, None]
_MOST_REFINEMENTS = 12
# As shares of the field's value: a gain not worth more branching, and a price on all its gas that makes
# the least gas win where more earns the same.
_GAP, _TIE_BREAK = 1e-5, 1e-6
# Of the tolerance. Rates err by about the spacing of the last grid.
_FINAL_SPACING = 0.1


@dataclass(frozen=True)
class SeparableModel:
    # (points, wells) rates to (totals, points, wells) terms.
    terms: Callable[[Array], Array]
    scale: LogScale
    # (any, wells): rates at which a curve may bend sharply, and rates at which it jumps up.
    corners: Array
    cliffs: Array

    def at(self, rates: Array) -> Array:
        """(totals, wells)"""
        return self.terms(rates[None])[:, 0]

    def slopes(self, rates: Array, step: float) -> Array:
        """(totals, wells). A well on top of a cliff has the slope above it."""
        floor = np.where(self.cliffs <= rates, self.cliffs, 0.0).max(axis=0, initial=0.0)
        below, above = np.maximum(rates - step, floor), rates + step
        low, high = self.terms(np.array([below, above])).transpose(1, 0, 2)
        return np.asarray((high - low) / (above - below))


def maximise(problem: AllocationProblem, model: SeparableModel) -> Mix:
    return refine(problem, model, survey(problem, model))


def survey(problem: AllocationProblem, model: SeparableModel) -> Mix:
    return FirstGrid(problem, model).solve(problem.ceilings)


class FirstGrid:
    """The curves over the wells' whole ranges, tabulated once for solves under several ceilings.

    With `counts_moves`, the number of wells that leave their present rates is one more limit, after the
    others.
    """

    def __init__(
        self,
        problem: AllocationProblem,
        model: SeparableModel,
        points: int = _FIRST_GRID_POINTS,
        counts_moves: bool = False,
    ) -> None:
        present, cliffs, self._hard = problem.present, model.cliffs, problem.on_lift_gas
        rows = [model.scale.spaced(problem.reach, points), present, model.corners, cliffs]
        if counts_moves:
            # Staying put is a segment of its own.
            hair = 1e-4 * model.scale.size(present)
            rows += [present - hair, present + hair]
            cliffs = np.vstack([cliffs, present, present + hair])
        off = np.where(problem.can_stop, 0.0, problem.bounds.lower)
        grid = np.sort(np.vstack([problem.reach.clip(np.vstack(rows)), off]), axis=0)
        terms, self._size = _terms(problem, model, grid)
        if counts_moves:
            terms, self._hard = np.concatenate([terms, [grid != present]]), np.append(self._hard, False)
        segments = np.where(problem.is_off(grid), -1, (grid[:, None] >= cliffs).sum(axis=1))
        self._curves = PiecewiseCurves(grid, terms, segments)

    def solve(self, ceilings: Array, gap: float = _GAP) -> Mix:
        return self._curves.solve(ceilings, self._hard, gap * self._size)


def refine(problem: AllocationProblem, model: SeparableModel, start: Mix, coarseness: float = 0.0) -> Mix:
    """Until the spacing is well within the tolerance, or within `coarseness` of each well's move."""
    mix, pieces = start, start.pieces
    spacing = 0.2 * model.scale.size(mix.rates)
    for _ in range(_MOST_REFINEMENTS):
        grid = np.sort(pieces.clip(np.vstack([mix.rates + spacing * _FINE_GRID, model.corners])), axis=0)
        mix = best_mix(problem, model, grid)
        hair = 1e-9 * model.scale.size(mix.rates)
        below = np.where(grid < mix.rates - hair, grid, pieces.lower).max(axis=0)
        above = np.where(grid > mix.rates + hair, grid, pieces.upper).min(axis=0)
        spacing = np.maximum(np.maximum(mix.rates - below, above - mix.rates), 1e3 * hair)
        wanted = np.maximum(_FINAL_SPACING * problem.tolerance, coarseness * np.abs(mix.rates - start.rates))
        if (spacing <= np.maximum(wanted, 1e3 * hair)).all():
            break
    return replace(mix, rates=inside_gas_limits(problem, pieces, mix.rates), pieces=pieces)


def best_mix(problem: AllocationProblem, model: SeparableModel, grid: Array) -> Mix:
    """The linear program on a sorted (points, wells) grid."""
    curves = PiecewiseCurves(grid, _terms(problem, model, grid)[0], np.zeros(grid.shape, dtype=int))
    return curves.solve(problem.ceilings, problem.on_lift_gas, None)


def inside_gas_limits(problem: AllocationProblem, pieces: Bounds, rates: Array) -> Array:
    """Takes out the hair by which a linear program may pass a limit."""
    try:
        return project(problem.within(pieces).polytope, rates)
    except EmptyPolytope:
        return pieces.clip(rates)


def _terms(problem: AllocationProblem, model: SeparableModel, grid: Array) -> tuple[Array, float]:
    """With the cost of switching and the tie-break; and the size of the field's value."""
    terms = model.terms(grid)
    size = float(np.abs(terms[0]).max(axis=0).sum()) or 1.0
    gas = float(model.scale.size(grid[len(grid) // 2]).sum())
    terms[0] -= problem.switching(grid) + _TIE_BREAK * size / gas * grid
    # A linear limit is known exactly, whatever the model.
    terms[1:][problem.on_lift_gas] = problem.weights[1:, None, :, LIFT_GAS][problem.on_lift_gas] * grid
    return terms, size
