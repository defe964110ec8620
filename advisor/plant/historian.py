"""The plant, for reading. Nothing here, or imported from here, can write."""

from collections.abc import Generator, Sequence
from contextlib import closing
from datetime import datetime
from typing import Any

from advisor.field.limits import Limit
from advisor.field.snapshot import Snapshot
from advisor.plant.collected_tests import CollectedTests, TestCollector
from advisor.plant.gauge_history import GaugeHistory, RowsRead, RowsWanted
from advisor.plant.live import LiveReader
from advisor.plant.own_moves import PlantRecord
from advisor.plant.servers import Servers, historian_settings, plant_points
from advisor.plant.tag_report import TagReport, report_tags
from advisor.settings.root import Settings


class Historian:
    """Each call blocks, works in sessions of its own, and may come from any thread.

    Calls raise PlantUnavailable when a server cannot be used. Keep one instance from cycle to cycle:
    it remembers values, to notice a frozen tag that has no history. Without a `record` it takes the
    advisor's own moves for the wells' doing.
    """

    def __init__(self, settings: Settings, record: PlantRecord | None = None) -> None:
        self._settings = settings
        self._record = record
        self._points = plant_points(settings)
        self._live = LiveReader(settings, self._points, record)

    def snapshot(self, now: datetime) -> Snapshot:
        """A faulty tag holds only its own well. An unknown limit raises PlantUnavailable."""
        with closing(Servers(self._settings)) as servers:
            return self._live.snapshot(servers, now)

    def limits(self, now: datetime) -> tuple[Limit, ...]:
        """Reads only the limits' tags, and does not connect if there are none."""
        with closing(Servers(self._settings)) as servers:
            return tuple(self._live.limits(servers, now))

    def well_tests(self, now: datetime, cursor: dict[str, Any] | None) -> CollectedTests:
        """Pass the cursor of the last collection that was stored, or None to read the whole lookback."""
        with closing(Servers(self._settings)) as servers:
            return TestCollector(self._settings, self._points, servers, self._record, now).collect(cursor)

    def gauge_rows(self, wanted: Sequence[RowsWanted], end_row: int) -> Generator[list[RowsRead], None, None]:
        """A piece at a time, until all are read or historian.gauge_timeout has run out."""
        allowance = historian_settings(self._settings).gauge_timeout
        with closing(Servers(self._settings, history_allowance=allowance)) as servers:
            yield from GaugeHistory(self._points, servers, allowance).read(wanted, end_row)

    def check(self, now: datetime) -> list[TagReport]:
        with closing(Servers(self._settings)) as servers:
            live = self._live.read(servers, now).readings
            return report_tags(self._settings, self._points, servers, live, now)
