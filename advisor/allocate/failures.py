"""Keeps probes and steps out of a region in which simulations fail.

A probe moves every well, so a failure does not say which was at fault. The suspects are the measures (each
rate, the largest of them, and totals) that went beyond every success. Half of them are held back at a
time, until one is left, and its limit is then found by bisection. Failures at random soon lose their
suspects, and leave no limit behind.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from advisor.allocate.problem import LIFT_GAS, AllocationProblem, Bounds
from advisor.field.value import Array

# Three failures in this many calls, or two in a row, call for caution: only this share of the way to them.
_RECENT = 4
_CAUTIOUS_SHARE = 0.3


class FailingRegion:
    def __init__(self, problem: AllocationProblem, manifolds: Sequence[str | None]) -> None:
        polytope = problem.polytope
        members = [[own == name for own in manifolds] for name in set(manifolds)]
        totals = np.vstack([np.ones(polytope.dimension), *members, *polytope.rows])
        self._totals = np.unique(totals[np.count_nonzero(totals, axis=1) > 1], axis=0)
        self._problem = problem
        self._free = polytope.lower < polytope.upper
        self._safe = np.full(2 * (polytope.dimension + 1 + len(self._totals)), -np.inf)
        self._failed: list[tuple[int, Array]] = []
        self._succeeded: list[Array] = []
        self._count = 0
        self._random = np.random.default_rng(0)
        # The problem, with the limits that failures have set after its own.
        self.allowed = problem

    def record(self, x: Array, succeeded: bool) -> None:
        self._count += 1
        measures = np.concatenate(
            [[*side, side[self._free].max(initial=side.min()), *self._totals @ side] for side in (x, -x)]
        )
        if succeeded:
            self._safe = np.maximum(self._safe, measures)
            self._succeeded.append(x)
        else:
            self._failed.append((self._count, measures))
        if self._failed:
            self._place_limits()

    def _place_limits(self) -> None:
        caps = np.full(self._safe.size, np.inf)
        ages = self._count - np.array([time for time, _ in self._failed])
        gaps = np.array([measures for _, measures in self._failed]) - self._safe
        gaps[gaps <= 1e-9 * np.abs(self._safe)] = np.inf
        if (ages < 2).sum() == 2 or (ages < _RECENT).sum() > 2:
            # Several wells may each be at fault, which halving the suspects would never reveal.
            caps = self._safe + _CAUTIOUS_SHARE * gaps[ages < _RECENT].min(axis=0)
        while (evidence := np.isfinite(gaps).sum(axis=0)).any():
            suspects = self._random.permutation(np.flatnonzero(evidence == evidence.max()))
            explained = np.isfinite(gaps[:, suspects[0]])
            # A limit lapses unless failures keep confirming it, and the more there were the longer it lasts.
            if ages[explained].min() < evidence.max() ** 2 / 2:
                gap = gaps[:, suspects].min(axis=0)
                tried = (gap > self._problem.tolerance) & (np.arange(suspects.size) >= suspects.size // 2)
                caps[suspects] = np.minimum(caps[suspects], self._safe[suspects] + 0.5 * gap * tried)
            gaps, ages = gaps[~explained], ages[~explained]
        self.allowed = self._capped(caps.reshape(2, -1))

    def _capped(self, caps: Array) -> AllocationProblem:
        """`caps` has a row for the rates and one for their negatives."""
        problem, wells = self._problem, len(self._free)
        if np.isinf(caps).all():
            return problem
        highest, lowest = np.minimum(caps[:, :wells], np.where(self._free, caps[:, wells, None], np.inf))
        limits = caps[:, wells + 1 :].ravel()
        rows = np.vstack([self._totals, -self._totals])[np.isfinite(limits)]
        capped = replace(
            problem.within(Bounds(-lowest, highest).within(problem.bounds), problem.can_stop & (lowest >= 0)),
            weights=np.concatenate([problem.weights, rows[:, :, None] * np.eye(4)[LIFT_GAS]]),
            ceilings=np.append(problem.ceilings, limits[np.isfinite(limits)]),
        )
        # A success outside the limits, such as the operating point in a trip, may leave nothing allowed.
        return capped if any(map(capped.allows, self._succeeded)) else problem
