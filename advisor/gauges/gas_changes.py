"""When a well's lift gas changed, and from what to what.

Changes are jumps (jumps.py) in the logarithm of the rate, since a meter's noise is a share of its reading.
The setpoint gives times and sizes exactly, but only the meter shows what the well got.
"""

from dataclasses import dataclass, replace

import numpy as np

from advisor.field.value import Array, Mask
from advisor.gauges.jumps import find_jumps, smoothed_levels
from advisor.gauges.measurement import measurement
from advisor.gauges.record import HOUR, WellRecord
from advisor.gauges.series import crossing, held_forward, known_rows, lasting, without_spikes

# Changes with less time between them are one ramp.
SHORTEST_HOLD = 3 * HOUR
# As shares of the rate. A smaller change on a meter is as likely the meter's own.
_SMALLEST_METER_JUMP = 0.04
_SMALLEST_SETPOINT_JUMP = 0.005
_LEAST_NOISE = 1e-4
# The changes in a sparse record may all be true steps, so they never show a wider deadband than this.
_WIDEST_DEADBAND = 0.03
# A meter may be off by this share of a change and still be following its setpoint.
_FOLLOWING_TOLERANCE = 0.15
# A meter's rows may still be catching up for the first span, and may jump again for the second.
_METER_LAG = HOUR
_SLOWEST_METER = 4 * HOUR
# Below these shares of the well's usual and highest rates, it has no lift gas.
_STOPPED_SHARE_OF_USUAL = 0.05
_STOPPED_SHARE_OF_MAX = 0.005


@dataclass(frozen=True)
class GasChange:
    # The last row at the old rate, and the first at the new.
    start: int
    end: int
    before: float
    after: float
    # The standard error of `size`.
    error: float = 0.0
    left_out: str | None = None

    @property
    def size(self) -> float:
        return float(np.log(self.after / self.before))


@dataclass(frozen=True)
class GasHistory:
    changes: list[GasChange]
    # The rate in each row, free of noise, and 0 while the well is shut in.
    rates: Array
    stopped: Mask
    unknown: Mask


def find_gas_changes(record: WellRecord, max_rate: float) -> GasHistory:
    setpoint = record["setpoint"]
    rates = np.where(np.isnan(record["measured"]), setpoint, record["measured"])
    if not len(known_rows(rates)):
        nothing = np.zeros(record.length, bool)
        return GasHistory([], np.zeros(record.length), nothing, ~nothing)
    usual = float(np.nanmedian(rates))
    floor = max(_STOPPED_SHARE_OF_USUAL * usual, _STOPPED_SHARE_OF_MAX * max_rate, 1e-9)
    ordered = _changes(np.log(np.maximum(setpoint, floor)), [], _SMALLEST_SETPOINT_JUMP, _LEAST_NOISE, lag=0)
    reading = measurement(record, "measured", [change.end for change in ordered])
    meter = np.where(reading.stuck & (reading.values > floor), np.nan, reading.values)
    deadband = min(reading.resolution / max(usual, floor), _WIDEST_DEADBAND)
    log_meter = without_spikes(np.log(np.maximum(meter, floor)), _SMALLEST_METER_JUMP / 8)
    smallest = max(_SMALLEST_METER_JUMP, 2 * deadband)
    metered = _changes(log_meter, ordered, smallest, max(deadband / 2, _LEAST_NOISE), _METER_LAG)
    metered = [replace(one, error=float(np.hypot(one.error, deadband / 2))) for one in metered]
    changes = _reconciled(ordered, _with_tails(metered, ordered))
    levels = np.full(record.length, changes[0].before if changes else usual)
    for change in changes:
        levels[change.end :] += change.after - change.before
    stopped = lasting(meter <= floor, meter) | (setpoint <= floor)
    unknown = np.isnan(held_forward(rates))
    return GasHistory(changes, np.where(record["shut_in"] > 0, 0.0, levels), stopped, unknown)


def _changes(
    log_rates: Array, expected: list[GasChange], smallest: float, least_noise: float, lag: int
) -> list[GasChange]:
    rows = known_rows(log_rates)
    if len(rows) < 4:
        return []
    moving = np.zeros(len(log_rates), bool)
    for change in expected:
        moving[change.start + 1 : change.end + 1] = True
    found = np.flatnonzero(find_jumps(rows, log_rates[rows], crossing(rows, moving), smallest, least_noise))
    if not len(found):
        return []
    starts, ends = rows[found], rows[found + 1]
    apart = starts[1:] - ends[:-1] >= SHORTEST_HOLD - HOUR
    starts, ends = starts[np.append(True, apart)], ends[np.append(apart, True)]
    moving[:] = False
    for start, end in zip(starts, ends, strict=True):
        moving[start + 1 : min(end + lag, rows[-1])] = True
    steady = rows[~moving[rows]]
    if len(steady) < 4:
        return []
    before = np.searchsorted(steady, starts, side="right") - 1
    jumps = np.zeros(len(steady) - 1, bool)
    jumps[before] = True
    levels, errors = smoothed_levels(steady, log_rates[steady], jumps, least_noise)
    return [
        GasChange(int(start), int(end), float(np.exp(levels[i])), float(np.exp(levels[i + 1])), errors[i])
        for start, end, i in zip(starts, ends, before, strict=True)
    ]


def _overlap(one: GasChange, other: GasChange) -> bool:
    return one.start < other.end and other.start < one.end


def _with_tails(metered: list[GasChange], ordered: list[GasChange]) -> list[GasChange]:
    """A slow meter shows one change as several. Each joins the one that it completes."""
    changes: list[GasChange] = []
    for seen in metered:
        last = changes[-1] if changes and seen.start - changes[-1].end < _SLOWEST_METER else None
        is_onward = last is not None and (last.size * seen.size > 0 or abs(last.size) < _SMALLEST_METER_JUMP)
        if last is not None and is_onward and not any(_overlap(seen, order) for order in ordered):
            changes[-1] = replace(last, end=seen.end, after=seen.after)
        else:
            changes.append(seen)
    return changes


def _reconciled(ordered: list[GasChange], metered: list[GasChange]) -> list[GasChange]:
    """The setpoint's figures where the meter bears them out or is silent, and else the meter's."""
    changes, unmatched = [], list(ordered)
    for seen in metered:
        orders = [one for one in ordered if _overlap(one, seen)]
        unmatched = [one for one in unmatched if one not in orders]
        if not orders:
            changes.append(seen)
        elif _follows(seen, whole := replace(orders[0], end=orders[-1].end, after=orders[-1].after)):
            # A meter that was silent for long says nothing of when the gas moved.
            silent = whole.start - seen.start > SHORTEST_HOLD
            changes += orders if silent else [replace(whole, end=max(whole.end, seen.end - 1))]
        elif abs(seen.size) < max(3 * seen.error, _SMALLEST_METER_JUMP):
            changes.append(replace(whole, left_out="the gas meter did not follow the setpoint"))
        else:
            changes.append(seen)
    return sorted(changes + unmatched, key=lambda change: change.start)


def _follows(seen: GasChange, order: GasChange) -> bool:
    return abs(seen.size - order.size) <= 3 * seen.error + _FOLLOWING_TOLERANCE * abs(order.size)
