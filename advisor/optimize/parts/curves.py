"""Each part's outputs against its own variable, with the rest of the system held still."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from advisor.optimize.arrays import Mask
from advisor.optimize.parts.domain import Domain
from advisor.optimize.parts.history import History
from advisor.optimize.parts.problem import Array
from advisor.optimize.parts.regression import Regression


@dataclass(frozen=True)
class ActiveRange:
    """Where each part gives output. A smooth model cannot follow the drop to zero, so it is kept apart.

    The true edges lie somewhere between `idle_below` and `first`, and between `last` and `idle_above`.
    """

    idle_below: Array
    first: Array
    last: Array
    idle_above: Array
    ever: Mask
    idle_up_to: Array
    """For a part that has never been active."""

    @classmethod
    def seen_in(cls, history: History, leeway: Array | float = 0.0) -> Self:
        """An idle sample proves a part idle only beyond its `leeway` (samples, parts), in units of x."""
        x, active = history.x, history.active
        ever = np.asarray(active.any(axis=0))
        strongest = x[np.abs(history.outputs).sum(axis=2).argmax(axis=0), np.arange(x.shape[1])]
        idle = ~active & ever
        below = np.where(
            idle & (x <= strongest), np.minimum(x - leeway, np.nextafter(strongest, -np.inf)), -np.inf
        ).max(axis=0)
        above = np.where(idle & (x - leeway > strongest), x + leeway, np.inf).min(axis=0)
        first = np.where(np.isfinite(below), np.where(active & (x > below), x, np.inf).min(axis=0), -np.inf)
        last = np.where(np.isfinite(above), np.where(active & (x < above), x, -np.inf).max(axis=0), np.inf)
        return cls(below, first, last, above, ever, np.where(ever, np.inf, (x - leeway).max(axis=0)))

    def holds(self, x: Array) -> Mask:
        return (x >= self.first) & (x <= self.last) & self.ever

    @property
    def middles(self) -> Array:
        """(2, parts): the middle of the gap around each edge; infinite where no edge has been met."""
        return np.array([self.idle_below + self.first, self.idle_above + self.last]) / 2

    def might_hold(self, x: Array, tolerance: float) -> Mask:
        """The range, and the nearer half of each gap that is wider than the tolerance."""
        low, high = self.middles
        low = np.where(low < self.first - tolerance / 2, low, self.first)
        high = np.where(high > self.last + tolerance / 2, high, self.last)
        return (x >= low) & (x <= high) & self.ever


@dataclass(frozen=True)
class Curves:
    domain: Domain
    regression: Regression
    active: ActiveRange
    coupling: Array | None = None
    """(parts, samples): the channels' covariances at the state held; None at their centre."""

    def smooth(self, x: Array) -> Array:
        """(points, parts, outputs) for x (points, parts), as if every part were active."""
        positions = self.domain.position(x).T
        covariances = self.regression.own_covariances(positions)
        if self.coupling is not None:
            covariances += self.regression.carrier(positions) * self.coupling[:, None, :]
        return (covariances @ self.regression.weights).transpose(1, 0, 2)

    def at(self, x: Array) -> Array:
        return self.smooth(x) * self.active.holds(x)[:, :, None]
