"""Reads the history of gauges a piece at a time, and keeps only its half-hour rows."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import timedelta
from time import monotonic

import numpy as np

from advisor.field.value import Array
from advisor.gauges.record import DAY, HELD_ROLES, STATE_ROLES, WellRecord, time_of
from advisor.plant.belief import archived_amount, archived_state
from advisor.plant.points import Point, Points
from advisor.plant.servers import Servers
from advisor.plant.unit_check import find_unit_problems
from connectors.opcua.history import MAX_ROWS_PER_TAG, ArchivedValue
from connectors.opcua.properties import read_state_names

# A tag archived every second has 1,800 values in a row, so this many stay under the connector's limit.
_ROWS_AT_ONCE = 100
_TAGS_AT_ONCE = 50
# Once a tag's density is known, its pieces grow towards this many values, by no more than this factor.
_VALUES_AT_ONCE = MAX_ROWS_PER_TAG // 4
_GROWTH = 8
_INSTANT = timedelta(microseconds=1)


@dataclass(frozen=True)
class RowsWanted:
    well: str
    role: str
    first_row: int
    # For a tag that holds its value: the one in force at the start, if that is known.
    carried: float | None = None


@dataclass(frozen=True)
class RowsRead:
    """The next rows of one tag, or else why there will be no more."""

    wanted: RowsWanted
    rows: WellRecord | None = None
    problem: str | None = None


class GaugeHistory:
    def __init__(self, points: Points, servers: Servers, allowance: timedelta) -> None:
        self._points, self._servers = points, servers
        self._deadline = monotonic() + allowance.total_seconds()
        self._state_names: dict[Point, dict[int, str]] = {}

    def read(self, wanted: Sequence[RowsWanted], end_row: int) -> Iterator[list[RowsRead]]:
        """Those that are least behind come first. It simply ends when its time is up."""
        points = {one: self._points.wells[one.well][one.role] for one in wanted}
        problems = find_unit_problems(self._servers, points.values())
        yield [
            RowsRead(one, problem=f"{point} {problems[point]}")
            for one, point in points.items()
            if point in problems
        ]
        flags = (point for point in points.values() if point.role in STATE_ROLES)
        self._state_names = self._servers.ask(flags, read_state_names)
        by_start: dict[int, list[RowsWanted]] = defaultdict(list)
        for one, point in points.items():
            if point not in problems:
                by_start[one.first_row].append(one)
        for first_row, alike in sorted(by_start.items(), reverse=True):
            count = int(np.clip(_ROWS_AT_ONCE // (end_row - first_row), 1, _TAGS_AT_ONCE))
            for first in range(0, len(alike), count):
                yield from self._read(
                    {one: points[one] for one in alike[first : first + count]}, first_row, end_row
                )

    def _read(
        self, points: dict[RowsWanted, Point], first_row: int, end_row: int
    ) -> Iterator[list[RowsRead]]:
        if monotonic() >= self._deadline:
            return
        carried = self._carried(points, first_row)
        length = _ROWS_AT_ONCE
        while points and first_row < end_row:
            length = min(length, end_row - first_row)
            start, end = time_of(first_row), time_of(first_row + length)
            histories = self._servers.between(points.values(), start, end - _INSTANT)
            is_late = monotonic() >= self._deadline
            if length > _ROWS_AT_ONCE and any(one.problem for one in histories.values()) and not is_late:
                # The archive may have grown denser than the piece allows for.
                length = DAY
                continue
            read = []
            for wanted, point in list(points.items()):
                if problem := histories[point].problem:
                    del points[wanted]
                    if not is_late:
                        read.append(RowsRead(wanted, problem=f"{point} has no readable history: {problem}"))
                    continue
                times, values = self._samples(point, histories[point].rows)
                if wanted in carried:
                    times, values = (
                        np.append(start.timestamp() - 1, times),
                        np.append(carried[wanted], values),
                    )
                    carried[wanted] = float(values[-1])
                read.append(
                    RowsRead(
                        wanted, WellRecord.from_samples(first_row, length, {point.role: (times, values)})
                    )
                )
            yield read
            if is_late:
                return
            first_row += length
            most = max(len(history.rows) for history in histories.values())
            length = max(int(length * min(_VALUES_AT_ONCE / max(most, 1), _GROWTH)), 1)

    def _carried(self, points: dict[RowsWanted, Point], first_row: int) -> dict[RowsWanted, float]:
        held = {one: point for one, point in points.items() if point.role in HELD_ROLES}
        unknown = [point for one, point in held.items() if one.carried is None]
        earlier = self._servers.last_until(unknown, time_of(first_row) - _INSTANT)
        return {
            one: float(np.append(np.nan, self._samples(point, earlier[point].rows)[1])[-1])
            if one.carried is None
            else one.carried
            for one, point in held.items()
        }

    def _samples(self, point: Point, rows: Sequence[ArchivedValue]) -> tuple[Array, Array]:
        """Times in seconds, and values with NaN for those that cannot be believed."""
        times = np.array([row.time.timestamp() for row in rows], float)
        if point.role in STATE_ROLES:
            names = self._state_names.get(point, {})
            return times, np.array([archived_state(point, row.sample, names) for row in rows], float)
        return times, np.array([archived_amount(point, row.sample) for row in rows], float)
