"""What a transmitter and the archive did to a measurement: a deadband, coarse rounding, or sticking."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from advisor.field.value import Array, Mask
from advisor.gauges.record import DAY, HOUR, WellRecord
from advisor.gauges.series import held_forward, known_rows

# An archive with longer gaps than this keeps a value only when it changes, if they fill most of its time and
# are too many to be outages. Such a value is trusted for a while only, since a dead tag looks the same.
_LONGEST_SAMPLING_INTERVAL = 2 * HOUR
_SHARE_OF_LONG_GAPS = 0.1
_LONGEST_HOLD = 21 * DAY
# A tag has died if it is silent for so many times its longest silence before.
_DEAD_SILENCES = 3
# A transmitter rounds coarsely if so many of its rows repeat the last.
_SHARE_OF_REPEATS = 0.3
# One value for so long is a stuck transmitter, if it outlasts a step, or if elsewhere so many rows in
# succession all differ.
_STUCK_SPAN = 6 * HOUR
_FEWEST_REPEATS = 3
_LIVELY_ROWS = 100
# No gauge is better than this share of its reading.
_LEAST_NOISE = 1e-5


@dataclass(frozen=True)
class Measurement:
    values: Array
    # The smallest change that gets through; 0 if it is too fine to matter.
    resolution: float
    stuck: Mask
    has_deadband: bool = False

    def least_noise(self, level: float) -> float:
        return max(_LEAST_NOISE * level, self.resolution / 12**0.5, 1e-12)


def measurement(record: WellRecord, role: str, step_rows: Sequence[int]) -> Measurement:
    values = record[role]
    rows = known_rows(values)
    if len(rows) < 2:
        return Measurement(values, 0.0, np.zeros(record.length, bool))
    stuck = _stuck(values, step_rows)
    changes = np.abs(np.diff(values[rows[~stuck[rows]]]))
    gaps = np.diff(rows)
    long = gaps > _LONGEST_SAMPLING_INTERVAL
    has_deadband = bool(long.mean() > _SHARE_OF_LONG_GAPS and gaps[long].sum() > gaps.sum() / 2)
    is_coarse = changes.any() and (has_deadband or np.mean(changes == 0) > _SHARE_OF_REPEATS)
    resolution = float(np.quantile(changes[changes > 0], 0.05)) if is_coarse else 0.0
    if has_deadband:
        values = _held(record.channels[role])
        if record.length - rows[-1] > _DEAD_SILENCES * gaps.max():
            values[rows[-1] + 1 :] = np.nan
    return Measurement(values, resolution, stuck, has_deadband)


def _held(channel: Array) -> Array:
    rows = np.arange(len(channel))
    ages = rows - held_forward(np.where(np.isnan(channel), np.nan, rows))
    values = held_forward(channel)
    return np.where(np.isfinite(values) & (ages <= _LONGEST_HOLD), values, np.nan)


def _stuck(values: Array, step_rows: Sequence[int]) -> Mask:
    stuck, rows = np.zeros(len(values), bool), known_rows(values)
    same = np.diff(values[rows]) == 0
    is_lively = np.diff(np.flatnonzero(np.concatenate(([True], same, [True])))).max() > _LIVELY_ROWS
    runs = np.flatnonzero(np.diff(same, prepend=False, append=False)).reshape(-1, 2)
    for first, last in rows[runs[runs[:, 1] - runs[:, 0] >= _FEWEST_REPEATS]]:
        if last - first >= _STUCK_SPAN and (
            is_lively or any(first < row <= last - _STUCK_SPAN for row in step_rows)
        ):
            stuck[first : last + 1] = True
    return stuck
