"""Algorithms 2.2 and 2.3: choose well-placed sample points by Gaussian elimination on pivot polynomials.

Unlike the dissertation, new points are sought only inside the polytope. Where that is thin, no point
reaches the pivot threshold, so a point is judged against the best that the polytope allows.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from advisor.optimize.arrays import Matrix, Vector, max_norm
from advisor.optimize.polytope import Polytope
from advisor.optimize.quadratic_step import nearest_step, quadratic_step

_NEGLIGIBLE_PIVOT = 1e-9


@dataclass(frozen=True)
class Surroundings:
    """The neighbourhood of the centre, in steps: the centre is zero and the trust region the unit box."""

    known: Matrix
    failed: Matrix
    allowed: Polytope
    predict: Callable[[Vector], float]
    """Breaks ties between new points, so that geometry points go downhill."""


class Elimination:
    """Pivot polynomials over the basis ``s`` or ``s, s**2``. The centre has taken the constant."""

    def __init__(self, points: Matrix, with_squares: bool) -> None:
        self._size = points.shape[1]
        self._with_squares = with_squares
        self._values = self._basis(points).T.copy()
        self._polynomials = np.eye(len(self._values))
        self.open = np.ones(len(self._values), dtype=bool)
        self.chosen: list[int] = []

    def take_known(self, worth: Vector, threshold: float) -> None:
        """Pivot on known points while some ``worth * |polynomial(point)|`` reaches the threshold."""
        # Later pivots change the polynomials that were passed over, so those get a second turn.
        for _ in range(2 if worth.size else 0):
            for polynomial in np.flatnonzero(self.open).tolist():
                sizes = np.abs(self._values[polynomial]) * worth
                if sizes[point := int(sizes.argmax())] >= threshold:
                    self._pivot_on_known(polynomial, point)

    def new_points(self, around: Surroundings, worth: Vector, threshold: float) -> Iterator[Vector]:
        """A step for each open polynomial, unless a known point is nearly as good as any allowed."""
        for polynomial in map(int, np.flatnonzero(self.open)):
            step = self._best_step(self._polynomials[polynomial], around, threshold)
            at_step = self._polynomials @ self._basis(step)
            known = np.abs(self._values[polynomial]) * worth
            if known.max(initial=0.0) >= max(0.25 * abs(at_step[polynomial]), _NEGLIGIBLE_PIVOT):
                self._pivot_on_known(polynomial, int(known.argmax()))
            elif abs(at_step[polynomial]) >= _NEGLIGIBLE_PIVOT:
                self._pivot(polynomial, at_step)
                yield step

    def _basis(self, points: Matrix) -> Matrix:
        return np.concatenate([points, points**2], axis=-1) if self._with_squares else points

    def _pivot_on_known(self, polynomial: int, point: int) -> None:
        self.chosen.append(point)
        self._pivot(polynomial, self._values[:, point])

    def _pivot(self, polynomial: int, at_point: Vector) -> None:
        """Make every other polynomial vanish at the point; the pivot itself is spent and becomes zero."""
        touched = np.flatnonzero(at_point)
        factors = (at_point[touched] / at_point[polynomial])[:, None]
        self._values[touched] -= factors * self._values[polynomial]
        self._polynomials[touched] -= factors * self._polynomials[polynomial]
        self.open[polynomial] = False

    def _best_step(self, coefficients: Vector, around: Surroundings, threshold: float) -> Vector:
        def pivot_size(step: Vector) -> float:
            has_failed = (np.abs(around.failed - step).max(axis=1) < 0.05 * max_norm(step)).any()
            return 0.0 if has_failed else abs(float(coefficients @ self._basis(step)))

        slopes = coefficients[: self._size]
        squares = coefficients[self._size :] if self._with_squares else np.zeros(self._size)
        direction = np.eye(1, self._size, int(np.abs(squares).argmax()))[0] if squares.any() else slopes
        steps = [
            nearest_step(around.allowed, sign * direction / np.linalg.norm(direction)) for sign in (1, -1)
        ]
        if max(map(pivot_size, steps)) < 8 * threshold:
            steps += [0.5 * step for step in steps]
        if max(map(pivot_size, steps)) < 2 * threshold:
            steps += [
                quadratic_step(sign * slopes, np.diag(2 * sign * squares), around.allowed) for sign in (1, -1)
            ]
        sizes = [pivot_size(step) for step in steps]
        if max(sizes) == 0:
            return np.zeros(self._size)
        good = [step for step, size in zip(steps, sizes, strict=True) if size >= 0.6 * max(sizes)]
        return min(good, key=around.predict)
