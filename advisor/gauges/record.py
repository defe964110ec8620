"""A well's tags in half-hour rows: fine enough to show it settle, and small enough to keep for months."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from typing import get_args

import numpy as np
from numpy.typing import NDArray

from advisor.field.gauge_steps import Gauge
from advisor.field.value import Array

Rows = NDArray[np.intp]
Mask = NDArray[np.bool_]

ROW_S = 1800
HOUR = 3600 // ROW_S
DAY = 24 * HOUR

GAUGES: tuple[Gauge, ...] = get_args(Gauge)
STATE_ROLES = ("shut_in", "on_test")
# These keep their value from one archived row to the next. All others are measurements.
HELD_ROLES = ("setpoint", "choke", *STATE_ROLES)
# Slugs may be shorter than a row, so these keep their range within each row too.
SWINGING_ROLES = ("pressure", "wellhead_pressure", "downhole_pressure", "measured")
RECORDED_ROLES = tuple(dict.fromkeys((*HELD_ROLES, *SWINGING_ROLES, *GAUGES)))

# An archive that spends most of its time in longer gaps keeps a value only when it changes.
_LONGEST_SAMPLING_INTERVAL = 2 * HOUR


def row_of(time: datetime) -> int:
    return int(time.timestamp() // ROW_S)


def time_of(row: int) -> datetime:
    return datetime.fromtimestamp(0, UTC) + timedelta(seconds=row * ROW_S)


def range_of(role: str) -> str:
    return f"{role} range"


@dataclass(frozen=True)
class WellRecord:
    """Channels are named by their tag's role, in the field's units, with NaN where nothing is known."""

    # Rows are counted from 1970.
    first_row: int
    length: int
    channels: Mapping[str, Array] = field(default_factory=dict)

    def __getitem__(self, channel: str) -> Array:
        return self.channels[channel] if channel in self.channels else np.full(self.length, np.nan)

    @classmethod
    def from_samples(
        cls, first_row: int, length: int, samples: Mapping[str, tuple[Array, Array]]
    ) -> "WellRecord":
        """`samples` holds each role's rising times, in seconds from 1970, and values: NaN for a bad one."""
        channels = {}
        for role, (times_s, values) in samples.items():
            rows = (times_s // ROW_S).astype(np.intp) - first_row
            if role in HELD_ROLES:
                channels[role] = _held(rows, values, length, at_any_time=role in STATE_ROLES)
                continue
            good = np.isfinite(values) & (rows >= 0) & (rows < length)
            channels[role], ranges = _means_and_ranges(rows[good], values[good], length)
            if role in SWINGING_ROLES:
                channels[range_of(role)] = ranges
        # Single precision is what is stored, and it makes the means of a stuck gauge exactly equal.
        rounded = {name: one.astype(np.float32).astype(float) for name, one in channels.items()}
        return cls(first_row, length, rounded)

    def overlaid(self, newer: "WellRecord", first_row: int) -> "WellRecord":
        """From `first_row` to the end of `newer`, whose rows replace these."""
        length = newer.first_row + newer.length - first_row
        channels = {name: np.full(length, np.nan) for name in (*self.channels, *newer.channels)}
        for part in (self, newer):
            start = max(part.first_row, first_row)
            stop = max(min(part.first_row + part.length, first_row + length), start)
            for name, values in part.channels.items():
                channels[name][start - first_row : stop - first_row] = values[
                    start - part.first_row : stop - part.first_row
                ]
        return WellRecord(first_row, length, channels)


def _held(rows: Rows, values: Array, length: int, *, at_any_time: bool) -> Array:
    """The value at each row's end; or, for a state, whether it held at any time in the row."""
    known = np.concatenate(([np.nan], values))
    at_ends: Array = known[np.searchsorted(rows, np.arange(-1, length), side="right")]
    if not at_any_time:
        return at_ends[1:]
    inside = (rows >= 0) & (rows < length)
    states = np.fmax(at_ends[:-1], at_ends[1:])
    np.fmax.at(states, rows[inside], values[inside])
    return states


def _means_and_ranges(rows: Rows, values: Array, length: int) -> tuple[Array, Array]:
    means, ranges = np.full(length, np.nan), np.full(length, np.nan)
    filled, starts, counts = np.unique(rows, return_index=True, return_counts=True)
    if len(rows):
        means[filled] = np.add.reduceat(values, starts) / counts
        ranges[filled] = np.maximum.reduceat(values, starts) - np.minimum.reduceat(values, starts)
    return means, ranges


def known_rows(values: Array) -> Rows:
    return np.flatnonzero(np.isfinite(values))


def is_archived_by_exception(values: Array) -> bool:
    gaps = np.diff(known_rows(values), append=len(values))
    return bool(gaps[gaps > _LONGEST_SAMPLING_INTERVAL].sum() > gaps.sum() / 2)


def held_forward(values: Array) -> Array:
    latest = np.maximum.accumulate(np.where(np.isfinite(values), np.arange(len(values)), 0))
    return values[latest]


def resolution(values: Array) -> float:
    """The smallest change that the transmitter or the archive's deadband lets through."""
    changes = np.abs(np.diff(values[known_rows(values)]))
    changes = changes[changes > 0]
    return float(np.quantile(changes, 0.05)) if len(changes) else 0.0
