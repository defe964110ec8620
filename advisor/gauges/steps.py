"""Every step that the wells' records hold, as each gauge saw it."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence

import numpy as np

from advisor.field.gauge_steps import Gauge, GaugeStep
from advisor.field.units import UnitSystem
from advisor.field.value import Array
from advisor.field.wells import Well
from advisor.gauges.back_pressure import BackPressure, back_pressure
from advisor.gauges.gas_changes import SHORTEST_HOLD, GasChange, GasHistory, find_gas_changes
from advisor.gauges.jumps import without_spikes
from advisor.gauges.record import (
    GAUGES,
    HOUR,
    Mask,
    Rows,
    WellRecord,
    held_forward,
    is_archived_by_exception,
    known_rows,
    resolution,
    time_of,
)
from advisor.gauges.response import Responses, StepModel
from advisor.gauges.upsets import SwingLimits, Upset, gauge_faults, well_upsets

# A smaller step, as a share of the rate, is fitted so that it spoils no other, but is not reported.
_SMALLEST_STEP = 0.02
# The work grows with the square of their number. Beyond the largest so many, the level is simply left free.
_MOST_STEPS = 120
_FEWEST_ROWS = 16
# A step needs a row within this span on either side, and must itself be over within it.
_LONGEST_GAP = 24 * HOUR
# A step must be held for so many of the well's time constants.
_SHORTEST_SETTLING = 2
# No gauge is better than this share of its reading.
_LEAST_NOISE = 1e-5


class StepFinder:
    """All records cover the same rows. Wells with no manifold named are taken to share one."""

    def __init__(
        self, wells: Sequence[Well], records: Mapping[str, WellRecord], units: UnitSystem, swings: SwingLimits
    ) -> None:
        self._records, self._units, self._swings = records, units, swings
        self.gas: dict[str, GasHistory] = {}
        self._manifolds = {well.name: well.manifold for well in wells}
        self._manifold_gas: dict[str | None, Array] = defaultdict(lambda: np.zeros(1))
        for well in wells:
            if (record := records.get(well.name)) is not None:
                self.gas[well.name] = gas = find_gas_changes(record, well.max_rate)
                flowing = np.where(record["shut_in"] > 0, 0.0, gas.rates)
                self._manifold_gas[well.manifold] = self._manifold_gas[well.manifold] + flowing

    def all_steps(self) -> list[GaugeStep]:
        return [step for well in self.gas for step in self.steps(well)]

    def steps(self, well: str) -> list[GaugeStep]:
        record, gas = self._records[well], self.gas[well]
        gauges = [gauge for gauge in GAUGES if len(known_rows(record[gauge]))]
        if not gauges or not any(abs(change.size) >= _SMALLEST_STEP for change in gas.changes):
            return []
        upsets = well_upsets(record, gas, self._swings)
        pressure = back_pressure(record, gas, self._manifold_gas[self._manifolds[well]], _any_of(upsets))
        if pressure.wellhead:
            upsets.append(pressure.wellhead.jumps)
        steps: list[GaugeStep] = []
        for gauge in gauges:
            faults = gauge_faults(gauge, record, gas, self._units)
            steps += _gauge_steps(well, gauge, record, gas.changes, upsets + faults, pressure)
        return sorted(steps, key=lambda step: step.time)


def _any_of(upsets: Collection[Upset]) -> Mask:
    return np.asarray(np.any([upset.rows for upset in upsets], axis=0))


def _gauge_steps(
    well: str,
    gauge: Gauge,
    record: WellRecord,
    changes: list[GasChange],
    upsets: list[Upset],
    pressure: BackPressure,
) -> Iterator[GaugeStep]:
    upset = _any_of(upsets)
    readings = record[gauge]
    sound = readings[~upset]
    level = abs(float(np.nanmedian(sound if len(known_rows(sound)) else readings)))
    deadband = 0.0
    if is_archived_by_exception(readings) or np.mean(np.diff(readings[known_rows(readings)]) == 0) > 0.3:
        deadband = resolution(readings)
    if is_archived_by_exception(readings):
        readings = held_forward(readings)
    least_noise = max(_LEAST_NOISE * level, deadband / 2, 1e-12)
    values = without_spikes(np.where(upset, np.nan, readings), least_noise)
    for change in changes:
        values[change.start + 1 : change.end + 1] = np.nan
    rows = known_rows(values)
    reasons = {change: _why_unfit(change, upsets, rows, record.length) for change in changes}
    usable = sorted((one for one in changes if reasons[one] is None), key=lambda one: -abs(one.size))
    fitted = sorted(usable[:_MOST_STEPS], key=lambda one: one.start)
    for change in set(changes) - set(fitted):
        upset[change.start + 1 : change.end + SHORTEST_HOLD] = True
    rows = rows[~upset[rows]]
    found: dict[GasChange, tuple[float, float]] = {}
    if fitted and len(rows) >= _FEWEST_ROWS + 2 * len(fitted):
        model = StepModel(rows, values[rows], fitted, pressure.neighbours)
        responses = model.fit(upset, pressure.prior(gauge, level), least_noise)
        errors = np.hypot(responses.errors, deadband / np.sqrt(3))
        for place, change in enumerate(fitted):
            found[change] = float(responses.changes[place]), float(errors[place])
            reasons[change] = _why_unsettled(change, changes, upset, rows, responses, place)
    for change in changes:
        if abs(change.size) < _SMALLEST_STEP:
            continue
        before = readings[: change.start + 1]
        before = before[np.isfinite(before)][-SHORTEST_HOLD:]
        unfitted = None if change in found else "the record is too short for so many steps"
        yield GaugeStep(
            well=well,
            time=time_of(record.first_row + change.end),
            gauge=gauge,
            lift_gas_before=change.before,
            lift_gas_after=change.after,
            level=float(np.median(before)) if len(before) else level,
            change=found.get(change, (0.0, 0.0))[0],
            standard_error=found.get(change, (0.0, 0.0))[1],
            left_out=reasons[change] or unfitted,
        )


def _why_unfit(change: GasChange, upsets: list[Upset], rows: Rows, length: int) -> str | None:
    around = slice(max(change.start - HOUR, 0), change.end + SHORTEST_HOLD)
    if reason := next((upset.reason for upset in upsets if upset.rows[around].any()), change.left_out):
        return reason
    if change.end - change.start > _LONGEST_GAP:
        return "the lift gas took more than a day to change, or its record has a gap"
    if change.end + SHORTEST_HOLD >= length:
        return "the well has not settled yet"
    first, before, after, last = np.searchsorted(
        rows, [change.start - _LONGEST_GAP, change.start + 1, change.end + 1, change.end + _LONGEST_GAP]
    )
    return None if first < before and after < last else "the gauge has no readings around the step"


def _why_unsettled(
    change: GasChange, changes: list[GasChange], upset: Mask, rows: Rows, responses: Responses, place: int
) -> str | None:
    if responses.jumped[place]:
        return "the gauge jumped, for some other cause, while the well was settling"
    settled = change.end + int(_SHORTEST_SETTLING * responses.settling_time)
    if settled > rows[-1]:
        return "the well has not settled yet"
    if upset[change.end : settled].any() or any(change.end <= one.start < settled for one in changes):
        return "the rate was not held until the well settled"
    return None
