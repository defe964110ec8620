"""The plant, for reading. Nothing here, or imported from here, can write."""

from contextlib import closing
from datetime import datetime
from typing import Any

from advisor.field.limits import Limit
from advisor.field.snapshot import Snapshot
from advisor.plant.harvest import Harvester, TestHarvest
from advisor.plant.live import LiveReader
from advisor.plant.servers import Servers, plant_points
from advisor.plant.tag_report import TagReport, report_tags
from advisor.settings.root import Settings


class Historian:
    """Each call blocks, works in sessions of its own, and may come from any thread.

    Calls raise PlantUnavailable when a server cannot be used. Keep one instance from cycle to cycle:
    it remembers values, to notice a frozen tag that has no history.
    """

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._points = plant_points(settings)
        self._live = LiveReader(settings, self._points)

    def snapshot(self, now: datetime) -> Snapshot:
        """A faulty tag holds only its own well. An unknown limit raises PlantUnavailable."""
        with closing(Servers(self._settings)) as servers:
            return self._live.snapshot(servers, now)

    def limits(self, now: datetime) -> tuple[Limit, ...]:
        """Reads only the limits' tags, and does not connect if there are none."""
        with closing(Servers(self._settings)) as servers:
            return tuple(self._live.limits(servers, now))

    def well_tests(self, now: datetime, cursor: dict[str, Any] | None) -> TestHarvest:
        """Pass the cursor of the last harvest that was stored, or None to read the whole lookback."""
        with closing(Servers(self._settings)) as servers:
            return Harvester(self._settings, self._points, servers, now).harvest(cursor)

    def check(self, now: datetime) -> list[TagReport]:
        with closing(Servers(self._settings)) as servers:
            live, _ = self._live.read(servers, now)
            return report_tags(self._settings, self._points, servers, live, now)
