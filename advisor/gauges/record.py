"""A well's tags in half-hour rows: fine enough to show it settle, and small enough to keep for months."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from typing import get_args

import numpy as np

from advisor.field.gauge_steps import Gauge
from advisor.field.value import Array, Indices
from advisor.gauges.series import without_spikes

ROW_S = 1800
HOUR = 3600 // ROW_S
DAY = 24 * HOUR

GAUGES: tuple[Gauge, ...] = get_args(Gauge)
GAS_ROLES = ("setpoint", "measured")
STATE_ROLES = ("shut_in", "on_test")
# These keep their value from one archived row to the next. All others are measurements.
HELD_ROLES = ("setpoint", "choke", *STATE_ROLES)
# Slugs may be shorter than a row, so these keep their range within each row too.
SWINGING_ROLES = ("pressure", "wellhead_pressure", "downhole_pressure", "measured")
RECORDED_ROLES = tuple(dict.fromkeys((*HELD_ROLES, *SWINGING_ROLES, *GAUGES)))

# With more values than this to a row, spikes are taken out before the mean: those of over a percent or so.
_DENSE_VALUES = 5
_SPIKE_NOISE_SHARE = 0.002


def row_of(time: datetime) -> int:
    return int(time.timestamp() // ROW_S)


def time_of(row: int) -> datetime:
    return datetime.fromtimestamp(0, UTC) + timedelta(seconds=row * ROW_S)


def range_of(role: str) -> str:
    return f"{role} range"


@dataclass(frozen=True)
class WellRecord:
    """Channels are named by their tag's role, in the field's units, with NaN where nothing is known.

    A measurement's row that holds only bad values is infinite, since it ends the hold of a deadband.
    """

    # Rows are counted from 1970.
    first_row: int
    length: int
    channels: Mapping[str, Array] = field(default_factory=dict)

    @property
    def end_row(self) -> int:
        return self.first_row + self.length

    def __getitem__(self, channel: str) -> Array:
        values = self.channels.get(channel, np.full(self.length, np.nan))
        return np.where(np.isinf(values), np.nan, values)

    @classmethod
    def from_samples(
        cls, first_row: int, length: int, samples: Mapping[str, tuple[Array, Array]]
    ) -> "WellRecord":
        """`samples` holds each role's rising times, in seconds from 1970, and values: NaN for a bad one."""
        channels = {}
        for role, (times_s, values) in samples.items():
            rows = (times_s // ROW_S).astype(np.intp) - first_row
            if role in HELD_ROLES:
                channels[role] = _held(rows, values, length, is_state=role in STATE_ROLES)
                continue
            inside = (rows >= 0) & (rows < length)
            channels[role], ranges = _means_and_ranges(rows[inside], values[inside], length)
            if role in SWINGING_ROLES:
                channels[range_of(role)] = ranges
        # Single precision is what is stored, and it makes the means of a stuck gauge exactly equal.
        rounded = {name: one.astype(np.float32).astype(float) for name, one in channels.items()}
        return cls(first_row, length, rounded)

    @classmethod
    def joined(cls, parts: Iterable["WellRecord"], first_row: int, end_row: int) -> "WellRecord":
        """These rows of the parts. Where two have the same row of a channel, the later one's counts."""
        channels: dict[str, Array] = {}
        for part in parts:
            start = max(part.first_row, first_row)
            stop = max(min(part.end_row, end_row), start)
            for name, values in part.channels.items():
                whole = channels.setdefault(name, np.full(end_row - first_row, np.nan))
                whole[start - first_row : stop - first_row] = values[
                    start - part.first_row : stop - part.first_row
                ]
        return cls(first_row, end_row - first_row, channels)


def _held(rows: Indices, values: Array, length: int, *, is_state: bool) -> Array:
    """The value at each row's end. A state that held earlier in the row, but no longer, is a half."""
    known = np.concatenate(([np.nan], values))
    at_ends: Array = known[np.searchsorted(rows, np.arange(-1, length), side="right")]
    if not is_state:
        return at_ends[1:]
    inside = (rows >= 0) & (rows < length)
    earlier = at_ends[:-1].copy()
    np.fmax.at(earlier, rows[inside], values[inside])
    return np.where(earlier > 0, np.fmax(at_ends[1:], 0.5), at_ends[1:])


def _means_and_ranges(rows: Indices, values: Array, length: int) -> tuple[Array, Array]:
    means, ranges = np.full(length, np.nan), np.full(length, np.nan)
    means[rows] = np.inf
    if np.isfinite(values).sum() > _DENSE_VALUES * np.isinf(means).sum():
        values = without_spikes(values, _SPIKE_NOISE_SHARE * abs(float(np.nanmedian(values))))
    rows, values = rows[np.isfinite(values)], values[np.isfinite(values)]
    filled, starts, counts = np.unique(rows, return_index=True, return_counts=True)
    if len(rows):
        means[filled] = np.add.reduceat(values, starts) / counts
        ranges[filled] = np.maximum.reduceat(values, starts) - np.minimum.reduceat(values, starts)
    return means, ranges
