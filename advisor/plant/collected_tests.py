"""Reads well tests from the historian."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from typing import Any

from advisor.field.setpoint_moves import SetpointMove
from advisor.field.well_tests import WellTest
from advisor.plant.archived_lift_gas import ArchivedLiftGas
from advisor.plant.belief import archived_amount
from advisor.plant.cursor import resume
from advisor.plant.errors import PlantUnavailable
from advisor.plant.own_moves import PlantRecord, by_well
from advisor.plant.points import Point, Points
from advisor.plant.servers import Servers, historian_settings
from advisor.plant.sources import Assembler, Source, Unreadable, live_meter
from advisor.plant.trends import TREND_ROLES, changes_of_gas, swing_pct
from advisor.plant.unit_check import find_unit_problems
from advisor.settings.root import Settings
from connectors.opcua.history import ArchivedValue, History

_SOURCES_AT_ONCE = 50
# A trend costs up to a hundred requests, so only the newest tests are judged, and only some in each cycle.
_TESTS_JUDGED_FOR_STEADINESS = 5000
_TRENDS_IN_ONE_CYCLE = 50
_BAD_ROWS_LOOKED_PAST = 5
_MOMENT = timedelta(milliseconds=1)


@dataclass(frozen=True)
class CollectedTests:
    tests: tuple[WellTest, ...]
    # No test is older than this.
    window_start: datetime
    # For each well that was read whole: from this time on, a test that is not in `tests` no longer exists.
    whole_since: dict[str, datetime]
    cursor: dict[str, Any]
    warnings: tuple[str, ...]


class TestCollector:
    """One reading of the tests."""

    def __init__(
        self, settings: Settings, points: Points, servers: Servers, record: PlantRecord | None, now: datetime
    ) -> None:
        self._historian = historian_settings(settings)
        self._record = record
        self._points = points
        self._servers = servers
        self._now = now
        lift_gas = ArchivedLiftGas(points, servers, now)
        self._assembler = Assembler(points.well_names, self._historian.join_window, lift_gas.at)
        self._archive_starts: dict[str, datetime] = {}
        self._tests: dict[tuple[str, datetime], WellTest] = {}
        self._whole_since: dict[Source, datetime] = {}
        self._warnings: list[str] = []
        # For each tag asked, why no answer came, or None.
        self._silences: list[str | None] = []

    def collect(self, saved_cursor: dict[str, Any] | None) -> CollectedTests:
        historian, now = self._historian, self._now
        cursor = resume(saved_cursor, now, historian)
        self._archive_starts = dict(cursor.archive_starts)
        shared = repr((historian.url, historian.lookback, historian.join_window))
        fingerprints = {source: source.fingerprint(shared) for source in self._sources()}
        up_to_date = set(cursor.up_to_date)
        earliest = now - historian.lookback
        recent = max(cursor.read_to - historian.overlap, earliest)
        by_start: dict[datetime, list[Source]] = defaultdict(list)
        for source, fingerprint in fingerprints.items():
            by_start[recent if fingerprint in up_to_date else earliest].append(source)
        # Recent windows first: a backfill that runs out of time must not keep new tests out.
        for start, sources in sorted(by_start.items(), reverse=True):
            for first in range(0, len(sources), _SOURCES_AT_ONCE):
                self._read(sources[first : first + _SOURCES_AT_ONCE], start)
        if self._silences and all(self._silences):
            raise PlantUnavailable(f"the historian gave no tag's history: {self._silences[0]}")
        steady = self._judge_steadiness(cursor.steady)
        read_whole = tuple(fingerprints[source] for source in self._whole_since)
        cursor = cursor.model_copy(
            update={
                "read_to": now,
                "up_to_date": read_whole,
                "steady": steady,
                "archive_starts": self._archive_starts,
            }
        )
        return CollectedTests(
            tests=tuple(_with_steadiness(self._tests[key], steady) for key in sorted(self._tests)),
            window_start=min(by_start, default=earliest),
            whole_since=self._wells_read_whole(list(fingerprints)),
            cursor=cursor.model_dump(mode="json"),
            warnings=tuple(self._warnings),
        )

    def _sources(self) -> Iterator[Source]:
        for name, roles in self._points.wells.items():
            if results := {role: point for role, point in roles.items() if point.is_test_result}:
                yield Source(name, results)
        for separator in self._historian.separators:
            roles = self._points.separators[separator.name]
            yield Source(
                separator.name, {role: one for role, one in roles.items() if role != "in_use"}, separator
            )

    def _read(self, sources: Sequence[Source], start: datetime) -> None:
        window = self._historian.join_window
        # The margin keeps a test that straddles the start from being cut in two.
        margin_start = start - 2 * window
        points = [point for source in sources for point in source.points.values()]
        problems = find_unit_problems(self._servers, points)
        inside = self._servers.between(points, margin_start, self._now)
        self._silences += [one.problem if one.is_unanswered else None for one in inside.values()]
        before = self._rows_in_force(points, margin_start)
        for point in points:
            if cause := inside[point].problem or before[point].problem:
                problems.setdefault(point, f"has no readable history: {cause}")
        for source in sources:
            rows = {
                role: [*(row for row in before[point].rows if row.time < margin_start), *inside[point].rows]
                for role, point in source.points.items()
            }
            try:
                self._take(source, rows, problems, start)
            except Unreadable as cause:
                self._warnings.append(f"{source.name}: no well test was read, since the {cause}")

    def _rows_in_force(self, points: Sequence[Point], time: datetime) -> dict[Point, History]:
        """Behind a bad row lies the last value, which a later row may only repeat."""
        found = self._servers.last_until(points, time)
        for point in (point for point in points if point.is_test_result):
            rows = found[point].rows
            for _ in range(_BAD_ROWS_LOOKED_PAST):
                if not rows or archived_amount(point, rows[0].sample) is not None:
                    break
                earlier = self._servers.last_until([point], rows[0].time - _MOMENT)[point].rows
                rows, found[point] = earlier, replace(found[point], rows=earlier + found[point].rows)
        return found

    def _take(
        self,
        source: Source,
        rows: dict[str, list[ArchivedValue]],
        problems: dict[Point, str],
        start: datetime,
    ) -> None:
        for point in source.points.values():
            if point in problems:
                raise Unreadable(f"{point} {problems[point]}")
        if meter := live_meter(source, rows, self._historian.join_window):
            raise Unreadable(f"{meter} changes all the time, as a meter does and a test result does not")
        if not rows["test_oil"]:
            raise Unreadable(f"{source.points['test_oil']} has no history")
        first_row = rows["test_oil"][0].time
        oil_tag = source.points["test_oil"].tag
        began = self._archive_starts[oil_tag] = min(self._archive_starts.get(oil_tag, first_row), first_row)
        if first_row > began:
            # Older rows have aged out, so the first that is left may repeat one of them.
            start = max(start, first_row + _MOMENT)
        found = self._assembler.tests(source, rows, start, self._now)
        self._tests |= {(test.well, test.time): test for test in found.tests}
        if found.aged_out:
            start = found.aged_out + _MOMENT
        # Where the archive begins later than the window, older tests have aged out of it and still stand.
        self._whole_since[source] = max(start, min(its[0].time for its in rows.values() if its))
        for cause, times in found.left_out.items():
            which = "the test" if len(times) == 1 else f"{len(times)} tests up to that"
            self._warnings.append(
                f"{source.name}: left out {which} of {times[-1]:%Y-%m-%d %H:%M} UTC: {cause}"
            )

    def _wells_read_whole(self, sources: Sequence[Source]) -> dict[str, datetime]:
        """Any separator may hold a test of any well."""
        shared = [source for source in sources if source.separator is not None]
        own = {source.name: source for source in sources if source.separator is None}
        whole = {}
        for well in self._points.wells:
            its_sources = [*shared, own[well]] if well in own else shared
            if its_sources and all(source in self._whole_since for source in its_sources):
                whole[well] = max(self._whole_since[source] for source in its_sources)
        return whole

    def _judge_steadiness(self, earlier: dict[str, bool | None]) -> dict[str, bool | None]:
        trended = {name for name, roles in self._points.wells.items() if roles.keys() & set(TREND_ROLES)}
        tests = sorted(
            (test for test in self._tests.values() if test.well in trended), key=_key, reverse=True
        )
        waiting = [test for test in tests[:_TESTS_JUDGED_FOR_STEADINESS] if _key(test) not in earlier]
        waiting, window = waiting[:_TRENDS_IN_ONE_CYCLE], self._historian.steady_window
        moves = by_well(
            self._record.moves_since(waiting[-1].time - window) if self._record and waiting else ()
        )
        verdicts = earlier | {
            _key(test): self._was_steady(test, moves.get(test.well, [])) for test in waiting
        }
        return {key: verdicts[key] for key in sorted(verdicts, reverse=True)[:_TESTS_JUDGED_FOR_STEADINESS]}

    def _was_steady(self, test: WellTest, moves: Sequence[SetpointMove]) -> bool | None:
        roles, start = self._points.wells[test.well], test.time - self._historian.steady_window
        points = [roles[role] for role in TREND_ROLES if role in roles]
        trends = self._servers.spread(points, start, test.time)
        changes = changes_of_gas(
            (one for one in moves if one.is_confirmed and start <= one.time <= test.time), ()
        )
        swings = [swing_pct(one, trends[one], self._historian, changes) for one in points]
        return None if all(swing is None for swing in swings) else not any(swings)


def _key(test: WellTest) -> str:
    """Sorts by time."""
    return f"{test.time:%Y%m%dT%H%M%S} {test.well}"


def _with_steadiness(test: WellTest, verdicts: dict[str, bool | None]) -> WellTest:
    verdict = verdicts.get(_key(test))
    return test if verdict is None else test.model_copy(update={"steady": verdict})
