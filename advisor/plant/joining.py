"""Joins the rows of separate tags into well tests."""

from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import NamedTuple

from connectors.opcua.history import ArchivedValue

# The figure in a role's row, or None if it cannot be believed.
AmountOf = Callable[[str, ArchivedValue], float | None]


class _Event(NamedTuple):
    role: str
    row: ArchivedValue
    is_change: bool


@dataclass(frozen=True)
class Joined:
    """The row in force for each role: a new one, or an unchanged one that was not archived again."""

    time: datetime
    last_time: datetime
    rows: dict[str, ArchivedValue]
    # Those with a row of their own, and those of them whose row says something new.
    new_roles: frozenset[str]
    changed_roles: frozenset[str]


def join_rows(
    rows: Mapping[str, Sequence[ArchivedValue]], window: timedelta, amount_of: AmountOf
) -> Iterator[Joined]:
    """Each role's rows are in order, and may begin with some from before the period of interest."""
    events = [event for role in rows for event in _events(role, rows[role], window, amount_of)]
    in_force: dict[str, ArchivedValue] = {}
    for burst in _bursts(sorted(events, key=lambda event: event.row.time), window):
        for group in _split_if_several(burst):
            new = {event.role: event.row for event in group}
            # A value that is keyed in and at once taken back is no change.
            changed = frozenset(
                role
                for role, _, is_change in group
                if is_change and not (role in in_force and is_repeat(new[role], in_force[role]))
            )
            in_force = in_force | new
            if changed:
                yield Joined(group[0].row.time, group[-1].row.time, in_force, frozenset(new), changed)


def _events(
    role: str, rows: Sequence[ArchivedValue], window: timedelta, amount_of: AmountOf
) -> Iterator[_Event]:
    """Historians archive an unchanged value again every few hours, and after an outage."""
    previous, last_amount, was_bad = None, None, False
    for row in rows:
        amount = amount_of(role, row)
        # A tag that is archived every minute would run all its tests together.
        if previous is None or row.time - previous.time > 2 * window or not is_repeat(row, previous):
            yield _Event(role, row, not was_bad if amount is None else amount != last_amount)
        previous, last_amount, was_bad = row, last_amount if amount is None else amount, amount is None


def is_repeat(row: ArchivedValue, previous: ArchivedValue) -> bool:
    one, other = row.sample, previous.sample
    return (one.value, one.status, one.limit) == (other.value, other.status, other.limit)


def _bursts(events: Sequence[_Event], window: timedelta) -> Iterator[list[_Event]]:
    """The window opens at the first change, so that a repeat just before cannot cut a test in two."""
    burst: list[_Event] = []
    opener = None
    for event in events:
        if opener and event.row.time - opener.row.time > window:
            yield burst
            burst, opener = [], None
        burst.append(event)
        if opener is None or (event.is_change and not opener.is_change):
            opener = event
    if burst:
        yield burst


def _split_if_several(burst: list[_Event]) -> Iterator[list[_Event]]:
    """One tag keyed in again is a correction, and its last row counts. Several are another test."""
    counts = Counter(event.role for event in burst)
    if sum(count > 1 for count in counts.values()) < 2:
        yield burst
        return
    group: dict[str, _Event] = {}
    for event in burst:
        if event.role in group:
            yield list(group.values())
            group = {}
        group[event.role] = event
    yield list(group.values())


def row_before(rows: Sequence[ArchivedValue], time: datetime) -> ArchivedValue | None:
    index = bisect_left(rows, time, key=lambda row: row.time)
    return rows[index - 1] if index else None


def row_with(
    rows: Sequence[ArchivedValue], test: Joined, window: timedelta, next_test: Joined | None
) -> ArchivedValue | None:
    """The row written along with a test's results, or else the one in force then."""
    end = test.time + window
    if next_test is not None:
        end = min(end, test.last_time + (next_test.time - test.last_time) / 2)
    index = bisect_right(rows, test.time, key=lambda row: row.time)
    near = [row for row in rows[max(index - 1, 0) : index + 1] if row.time <= end]
    return min(near, key=lambda row: abs(row.time - test.time), default=None)
