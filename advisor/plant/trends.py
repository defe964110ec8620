"""What a measurement's recent past shows: its values in time, and whether its well slugs."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from statistics import median

from advisor.field.setpoint_moves import SetpointMove
from advisor.plant.belief import archived_amount
from advisor.plant.points import Point
from advisor.plant.readings import CLOCK_TOLERANCE, Reading, Readings, present
from advisor.plant.servers import Servers
from advisor.settings.historian import HistorianSettings
from connectors.opcua.history import History, Row

TREND_ROLES = ("pressure", "measured")
# Up, down and up again. A step makes one swing, and a spike or a short shut-in two.
_SWINGS_WHEN_UNSTEADY = 3
# After a move a pressure overshoots and comes back, where a meter only follows.
_PRESSURE_SWINGS_PER_MOVE = 2
# A move must be at least this share of a swing's size to explain one.
_SMALLEST_CAUSE = 0.5
_SLOTS = 96
_FEWEST_VALUES = 8
# Near zero a gas meter's noise is large beside its reading, so swings are judged on at least this scale.
_SMALLEST_SHARE_OF_RANGE = 0.05
# Local time stamped as UTC is at most 14 h ahead.
_FURTHEST_AHEAD = timedelta(hours=15)
_MINUTE = timedelta(minutes=1)


def read_trends(
    servers: Servers, readings: Iterable[Reading], window: timedelta, now: datetime
) -> tuple[Readings, dict[Point, History]]:
    """The readings, with any clock that is ahead noted, and each tag's newest rows by our clock."""
    dated = {reading.point: reading for reading in readings}
    trends = servers.spread(dated, now - window, now)
    ahead = present(now) + CLOCK_TOLERANCE
    archived = (point for point, trend in trends.items() if not trend.problem)
    for point, future in servers.spread(archived, ahead, ahead + _FURTHEST_AHEAD).items():
        if future.rows:
            dated[point] = dated[point].stamped(future.rows[-1].time, now)
    by_lead: dict[timedelta, list[Point]] = defaultdict(list)
    for point, reading in dated.items():
        if reading.clock_lead:
            by_lead[(reading.clock_lead // _MINUTE + 1) * _MINUTE].append(point)
    for lead, points in by_lead.items():
        for point, trend in servers.spread(points, now + lead - window - _MINUTE, now + lead).items():
            # A stray row in the future is no trend.
            if len(trend.rows) >= _FEWEST_VALUES:
                trends[point] = History(tuple(Row(row.time - lead, row.sample) for row in trend.rows))
    return dated, trends


def trend_values(point: Point, history: History, window: timedelta) -> dict[datetime, float]:
    """One believed value for each slot of time, so that a burst of rows counts once."""
    slot_s = window.total_seconds() / _SLOTS
    slots = {
        row.time.timestamp() // slot_s: (row.time, amount)
        for row in history.rows
        if (amount := _trend_amount(point, row)) is not None
    }
    return dict(slots.values())


def _trend_amount(point: Point, row: Row) -> float | None:
    # A slug can drive a transmitter to the end of its range, and is a swing all the same.
    return archived_amount(point, replace(row.sample, limit=None) if row.sample.limit else row.sample)


def count_swings(values: Sequence[float], size: float) -> int:
    """How many rises and falls of at least `size` follow each other."""
    swings, direction = 0, 0
    low = high = values[0] if values else 0.0
    for value in values:
        low, high = min(low, value), max(high, value)
        if direction <= 0 and value - low >= size:
            swings, direction, high = swings + 1, 1, value
        elif direction >= 0 and high - value >= size:
            swings, direction, low = swings + 1, -1, value
    return swings


def swing_pct(
    point: Point, history: History, historian: HistorianSettings, moves: Sequence[SetpointMove]
) -> float | None:
    """The range of an oscillating trend, as a share of its level; 0 if steady, None if too short to tell.

    Swings that the well's own `moves` explain do not count. The stretch since each move is judged too,
    so that earlier moves cannot excuse a well that has begun to slug since.
    """
    trend = trend_values(point, history, historian.steady_window)
    if len(trend) < _FEWEST_VALUES:
        return None
    is_gas = point.role == "measured"
    floor = _SMALLEST_SHARE_OF_RANGE * (point.usual_max or 0.0) if is_gas else 0.0
    level = max(abs(median(trend.values())), floor)
    share = (historian.gas_swing_pct if is_gas else historian.pressure_swing_pct) / 100
    for first in range(len(moves) + 1) if level else ():
        values = [value for time, value in trend.items() if not first or time >= moves[first - 1].time]
        explained = _explained_swings(moves[max(first - 1, 0) :], _SMALLEST_CAUSE * share, is_gas)
        if count_swings(values, share * level) - explained >= _SWINGS_WHEN_UNSTEADY:
            return 100 * (max(values) - min(values)) / level
    return 0.0


def _explained_swings(moves: Sequence[SetpointMove], share: float, is_gas: bool) -> int:
    if not is_gas:
        return _PRESSURE_SWINGS_PER_MOVE * sum(abs(move.new - move.old) > share * move.old for move in moves)
    setpoints = [rate for move in moves for rate in (move.old, move.new)]
    return count_swings(setpoints, share * median(setpoints)) if any(setpoints) else 0
