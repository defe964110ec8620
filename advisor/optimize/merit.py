"""One number from an objective and its nonlinear constraints: the augmented Lagrangian of section 4.2."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from advisor.optimize.arrays import Mask, Matrix, Vector, max_norm
from advisor.optimize.polytope import Polytope
from advisor.optimize.quadratic_step import quadratic_step
from advisor.optimize.quadratics import Quadratics

_NEWTON_STEPS = 25
_SHARES = 0.5 ** np.arange(24)


@dataclass(frozen=True)
class Merit:
    """Outputs are the objective, then residuals that must be at most zero, or zero where ``is_equality``.

    With no residuals the merit is the objective.
    """

    is_equality: Mask
    multipliers: Vector
    penalties: Vector

    @classmethod
    def unconstrained(cls) -> Self:
        return cls(np.zeros(0, dtype=bool), np.zeros(0), np.zeros(0))

    def __call__(self, outputs: Vector) -> float:
        return float(self.of_each(outputs) if self.penalties.size else outputs[0])

    def of_each(self, outputs: Matrix) -> Vector:
        residuals = self.shortfalls(outputs)
        merits: Vector = outputs[..., 0] + (
            residuals * (self.multipliers + self.penalties * residuals / 2)
        ).sum(-1)
        return merits

    def shortfalls(self, outputs: Matrix) -> Matrix:
        """Zero for a constraint that holds and, if it has room, has no multiplier."""
        residuals = outputs[..., 1:]
        return np.where(
            self.is_equality, residuals, np.maximum(residuals, -self.multipliers / self.penalties)
        )

    def sensitivities(self, outputs: Vector) -> Vector:
        """The merit's derivative by each output; past the first, these are the next multipliers."""
        shifted = self.multipliers + self.penalties * outputs[1:]
        return np.concatenate([[1.0], np.where(self.is_equality, shifted, np.maximum(shifted, 0.0))])

    def best_step(self, models: Quadratics, allowed: Polytope) -> Vector:
        """Lower the merit of the modelled outputs.

        Modelling each output, rather than their merit, keeps the kinks and the steep walls of the penalty
        exact, and lets every sample serve every later subproblem.
        """
        if not self.penalties.size:
            return quadratic_step(models.gradients[0], models.hessians[0], allowed)
        step, reach = np.zeros(allowed.dimension), 1.0
        start = current = self(models.values)
        for _ in range(_NEWTON_STEPS):
            move = self._newton_move(models, step, allowed, reach)
            slopes, bends = models.slopes_at(step) @ move, 0.5 * models.hessians @ move @ move
            merits = self.of_each(models.at(step) + np.outer(_SHARES, slopes) + np.outer(_SHARES**2, bends))
            share, gain = _SHARES[merits.argmin()], current - merits.min()
            if gain > 0:
                step, current = step + share * move, current - gain
            if gain <= 0 or (gain <= 1e-4 * (start - current) and share == 1):
                break
            reach = float(np.clip(4 * share * max_norm(move), 0.1 * reach, 1.0))
        return step

    def _newton_move(self, models: Quadratics, step: Vector, allowed: Polytope, reach: float) -> Vector:
        outputs, slopes = models.at(step), reach * models.slopes_at(step)
        weights = self.sensitivities(outputs)
        gradient, normals = weights @ slopes, slopes[1:]
        presses = self.is_equality | (weights[1:] > 0)
        hessian = reach**2 * np.tensordot(weights, models.hessians, 1)
        hessian += (normals.T * (presses * self.penalties)) @ normals
        # The Hessian is blind to walls not yet touched: stop just inside, where the next move feels them.
        lengths = np.maximum(np.linalg.norm(normals, axis=1), 1e-100)
        room = (np.linalg.norm(gradient) / lengths - self.multipliers) / self.penalties - outputs[1:]
        is_wall = ~presses & (room < np.abs(normals).sum(axis=1))
        walls = normals[is_wall] / lengths[is_wall, None], room[is_wall] / lengths[is_wall]
        return reach * quadratic_step(gradient, hessian, allowed.steps_from(step, reach).with_rows(*walls))
