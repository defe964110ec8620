"""The set in which a solver may evaluate: bounds and linear rows."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import linprog

from advisor.optimize.arrays import Mask, Matrix, Vector

# A row may be exceeded by this share of the size of its terms: rounding error, and no more.
ROUNDING = 1e-13


class EmptyPolytope(ValueError):
    """No point meets the bounds and the linear constraints together."""


@dataclass(frozen=True)
class Polytope:
    """``lower <= x <= upper`` and ``rows @ x <= limits``, with ``==`` where ``is_equality``."""

    lower: Vector
    upper: Vector
    rows: Matrix
    limits: Vector
    is_equality: Mask

    @classmethod
    def of(
        cls,
        lower: ArrayLike,
        upper: ArrayLike,
        rows: ArrayLike = (),
        limits: ArrayLike = (),
        is_equality: ArrayLike = False,
    ) -> Self:
        low, right = np.array(lower, dtype=float), np.array(limits, dtype=float)
        matrix = np.array(rows, dtype=float).reshape(right.size, low.size)
        equal = np.broadcast_to(np.asarray(is_equality, dtype=bool), right.shape).copy()
        return cls(low, np.array(upper, dtype=float), matrix, right, equal)

    @property
    def dimension(self) -> int:
        return self.lower.size

    def clip(self, x: Vector) -> Vector:
        return np.minimum(np.maximum(x, self.lower), self.upper)

    def row_excess(self, x: Vector) -> Vector:
        """By how much each row is broken; negative where an inequality has room."""
        residual = self.rows @ x - self.limits
        return np.where(self.is_equality, np.abs(residual), residual)

    def row_rounding(self, x: Vector) -> Vector:
        size: Vector = np.abs(self.rows) @ np.abs(x) + np.abs(self.limits)
        size += np.abs(self.rows).max(axis=1, initial=0.0)
        return ROUNDING * size

    def violation(self, x: Vector) -> float:
        return float(np.concatenate([self.lower - x, x - self.upper, self.row_excess(x)]).max(initial=0.0))

    def contains(self, x: Vector) -> bool:
        """Bounds must hold exactly, rows to rounding error."""
        in_bounds = (x >= self.lower).all() and (x <= self.upper).all()
        return bool(in_bounds and (self.row_excess(x) <= self.row_rounding(x)).all())

    def within(self, lower: Vector, upper: Vector) -> Self:
        """The part that also lies in a box, such as a trust region."""
        return replace(self, lower=np.maximum(self.lower, lower), upper=np.minimum(self.upper, upper))

    def with_rows(self, rows: Matrix, limits: Vector) -> Self:
        """The part that also meets ``rows @ x <= limits``."""
        return replace(
            self,
            rows=np.vstack([self.rows, rows]),
            limits=np.concatenate([self.limits, limits]),
            is_equality=np.concatenate([self.is_equality, np.zeros(len(limits), dtype=bool)]),
        )

    def steps_from(self, x: Vector, radius: float | Vector) -> Self:
        """The steps ``s`` with ``x + radius * s`` inside and ``|s| <= 1``. Zero is always one of them."""
        rows = self.rows * radius
        sizes = np.abs(rows).sum(axis=1)
        room = np.where(self.is_equality, 0.0, np.maximum(self.limits - self.rows @ x, 0.0))
        in_reach = room < sizes
        return type(self)(
            np.clip((self.lower - x) / radius, -1.0, 0.0),
            np.clip((self.upper - x) / radius, 0.0, 1.0),
            rows[in_reach] / sizes[in_reach, None],
            room[in_reach] / sizes[in_reach],
            self.is_equality[in_reach],
        )

    def longest_step(self, x: Vector, direction: Vector) -> float:
        """The largest ``t`` with ``x + t * direction`` inside, for a direction that keeps the equalities."""
        rates = np.concatenate([direction, -direction, self.rows @ direction])
        room = np.concatenate([self.upper - x, x - self.lower, self.limits - self.rows @ x])
        # A direction along a face approaches it at a rate that is only rounding error.
        sizes = np.concatenate([np.ones(2 * x.size), np.abs(self.rows).sum(axis=1)])
        approaching = rates > ROUNDING * sizes * np.abs(direction).max(initial=0.0)
        return float((np.maximum(room[approaching], 0.0) / rates[approaching]).min(initial=np.inf))

    def lowest_vertex(self, cost: Vector) -> Vector:
        """A point that minimises ``cost @ x``; the bounds must keep that finite."""
        corner = np.where(cost > 0, self.lower, np.where(cost < 0, self.upper, self.clip(0 * cost)))
        if np.isfinite(corner).all() and self.contains(corner):
            return corner
        equal = self.is_equality
        solution = linprog(
            cost / (np.abs(cost).max(initial=0.0) or 1.0),
            A_ub=self.rows[~equal],
            b_ub=self.limits[~equal],
            A_eq=self.rows[equal],
            b_eq=self.limits[equal],
            bounds=np.column_stack([self.lower, self.upper]),
        )
        if solution.x is None:
            raise EmptyPolytope(solution.message)
        return self.clip(solution.x)

    def criticality(self, x: Vector, gradient: Vector) -> float:
        """Equation 3.3: the most a linear model falls over feasible steps of max norm 1."""
        return max(0.0, -float(gradient @ self.steps_from(x, 1.0).lowest_vertex(gradient)))
