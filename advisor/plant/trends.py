"""What a measurement's recent past shows: a slugging well, or a frozen transmitter."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime, timedelta
from statistics import median

from advisor.plant.points import Point
from advisor.plant.readings import Reading, Readings, describe_span
from advisor.plant.servers import Servers
from advisor.settings.historian import HistorianSettings
from advisor.settings.root import WellSettings
from connectors.opcua.history import History

TREND_ROLES = ("pressure", "measured")
# Up, down and up again. A step makes one move, and a spike or a short shut-in two.
_MOVES_WHEN_UNSTEADY = 3
_SLOTS = 96
_FEWEST_VALUES = 8
# Near zero a gas meter's noise is large beside its reading, so swings are judged on at least this scale.
_SMALLEST_SHARE_OF_RANGE = 0.05


def count_moves(values: Sequence[float], size: float) -> int:
    """How many rises and falls of at least `size` follow each other."""
    moves, direction = 0, 0
    low = high = values[0]
    for value in values:
        low, high = min(low, value), max(high, value)
        if direction <= 0 and value - low >= size:
            moves, direction, high = moves + 1, 1, value
        elif direction >= 0 and high - value >= size:
            moves, direction, low = moves + 1, -1, value
    return moves


def _thinned(point: Point, history: History, window: timedelta) -> list[float]:
    """One good value for each slot of time, so that a burst of rows counts once."""
    slot_s = window.total_seconds() / _SLOTS
    numbers = {
        row.time.timestamp() // slot_s: row.sample.number
        for row in history.rows
        if row.sample.number is not None
    }
    return [point.to_field_units(number) for number in numbers.values()]


def swing_pct(
    point: Point, history: History, well: WellSettings, historian: HistorianSettings
) -> float | None:
    """The range of an oscillating trend, as a share of its level; 0 if steady, None if too short to tell."""
    values = _thinned(point, history, historian.steady_window)
    if len(values) < _FEWEST_VALUES:
        return None
    is_gas = point.role == "measured"
    level = max(abs(median(values)), _SMALLEST_SHARE_OF_RANGE * well.max_rate if is_gas else 0.0)
    size = level * (historian.gas_swing_pct if is_gas else historian.pressure_swing_pct) / 100
    if size == 0 or count_moves(values, size) < _MOVES_WHEN_UNSTEADY:
        return 0.0
    return 100 * (max(values) - min(values)) / level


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
            one.point: one for one in readings if not one.fault and _is_flat(one, trends[one.point], since)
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
