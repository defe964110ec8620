"""Keeps probes and steps out of a region in which evaluations fail.

A probe moves every part, so a failure does not say which was at fault. The suspects are the variables and
totals that went beyond every success. Half of them are held back at a time, until one is left, and its
limit is then found by bisection. Failures at random soon lose their suspects, and leave no limit behind.
"""

import numpy as np

from advisor.optimize.parts.problem import Array, Indices
from advisor.optimize.polytope import Polytope

_PROOF = 5


class Failures:
    def __init__(self, polytope: Polytope, groups: Indices | None, tolerance: float) -> None:
        members = [] if groups is None else [groups == group for group in np.unique(groups[groups >= 0])]
        totals = np.vstack([np.ones(polytope.dimension), *members, *polytope.rows])
        self._totals = np.unique(totals[np.count_nonzero(totals, axis=1) > 1], axis=0)
        self._polytope = polytope
        self._tolerance = tolerance
        self._safe = np.full(2 * (polytope.dimension + len(self._totals)), -np.inf)
        self._failed: list[tuple[int, Array]] = []
        self._count = 0
        self._random = np.random.default_rng(0)
        self.allowed = polytope
        self.proven = True
        """Whether enough failures stand behind the limits in `allowed` to stop at one of them."""

    def record(self, x: Array, succeeded: bool) -> None:
        self._count += 1
        measures = np.concatenate([x, self._totals @ x])
        measures = np.concatenate([measures, -measures])
        if succeeded:
            self._safe = np.maximum(self._safe, measures)
        else:
            self._failed.append((self._count, measures))
        self._place_limits()

    def _place_limits(self) -> None:
        caps = np.full(self._safe.size, np.inf)
        self.proven = True
        times = np.array([time for time, _ in self._failed])
        failed = np.array([measures for _, measures in self._failed]).reshape(-1, caps.size)
        while len(failed):
            beyond = failed > self._safe + 1e-9 * np.abs(self._safe)
            evidence = int(beyond.sum(axis=0).max())
            if not evidence:
                break
            suspects = self._random.permutation(np.flatnonzero(beyond.sum(axis=0) == evidence))
            explained = beyond[:, suspects[0]]
            # A limit lapses unless failures keep confirming it, and the more there were the longer it lasts.
            if self._count - times[explained].max() < evidence**2 / 2:
                safe = self._safe[suspects]
                gap = np.where(beyond[:, suspects], failed[:, suspects], np.inf).min(axis=0) - safe
                caps[suspects] = np.minimum(caps[suspects], safe + 0.5 * gap * (gap > self._tolerance))
                held_back = suspects[: suspects.size // 2]
                caps[held_back] = self._safe[held_back]
                self.proven &= evidence >= _PROOF
            failed, times = failed[~explained], times[~explained]
        self.allowed = self._capped(caps)

    def _capped(self, caps: Array) -> Polytope:
        size = self._polytope.dimension
        highest, lowest = np.split(caps, 2)
        limits = np.concatenate([highest[size:], lowest[size:]])
        rows = np.vstack([self._totals, -self._totals])[np.isfinite(limits)]
        return self._polytope.within(-lowest[:size], highest[:size]).with_rows(
            rows, limits[np.isfinite(limits)]
        )
