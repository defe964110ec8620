"""Finds frozen transmitters."""

from collections.abc import Iterable, Mapping
from datetime import datetime, timedelta

from advisor.plant.points import Point
from advisor.plant.readings import Reading, Readings, describe_span
from advisor.plant.servers import Servers
from advisor.settings.historian import HistorianSettings
from connectors.opcua.history import History


class FreezeWatch:
    """Finds measurements that keep exactly one value, as no live transmitter does."""

    def __init__(self, historian: HistorianSettings) -> None:
        self._span = historian.frozen_after
        # For tags without history: the value last seen, and since when.
        self._seen: dict[Point, tuple[float | None, datetime]] = {}

    def frozen(
        self, servers: Servers, readings: Iterable[Reading], trends: Mapping[Point, History], now: datetime
    ) -> Readings:
        if not isinstance(self._span, timedelta):
            return {}
        since = now - self._span
        still = {
            one.point: one
            for one in readings
            if not one.fault and _is_flat(one, trends.get(one.point, History()), since)
        }
        self._seen = {point: self._first_seen(one, now) for point, one in still.items()}
        before = servers.last_until(still, since)
        archived = [
            point for point, one in still.items() if before[point].rows and _is_flat(one, before[point])
        ]
        confirmed = servers.spread(archived, since, now)
        fault = f"is frozen: its value has not changed for {describe_span(self._span.total_seconds())}"
        return {
            point: reading.marked("frozen", fault)
            for point, reading in still.items()
            if self._seen[point][1] <= since
            or (point in confirmed and not confirmed[point].problem and _is_flat(reading, confirmed[point]))
        }

    def _first_seen(self, reading: Reading, now: datetime) -> tuple[float | None, datetime]:
        seen = self._seen.get(reading.point)
        return seen if seen and seen[0] == reading.sample.number else (reading.sample.number, now)


def _is_flat(reading: Reading, history: History, since: datetime | None = None) -> bool:
    rows = (row for row in history.rows if since is None or row.time >= since)
    return all(row.sample.number == reading.sample.number for row in rows)
