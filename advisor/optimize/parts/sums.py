"""Weighted sums of outputs and variables: the objective, and each output limit."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from advisor.optimize.parts.problem import Array, PartsProblem


@dataclass(frozen=True)
class Sums:
    output_weights: Array
    """(sums, parts, outputs)"""
    variable_weights: Array
    """(sums, parts)"""

    @classmethod
    def of(cls, problem: PartsProblem) -> Self:
        """The objective comes first."""
        shape = (len(problem.lower), len(problem.output_costs))
        outputs = [problem.output_costs, *(limit.output_weights for limit in problem.output_limits)]
        variables = [problem.variable_costs, *(limit.variable_weights for limit in problem.output_limits)]
        return cls(
            np.array([np.broadcast_to(weights, shape) for weights in outputs], dtype=float),
            np.array([np.broadcast_to(weights, shape[:1]) for weights in variables], dtype=float),
        )

    def values(self, x: Array, outputs: Array) -> Array:
        values: Array = (self.output_weights * outputs).sum(axis=(1, 2)) + self.variable_weights @ x
        return values

    def terms(self, x: Array, outputs: Array) -> Array:
        """(sums, points, parts) for x (points, parts) and outputs (points, parts, outputs)."""
        terms: Array = np.einsum("fpk,gpk->fgp", self.output_weights, outputs)
        return terms + self.variable_weights[:, None, :] * x

    def sizes(self, x: Array, outputs: Array) -> Array:
        """The size of each sum when none of its terms cancel."""
        sizes = np.abs(self.output_weights * outputs).sum(axis=(1, 2)) + np.abs(
            self.variable_weights
        ) @ np.abs(x)
        return np.where(sizes > 0, sizes, 1.0)
