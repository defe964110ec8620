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

    @classmethod
    def seen_in(cls, history: History) -> Self:
        x, active = history.x, history.active
        ever = np.asarray(active.any(axis=0))
        strongest = x[np.abs(history.outputs).sum(axis=2).argmax(axis=0), np.arange(x.shape[1])]
        below = np.where(~active & (x < strongest) & ever, x, -np.inf).max(axis=0)
        above = np.where(~active & (x > strongest) & ever, x, np.inf).min(axis=0)
        first = np.where(np.isfinite(below), np.where(active & (x > below), x, np.inf).min(axis=0), -np.inf)
        last = np.where(np.isfinite(above), np.where(active & (x < above), x, -np.inf).max(axis=0), np.inf)
        return cls(below, first, last, above, ever)

    def holds(self, x: Array) -> Mask:
        return (x >= self.first) & (x <= self.last) & self.ever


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
