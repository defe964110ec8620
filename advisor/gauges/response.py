"""The settled change that each step of lift gas made in one gauge, fitted together with the gauge's drift.

With s the time since step k in units of the settling time tau, and g[k] the step's size in log lift gas,

    y = sum of b[k] (1 - exp(-s)) + sum of g[k] (a0 + a1 s) exp(-s)
        + c neighbours + trend + daily cycle + noise

b[k] is the settled change. a0 and a1 weigh the first Laguerre functions (Wahlberg, IEEE Transactions on
Automatic Control 36, 1991), so that a delay, an overshoot or a first move the wrong way is not taken for it.
A step whose own course is unknown, a ramp or one in a gap, has a free exp(-s) besides.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from advisor.field.value import Array, Indices, Mask
from advisor.gauges.back_pressure import lagged
from advisor.gauges.gas_changes import GasChange
from advisor.gauges.jumps import find_jumps
from advisor.gauges.least_squares import GaugeFit, GaugeRegression
from advisor.gauges.record import DAY, HOUR
from advisor.gauges.series import crossing

# The prior of a step's change, as a share of the gauge's reading for a like share of the gas. It shrinks
# no real change, and only keeps a small step from being credited with a large drift.
_WIDEST_RESPONSE = 2.0
_SMALLEST_SIZE = 0.05
# A step is over after so many time constants.
_SETTLED = 4
# A shorter record cannot tell a daily cycle from its steps.
_SHORTEST_FOR_DAILY_CYCLE = 4 * DAY
# A step's error is widened if the gauge is noisier within this span of it than elsewhere.
_NEARBY = 8 * HOUR
# Neighbours differ in the liquid that their gas brings, so one move's effect is this far from the mean.
_NEIGHBOURS_DIFFER_BY = 0.5
# While a well settles, a jump smaller than this share of the step is only a misfit of its course.
_MISFIT_SHARE = 0.3
# In units of the least noise: a few of a deadband's stairs.
_SMALLEST_JUMP = 10


@dataclass(frozen=True)
class Response:
    change: float
    error: float
    # The gauge jumped, for some other cause, before the well had settled.
    jumped: bool
    # In rows.
    settling_time: float


class StepModel:
    """`rows` are those at which the gauge has `values`, with none inside a step."""

    def __init__(self, rows: Indices, values: Array, steps: Sequence[GasChange], neighbours: Array) -> None:
        self._rows, self._values, self._steps, self._neighbours = rows, values, steps, neighbours
        self._sizes = np.array([step.size for step in steps])
        self._starts = np.array([step.start for step in steps])
        self._ends = np.array([step.end for step in steps])
        # Rows since each step; the last index, where every response is 0, before it.
        self._ages = np.where(rows[:, None] > self._ends, rows[:, None] - self._ends, -1)
        latest = rows[np.maximum(np.searchsorted(rows, self._ends) - 1, 0)]
        self._unseen = self._ends - np.minimum(self._starts, latest) > HOUR
        elapsed = (rows - rows[0]) / (rows[-1] - rows[0])
        # In a short record, a trend that bends would pass for a slow response.
        drift = [elapsed, elapsed**2]
        if rows[-1] - rows[0] >= _SHORTEST_FOR_DAILY_CYCLE:
            drift += [np.sin(2 * np.pi * rows / DAY), np.cos(2 * np.pi * rows / DAY)]
        self._drift = np.column_stack(drift)

    def fit(self, upset: Mask, neighbour_prior: tuple[float, float], least_noise: float) -> list[Response]:
        count = len(self._steps)
        known = crossing(self._rows, upset)
        fit = self._regress(known, neighbour_prior, least_noise)
        found = (
            find_jumps(self._rows, fit.residuals, known, _SMALLEST_JUMP * least_noise, least_noise) & ~known
        )
        jumped = np.zeros(count, bool)
        for place in np.flatnonzero(found):
            row = self._rows[place + 1]
            settling = (row > self._starts) & (self._rows[place] <= self._ends + _SETTLED * fit.settling_time)
            size = abs(fit.residuals[place + 1] - fit.residuals[place])
            if np.any(settling & (size < _MISFIT_SHARE * np.abs(fit.coefficients[:count]))):
                found[place] = False
            else:
                jumped |= settling
        if found.any():
            fit = self._regress(known | found, neighbour_prior, least_noise)
        return [
            Response(float(fit.coefficients[place]), float(error), bool(jumped[place]), fit.settling_time)
            for place, error in enumerate(self._errors(fit))
        ]

    def _regress(self, jumps: Mask, neighbour_prior: tuple[float, float], least_noise: float) -> GaugeFit:
        width = self._columns(HOUR).shape[1]
        level = float(np.abs(self._values).max())
        means, sds = np.zeros(width), np.full(width, level)
        sds[: len(self._steps)] *= _WIDEST_RESPONSE * np.maximum(np.abs(self._sizes), _SMALLEST_SIZE)
        means[-1], sds[-1] = neighbour_prior
        return GaugeRegression(
            self._rows, self._values, jumps, self._columns, (means, sds), least_noise
        ).fit()

    def _columns(self, settling_time: float) -> Array:
        # On average a step comes half a row before the first row that shows it.
        s = (np.arange(len(self._neighbours)) + 0.5) / settling_time
        decay = np.exp(-np.minimum(s, 50.0))
        settled, fading, hump = (np.append(one, 0.0)[self._ages] for one in (1 - decay, decay, s * decay))
        neighbours = lagged(self._neighbours, settling_time)[self._rows]
        shapes = (fading @ self._sizes, hump @ self._sizes)
        return np.column_stack((settled, fading[:, self._unseen], *shapes, self._drift, neighbours))

    def _errors(self, fit: GaugeFit) -> Array:
        count = len(self._steps)
        covariance = fit.covariance[:count, :count]
        variances = np.diag(covariance)
        # Users of the steps take them as independent. Where they share an error, as of the settling time or
        # the neighbours' effect, widen each so that the slope through them all has its true variance.
        weights = self._sizes / variances
        shared = (weights @ covariance @ weights) / max(weights @ self._sizes, 1e-300)
        variances = variances * max(shared, 1.0) * self._local_noise(fit)
        last = len(self._neighbours) - 1
        settled = np.minimum(self._ends + int(_SETTLED * fit.settling_time), last)
        moved = self._neighbours[settled] - self._neighbours[np.maximum(self._starts - HOUR, 0)]
        variances += (_NEIGHBOURS_DIFFER_BY * fit.coefficients[-1] * moved) ** 2
        gas_errors = np.array([step.error / max(abs(step.size), step.error, 1e-12) for step in self._steps])
        return np.asarray(np.sqrt(variances + (gas_errors * fit.coefficients[:count]) ** 2))

    def _local_noise(self, fit: GaugeFit) -> Array:
        """The variance near each step over the whole record's, where that is more than chance gives."""
        squares = np.concatenate(([0.0], np.cumsum(fit.innovations**2)))
        first = np.searchsorted(self._rows[1:], self._starts - _NEARBY)
        last = np.searchsorted(self._rows[1:], self._ends + _NEARBY, side="right")
        counts = np.maximum(last - first, 1)
        ratios = (squares[last] - squares[first]) / counts
        return np.where(ratios > 1 + 2 * np.sqrt(2 / counts), ratios, 1.0)
