"""What a measurement of one well is worth: the knowledge gradient.

At the price of lift gas each well has its own best rate. A measurement with error s, of a figure whose
covariance with the profit at rate q is c(q) and whose variance is v, is expected to raise the best profit
by

    E max (profit(q) + Z c(q) / sqrt(v + s²)) - max profit(q),    Z standard normal

(Frazier, Powell and Dayanik, INFORMS Journal on Computing 21, 2009). The mean is by Gauss-Hermite quadrature.
"""

import numpy as np

from advisor.advise.problem import AdviceProblem
from advisor.allocate.problem import LIFT_GAS
from advisor.field.value import Array
from advisor.model.spline import spaced_rates
from advisor.model.well_curves import WellCurves

_SURPRISES, _CHANCES = np.polynomial.hermite_e.hermegauss(9)
_GRID_POINTS = 31
# A measurement at a rate lets the well be moved this factor beyond it.
_REACH = 1.4


class WellProfit:
    """One well's profit a day at each rate that it could be given, with its errors."""

    def __init__(
        self, problem: AdviceProblem, curves: WellCurves, well: int, rate: float, gas_price: float
    ) -> None:
        limits, model = problem.settings.wells[well], problem.inputs.calibration.models[well]
        self.rate = min(max(rate, limits.min_rate), limits.max_rate)
        self.low = min(limits.min_rate if model.trusted_min is None else model.trusted_min, self.rate)
        self.high = max(curves.top_rates[well] if model.trusted_max is None else model.trusted_max, self.rate)
        ends = (
            max(self.low / _REACH**2, limits.min_rate),
            min(max(self.high * _REACH**2, 1e-6), limits.max_rate),
        )
        grid = np.append(
            spaced_rates(ends[0], max(*ends, 1e-6), _GRID_POINTS), (self.low, self.high, self.rate)
        )
        self._grid = grid.clip(limits.min_rate, limits.max_rate)
        oil, errors = curves.at(self._grid, well)
        price = gas_price - problem.whole.weights[0, well, LIFT_GAS]
        self._profit, self._errors = (
            curves.oil_values[well] * oil - price * self._grid,
            curves.oil_values[well] * errors,
        )

    def benefits(self, rates: Array, errors: Array, noise: Array) -> Array:
        """Of measurements at these rates. `errors` are the model's, in what each one measures."""
        surprise = np.maximum(np.hypot(np.linalg.norm(errors, axis=1), noise), 1e-300)
        shifts, grid = errors @ self._errors.T / surprise[:, None], self._grid
        is_open = (grid >= np.minimum(rates[:, None] / _REACH, self.low)) & (
            grid <= np.maximum(rates[:, None] * _REACH, self.high)
        )
        outcomes = np.where(is_open, self._profit + _SURPRISES[:, None, None] * shifts, -np.inf).max(axis=2)
        best = self._profit[(grid >= self.low) & (grid <= self.high)].max()
        return np.asarray(np.maximum(_CHANCES @ outcomes / _CHANCES.sum() - best, 0.0))
