"""Joins the rows of separate tags into well tests."""

from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta

from connectors.opcua.history import Row

Event = tuple[str, Row]


@dataclass(frozen=True)
class Joined:
    """The row in force for each role: a new one, or an unchanged one that was not archived again."""

    time: datetime
    last_time: datetime
    rows: dict[str, Row]
    new_roles: frozenset[str]


def join_rows(rows: Mapping[str, Sequence[Row]], window: timedelta) -> Iterator[Joined]:
    """Each role's rows are in order, and may begin with one from before the period of interest."""
    events = sorted(((role, row) for role in rows for row in rows[role]), key=lambda event: event[1].time)
    in_force: dict[str, Row] = {}
    for burst in _bursts(events, window):
        for group in _split_if_several(burst):
            new = dict(group)
            in_force = in_force | new
            yield Joined(group[0][1].time, group[-1][1].time, in_force, frozenset(new))


def _bursts(events: Sequence[Event], window: timedelta) -> Iterator[list[Event]]:
    burst: list[Event] = []
    for event in events:
        if burst and event[1].time - burst[0][1].time > window:
            yield burst
            burst = []
        burst.append(event)
    if burst:
        yield burst


def _split_if_several(burst: list[Event]) -> Iterator[list[Event]]:
    """One tag keyed in again is a correction, and its last row counts. Several are another test."""
    counts = Counter(role for role, _ in burst)
    if sum(count > 1 for count in counts.values()) < 2:
        yield burst
        return
    group: dict[str, Row] = {}
    for role, row in burst:
        if role in group:
            yield list(group.items())
            group = {}
        group[role] = row
    yield list(group.items())


def row_before(rows: Sequence[Row], time: datetime) -> Row | None:
    index = bisect_left(rows, time, key=lambda row: row.time)
    return rows[index - 1] if index else None


def row_with(rows: Sequence[Row], test: Joined, window: timedelta, next_test: Joined | None) -> Row | None:
    """The row written along with a test's results, or else the one in force then."""
    end = test.time + window
    if next_test is not None:
        end = min(end, test.last_time + (next_test.time - test.last_time) / 2)
    index = bisect_right(rows, test.time, key=lambda row: row.time)
    near = [row for row in rows[max(index - 1, 0) : index + 1] if row.time <= end]
    return min(near, key=lambda row: abs(row.time - test.time), default=None)
