"""Quadratic models of several outputs, and their least-change fit to samples."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from advisor.optimize.arrays import Matrix, Vector


@dataclass(frozen=True)
class Quadratics:
    """Output ``k`` at step ``s`` is ``values[k] + gradients[k] @ s + s @ hessians[k] @ s / 2``."""

    values: Vector
    gradients: Matrix
    hessians: NDArray[np.float64]

    def at(self, step: Vector) -> Vector:
        return self.values + (self.gradients + 0.5 * self.hessians @ step) @ step

    def slopes_at(self, step: Vector) -> Matrix:
        return self.gradients + self.hessians @ step

    def stretched(self, factors: Vector) -> Self:
        """The same functions of ``s / factors``."""
        return type(self)(self.values, self.gradients * factors, self.hessians * np.outer(factors, factors))


@dataclass(frozen=True)
class HessianForm:
    """How readily each kind of term takes up a misfit. All zero gives a linear model."""

    diagonal: float
    cross: float
    cubic: float = 0.0
    higher: float = 0.0
    """The terms above the second order are fitted and then dropped. They let far points tell of the
    curvature without bending the model near its centre."""

    def kernel(self, steps: Matrix) -> Matrix:
        inner, squares, cubes = steps @ steps.T, steps**2, steps**2 * steps
        alone = self.diagonal - self.cross
        second = self.cross * inner**2 + alone * squares @ squares.T
        third = self.cross * inner**2 * inner + alone * cubes @ cubes.T
        kernel: Matrix = second + self.cubic * third + np.diag(self.higher * np.diag(inner) ** 4)
        return kernel


def fit_quadratics(
    steps: Matrix, outputs: Matrix, hessians: NDArray[np.float64], form: HessianForm, noise: float
) -> Quadratics:
    """Match ``outputs`` at ``steps`` with the least change to ``hessians``, in a weighted Frobenius norm.

    The first step is zero. ``noise`` is the misfit that costs as much as a unit change of curvature; with
    none, and no higher terms, this is Powell's interpolation.
    """
    count, size = steps.shape
    kernel = form.kernel(steps) + noise**2 * np.eye(count)
    # Near and far points differ by many powers of ten; equilibrate before solving.
    balance = 1 / np.sqrt(np.maximum(np.diag(kernel), 1e-8))
    linear = np.column_stack([np.ones(count), steps]) * balance[:, None]
    spread = np.maximum(np.linalg.norm(linear, axis=0), 1e-100)
    system = np.zeros((count + size + 1, count + size + 1))
    system[:count, :count] = kernel * np.outer(balance, balance)
    system[:count, count:] = linear / spread
    system[count:, :count] = system[:count, count:].T
    system[np.diag_indices_from(system)] += np.repeat([1e-13, -1e-20], [count, size + 1])

    unexplained = outputs - outputs[0] - 0.5 * ((steps @ hessians) * steps).sum(axis=2).T
    right = np.vstack([unexplained * balance[:, None], np.zeros((size + 1, outputs.shape[1]))])
    try:
        solution = np.linalg.solve(system, right)
    except np.linalg.LinAlgError:
        solution = np.linalg.lstsq(system, right)[0]
    weights, affine = solution[:count].T * balance, solution[count:].T / spread
    change = 2 * form.cross * (steps.T * weights[:, None, :]) @ steps
    change[:, np.arange(size), np.arange(size)] = 2 * form.diagonal * weights @ steps**2
    return Quadratics(outputs[0] + affine[:, 0], affine[:, 1:], hessians + change)
