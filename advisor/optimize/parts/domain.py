"""Where the variables may go, and the logarithmic scale on which they are modelled."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from advisor.optimize.parts.problem import Array
from advisor.optimize.polytope import Polytope

_OFFSET_SHARE = 0.05
_UNBOUNDED_REACH = 1e3


@dataclass(frozen=True)
class Domain:
    """Position is log(x - origin): a curve with diminishing returns bends evenly along it, in any unit."""

    polytope: Polytope
    typical: Array
    """A point well inside, which gives each variable its size."""
    origin: Array

    @classmethod
    def of(cls, polytope: Polytope, seen: Array) -> Self:
        """`seen` holds the points, inside or not, that must have a position too."""
        lower = polytope.lower
        upper = np.maximum(np.minimum(polytope.upper, _highest_allowed_by_rows(polytope)), lower)
        fallback = max(float(np.abs(seen).max()), float(np.abs(lower).max())) or 1.0
        upper = np.where(np.isfinite(upper), upper, lower + _UNBOUNDED_REACH * fallback)
        demand = np.maximum(polytope.rows, 0.0) @ (upper - lower)
        room = polytope.limits - polytope.rows @ lower
        shares = np.clip(room / np.where(demand > 0, demand, np.inf), 0.0, 0.5)
        share = np.where(polytope.rows > 0, shares[:, None], 0.5).min(axis=0, initial=0.5)
        typical = lower + np.minimum(share * (upper - lower), np.maximum(_far(seen, polytope) - lower, 0))
        zero = np.minimum(np.minimum(lower, seen.min(axis=0)), 0.0)
        size = np.maximum(typical - zero, 0.01 * (upper - lower) * (share == 0))
        size = np.where(size > 0, size, fallback)
        return cls(polytope.within(lower, upper), typical, zero - _OFFSET_SHARE * size)

    @property
    def lower(self) -> Array:
        return self.polytope.lower

    @property
    def upper(self) -> Array:
        return self.polytope.upper

    def size(self, x: Array) -> Array:
        """The change in x for one unit of position."""
        return x - self.origin

    def position(self, x: Array) -> Array:
        """Parts run along the last axis."""
        return np.log(np.maximum(x - self.origin, 1e-3 * (self.lower - self.origin)))

    def moved(self, x: Array, distance: Array | float) -> Array:
        """x moved by a distance in position, up to its bounds."""
        return self.polytope.clip(x + self.size(x) * np.expm1(distance))

    def around(self, x: Array, radius: float) -> Polytope:
        return self.polytope.within(self.moved(x, -radius), self.moved(x, radius))


def _highest_allowed_by_rows(polytope: Polytope) -> Array:
    """Each variable's limit when all the others make way."""
    rows = polytope.rows
    with np.errstate(invalid="ignore", divide="ignore"):
        least = np.where(rows < 0, rows * polytope.upper, rows * polytope.lower).sum(axis=1)
        reach = np.where(rows > 0, (polytope.limits - least)[:, None] / rows, np.inf)
    highest: Array = polytope.lower + reach.min(axis=0, initial=np.inf)
    return highest


def _far(seen: Array, polytope: Polytope) -> float:
    """Keeps a huge bound, written to mean no bound, from setting the scale."""
    return 20 * float(np.abs(seen).max()) if np.abs(seen - polytope.lower).max() > 0 else np.inf
