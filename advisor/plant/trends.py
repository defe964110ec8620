"""What a measurement's recent past shows: its values in time, and whether its well slugs."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from statistics import median
from typing import NamedTuple

from advisor.field.setpoint_moves import SetpointMove
from advisor.plant.belief import archived_amount
from advisor.plant.points import Point
from advisor.plant.readings import CLOCK_TOLERANCE, Reading, Readings, present
from advisor.plant.servers import Servers
from advisor.settings.historian import HistorianSettings
from connectors.opcua.history import ArchivedValue, History

TREND_ROLES = ("pressure", "measured")
# Up, down and up again. A step makes one swing, and a spike or a short shut-in two.
_SWINGS_WHEN_UNSTEADY = 3
# After a change of gas a pressure overshoots and comes back, where a meter only follows.
_PRESSURE_SWINGS_PER_CHANGE = 2
# A change must be at least this share of a swing's size to explain one.
_SMALLEST_CAUSE = 0.5
# A supply that changes by less starves no well enough to make it swing.
_SMALLEST_TRIP = 0.1
_SLOTS = 96
_FEWEST_VALUES = 8
# Near zero a gas meter's noise is large beside its reading, so swings are judged on at least this scale.
_SMALLEST_SHARE_OF_RANGE = 0.05
# Local time stamped as UTC is off by 1 to 14 h.
_SMALLEST_ZONE_ERROR = timedelta(minutes=50)
_LARGEST_ZONE_ERROR = timedelta(hours=15)
_MINUTE = timedelta(minutes=1)


class SwingCause(NamedTuple):
    """A known cause for a well's flow to change."""

    time: datetime
    # Of the lower of the two rates.
    share: float


def read_trends(
    servers: Servers, readings: Iterable[Reading], window: timedelta, now: datetime
) -> tuple[Readings, dict[Point, History]]:
    """The readings, with any clock that is ahead noted, and each tag's newest rows by our clock."""
    dated = {reading.point: reading for reading in readings}
    trends = servers.spread(dated, now - window, now)
    ahead = present(now) + CLOCK_TOLERANCE
    archived = (point for point, trend in trends.items() if not trend.problem)
    for point, future in servers.spread(archived, ahead, ahead + _LARGEST_ZONE_ERROR).items():
        if future.rows:
            dated[point] = dated[point].stamped(future.rows[-1].time, now)
    leads = {point: reading.clock_lead for point, reading in dated.items() if reading.clock_lead}
    return dated, trends | _trends_by_own_clocks(servers, leads, window, now)


def lagging_trends(
    servers: Servers,
    readings: Iterable[Reading],
    trends: Mapping[Point, History],
    window: timedelta,
    now: datetime,
) -> dict[Point, History]:
    """The newest rows of tags whose clock may be behind: an old source timestamp, and too few rows since."""
    leads = {
        one.point: time - now
        for one in readings
        if not one.fault
        and (time := one.sample.time)
        and _SMALLEST_ZONE_ERROR < now - time < _LARGEST_ZONE_ERROR
        and len(trends[one.point].rows) < _FEWEST_VALUES
        and not trends[one.point].problem
    }
    return _trends_by_own_clocks(servers, leads, window, now)


def _trends_by_own_clocks(
    servers: Servers, leads: Mapping[Point, timedelta], window: timedelta, now: datetime
) -> dict[Point, History]:
    by_lead: dict[timedelta, list[Point]] = defaultdict(list)
    for point, lead in leads.items():
        by_lead[(lead // _MINUTE + 1) * _MINUTE].append(point)
    trends = {}
    for lead, points in by_lead.items():
        for point, trend in servers.spread(points, now + lead - window - _MINUTE, now + lead).items():
            # A stray row in the future is no trend.
            if len(trend.rows) >= _FEWEST_VALUES:
                trends[point] = History(
                    tuple(ArchivedValue(row.time - lead, row.sample) for row in trend.rows)
                )
    return trends


def trend_values(point: Point, history: History, window: timedelta) -> dict[datetime, float]:
    """One believed value for each slot of time, so that a burst of rows counts once."""
    slot_s = window.total_seconds() / _SLOTS
    slots = {
        row.time.timestamp() // slot_s: (row.time, amount)
        for row in history.rows
        if (amount := _trend_amount(point, row)) is not None
    }
    return dict(slots.values())


def _trend_amount(point: Point, row: ArchivedValue) -> float | None:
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


def changes_of_gas(
    moves: Iterable[SetpointMove], supplies: Iterable[Mapping[datetime, float]]
) -> list[SwingCause]:
    """Oldest first: a well's own moves, and the trips and recoveries in the trends of its gas supplies."""
    changes = [SwingCause(move.time, _share(move.old, move.new)) for move in moves]
    for supply in supplies:
        level = next(iter(supply.values()), 0.0)
        for time, figure in supply.items():
            if (share := _share(level, figure)) > _SMALLEST_TRIP:
                changes.append(SwingCause(time, share))
                level = figure
    return sorted(changes)


def _share(old: float, new: float) -> float:
    return abs(new - old) / max(min(old, new), 1e-9)


def swing_pct(
    point: Point, history: History, historian: HistorianSettings, changes: Sequence[SwingCause]
) -> float | None:
    """The range of an oscillating trend, as a share of its level; 0 if steady, None if too short to tell.

    Swings that `changes` explain do not count. The stretch since each change is judged too, so that
    earlier ones cannot excuse a well that has begun to slug since.
    """
    trend = trend_values(point, history, historian.steady_window)
    if len(trend) < _FEWEST_VALUES:
        return None
    is_gas = point.role == "measured"
    floor = _SMALLEST_SHARE_OF_RANGE * (point.usual_max or 0.0) if is_gas else 0.0
    level = max(abs(median(trend.values())), floor)
    share = (historian.gas_swing_pct if is_gas else historian.pressure_swing_pct) / 100
    each = 1 if is_gas else _PRESSURE_SWINGS_PER_CHANGE
    # Small changes explain a swing only together.
    explained = [each * (1 if one.share >= _SMALLEST_CAUSE * share else one.share / share) for one in changes]
    stretches = [(min(trend), 0), *((change.time, first) for first, change in enumerate(changes))]
    for start, first in stretches if level else ():
        values = [value for time, value in trend.items() if time >= start]
        if count_swings(values, share * level) - int(sum(explained[first:])) >= _SWINGS_WHEN_UNSTEADY:
            return 100 * (max(values) - min(values)) / level
    return 0.0
