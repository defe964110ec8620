"""Which of a well's steps one gauge can measure, and what it made of each."""

from collections.abc import Iterator

import numpy as np

from advisor.field.gauge_steps import Gauge, GaugeStep
from advisor.gauges.back_pressure import BackPressure
from advisor.gauges.gas_changes import SHORTEST_HOLD, GasChange
from advisor.gauges.measurement import Measurement
from advisor.gauges.outliers import without_outliers
from advisor.gauges.record import HOUR, time_of
from advisor.gauges.response import Response, StepModel
from advisor.gauges.series import known_rows, without_spikes
from advisor.gauges.upsets import Upset, any_upset

# A smaller step, as a share of the rate, is fitted so that it spoils no other, but is not reported.
SMALLEST_STEP = 0.02
# The work grows with the square of their number, so only the newest so many are fitted.
_MOST_STEPS = 120
_FEWEST_ROWS = 16
# A step needs a row within this span on either side, and must itself be over within it.
_LONGEST_GAP = 24 * HOUR
# A step must be held for so many of the well's time constants.
_SHORTEST_SETTLING = 2
# The share of a deadband by which the archive trails a gauge that has moved.
_DEADBAND_SHORTFALL = 0.4
_UNSETTLED = "the well has not settled yet"


class GaugeStepFit:
    def __init__(
        self, gauge: Gauge, reading: Measurement, changes: list[GasChange], upsets: list[Upset]
    ) -> None:
        self._gauge, self._reading, self._changes, self._upsets = gauge, reading, changes, upsets
        self._unused = any_upset(upsets)
        sound = np.where(self._unused, np.nan, reading.values)
        self._level = abs(float(np.nanmedian(sound if len(known_rows(sound)) else reading.values)))
        self._least_noise = reading.least_noise(self._level)
        self._values = without_spikes(sound, max(self._least_noise, reading.resolution / 2))
        for change in changes:
            # A row that is a mean may hold the step's first minutes, and still show the old rate.
            is_mean = np.isfinite(sound[change.start - 1])
            self._values[change.start + (0 if is_mean else 1) : change.end + 1] = np.nan
        self._rows = known_rows(self._values)

    def steps(self, well: str, first_row: int, pressure: BackPressure) -> list[GaugeStep]:
        return without_outliers(list(self._steps(well, first_row, pressure)))

    def _steps(self, well: str, first_row: int, pressure: BackPressure) -> Iterator[GaugeStep]:
        reasons = {change: self._why_unfit(change) for change in self._changes}
        responses = self._fit([change for change, reason in reasons.items() if not reason], pressure)
        # Each of a step's two levels has the rounding of one row, which no mean removes.
        least_error = np.sqrt(2) * self._least_noise
        if self._reading.has_deadband:
            # Every step falls short alike, so many steps are no surer of that part than one.
            shortfall = _DEADBAND_SHORTFALL * self._reading.resolution
            least_error = np.hypot(least_error, shortfall * np.sqrt(len(responses)))
        for change, reason in reasons.items():
            if abs(change.size) < SMALLEST_STEP:
                continue
            response = responses.get(change)
            earlier = self._reading.values[: change.start + 1]
            earlier = earlier[known_rows(earlier)[-SHORTEST_HOLD:]]
            yield GaugeStep(
                well=well,
                time=time_of(first_row + change.end),
                gauge=self._gauge,
                lift_gas_before=change.before,
                lift_gas_after=change.after,
                level=float(np.median(earlier)) if len(earlier) else self._level,
                change=response.change if response else 0.0,
                standard_error=float(np.hypot(response.error, least_error)) if response else 0.0,
                left_out=reason or self._why_unsure(change, response),
            )

    def _fit(self, usable: list[GasChange], pressure: BackPressure) -> dict[GasChange, Response]:
        fitted = usable[-_MOST_STEPS:]
        for change in set(self._changes) - set(fitted):
            self._unused[change.start + 1 : change.end + SHORTEST_HOLD] = True
        self._rows = rows = self._rows[~self._unused[self._rows]]
        if not fitted or len(rows) < _FEWEST_ROWS + 2 * len(fitted):
            return {}
        model = StepModel(rows, self._values[rows], fitted, pressure.neighbours)
        responses = model.fit(self._unused, pressure.prior(self._gauge, self._level), self._least_noise)
        return dict(zip(fitted, responses, strict=True))

    def _why_unfit(self, change: GasChange) -> str | None:
        around = slice(max(change.start - HOUR, 0), change.end + SHORTEST_HOLD)
        if reason := next((one.reason for one in self._upsets if one.rows[around].any()), change.left_out):
            return reason
        if change.end - change.start > _LONGEST_GAP:
            return "the lift gas took more than a day to change, or its record has a gap"
        if change.end + SHORTEST_HOLD >= len(self._values):
            return _UNSETTLED
        edges = [change.start - _LONGEST_GAP, change.start + 1, change.end + 1, change.end + _LONGEST_GAP]
        first, before, after, last = np.searchsorted(self._rows, edges)
        return None if first < before and after < last else "the gauge has no readings around the step"

    def _why_unsure(self, change: GasChange, response: Response | None) -> str | None:
        if response is None:
            return "the record has too many steps for its rows"
        if response.jumped:
            return "the gauge jumped, for some other cause, while the well was settling"
        settled = change.end + int(_SHORTEST_SETTLING * response.settling_time)
        if settled > self._rows[-1]:
            return _UNSETTLED
        if self._unused[change.end : settled].any() or any(
            change.end <= one.start < settled for one in self._changes
        ):
            return "the rate was not held until the well settled"
        return "the gauge has too few readings around the step" if response.error > self._level else None
