"""Keeps probes and steps out of a region in which evaluations fail.

A probe moves every part, so a failure does not say which was at fault. The suspects are the measures (each
variable, the largest of them, and totals) that went beyond every success. Half of them are held back at a
time, until one is left, and its limit is then found by bisection. Failures at random soon lose their
suspects, and leave no limit behind.
"""

import numpy as np

from advisor.optimize.parts.problem import Array, Indices
from advisor.optimize.polytope import Polytope

_RECENT = 4
_CAUTIOUS_SHARE = 0.3


class Failures:
    def __init__(self, polytope: Polytope, groups: Indices | None, tolerance: float) -> None:
        members = [] if groups is None else [groups == group for group in np.unique(groups[groups >= 0])]
        totals = np.vstack([np.ones(polytope.dimension), *members, *polytope.rows])
        self._totals = np.unique(totals[np.count_nonzero(totals, axis=1) > 1], axis=0)
        self._polytope = polytope
        self._free = polytope.lower < polytope.upper
        self._tolerance = tolerance
        self._safe = np.full(2 * (polytope.dimension + 1 + len(self._totals)), -np.inf)
        self._failed: list[tuple[int, Array]] = []
        self._count = 0
        self._random = np.random.default_rng(0)
        self.allowed = polytope

    def record(self, x: Array, succeeded: bool) -> None:
        self._count += 1
        measures = np.concatenate(
            [[*side, side[self._free].max(initial=side.min()), *self._totals @ side] for side in (x, -x)]
        )
        if succeeded:
            self._safe = np.maximum(self._safe, measures)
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
            # Several parts may each be at fault, which halving the suspects would never reveal.
            caps = self._safe + _CAUTIOUS_SHARE * gaps[ages < _RECENT].min(axis=0)
        while (evidence := np.isfinite(gaps).sum(axis=0)).any():
            suspects = self._random.permutation(np.flatnonzero(evidence == evidence.max()))
            explained = np.isfinite(gaps[:, suspects[0]])
            # A limit lapses unless failures keep confirming it, and the more there were the longer it lasts.
            if ages[explained].min() < evidence.max() ** 2 / 2:
                gap = gaps[:, suspects].min(axis=0)
                tried = (gap > self._tolerance) & (np.arange(suspects.size) >= suspects.size // 2)
                caps[suspects] = np.minimum(caps[suspects], self._safe[suspects] + 0.5 * gap * tried)
            gaps, ages = gaps[~explained], ages[~explained]
        self.allowed = self._capped(caps.reshape(2, -1))

    def _capped(self, caps: Array) -> Polytope:
        """`caps` has a row for x and one for -x."""
        size = self._polytope.dimension
        highest, lowest = np.minimum(caps[:, :size], np.where(self._free, caps[:, size, None], np.inf))
        limits = caps[:, size + 1 :].ravel()
        rows = np.vstack([self._totals, -self._totals])[np.isfinite(limits)]
        return self._polytope.within(-lowest, highest).with_rows(rows, limits[np.isfinite(limits)])
