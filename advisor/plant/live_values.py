"""Every live tag, judged beside the well's other tags and its own recent past."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from itertools import takewhile
from statistics import fmean

from advisor.field.setpoint_moves import SetpointMove
from advisor.plant.belief import meter_fault
from advisor.plant.frozen import FreezeWatch
from advisor.plant.live_limits import gas_supplies
from advisor.plant.points import PRESSURE_GAUGES, Point, Points
from advisor.plant.readings import describe_span, take_readings
from advisor.plant.scatter import ScatterBounds, scatter_share
from advisor.plant.servers import Servers, historian_settings
from advisor.plant.trends import (
    TREND_ROLES,
    changes_of_gas,
    lagging_trends,
    read_trends,
    swing_pct,
    trend_values,
)
from advisor.plant.well_states import WellReadings, is_at_rest
from advisor.settings.root import Settings


class LiveValues:
    """Reads the plant once, when it is made."""

    def __init__(
        self, settings: Settings, points: Points, servers: Servers, freeze_watch: FreezeWatch, now: datetime
    ) -> None:
        self._settings, self._historian, self._points = settings, historian_settings(settings), points
        live = [point for point in points if not point.is_test_result]
        self.readings = readings = take_readings(servers, live, self._historian, now)
        self._supplies = gas_supplies(settings, points, readings)
        self._judge_meters()
        flowing = self._flowing()
        trended = [*(point for point in flowing if point.role in TREND_ROLES), *points.limits.values()]
        believed = (readings[point] for point in trended if not readings[point].fault)
        dated, self._trends = read_trends(servers, believed, self._historian.steady_window, now)
        readings |= dated
        readings |= freeze_watch.frozen(servers, [readings[point] for point in flowing], self._trends, now)
        # Only now, since a frozen transmitter's last rows look like those of a clock that is behind.
        pressures = (readings[point] for point in flowing if point.role == "pressure")
        self._trends |= lagging_trends(servers, pressures, self._trends, self._historian.steady_window, now)
        self._note_unread_trends()
        self._limit_trends = {point: self._values(point) for point in points.limits.values()}

    def of_well(self, well: str) -> WellReadings:
        roles = self._points.wells[well]
        return {role: self.readings[point] for role, point in roles.items() if point in self.readings}

    def is_starved(self, well: str) -> bool:
        """Gas is so short that the well may be getting none."""
        setpoint = self.readings[self._points.wells[well]["setpoint"]].amount or 0.0
        supply = self._supplies[well]
        return supply.shortage > min(setpoint, supply.rate) and setpoint > 0

    def scatter(self, point: Point | None, bounds: ScatterBounds) -> float:
        return scatter_share(list(self._values(point).values()) if point else [], bounds)

    def level(self, point: Point, scatter: float) -> float:
        """The mean of a limit's reading and of its trend since it last really changed."""
        reading = self.readings[point].amount or 0.0
        departures = (value - reading for value in reversed(self._limit_trends[point].values()))
        return reading + fmean([0.0, *takewhile(lambda departure: abs(departure) <= scatter, departures)])

    def unsteadiness(self, well: str, moves: Sequence[SetpointMove]) -> str | None:
        roles = self._points.wells[well]
        for point in (roles[role] for role in TREND_ROLES if roles.get(role) in self._trends):
            changes = changes_of_gas(moves, (self._limit_trends[one] for one in self._supplies[well].points))
            if swing := swing_pct(point, self._trends[point], self._historian, changes):
                span = describe_span(self._historian.steady_window.total_seconds())
                return f"unsteady: its {point} swung by {swing:.0f}% in the last {span}"
        return None

    def _values(self, point: Point) -> dict[datetime, float]:
        trend = self._trends.get(point)
        return trend_values(point, trend, self._historian.steady_window) if trend else {}

    def _judge_meters(self) -> None:
        tracking = self._historian.tracking_pct / 100
        for well in self._points.wells:
            readings = self.of_well(well)
            meter, setpoint = readings.get("measured"), readings["setpoint"].amount
            if meter and not meter.fault and (number := meter.sample.number) is not None:
                fault = meter_fault(meter.point, number, setpoint, self._supplies[well].rate, tracking)
                self.readings[meter.point] = meter.marked("bad", fault) if fault else meter

    def _flowing(self) -> list[Point]:
        """The measurements that ought to vary. Those at rest are cleared of being stale."""
        flowing = []
        for well in self._settings.wells:
            readings, is_starved = self.of_well(well.name), self.is_starved(well.name)
            for reading in (readings[role] for role in (*TREND_ROLES, *PRESSURE_GAUGES) if role in readings):
                if not is_at_rest(reading, well, readings, is_starved):
                    flowing.append(reading.point)
                elif reading.quality == "stale":
                    self.readings[reading.point] = replace(reading, quality="good", fault=None)
        return flowing

    def _note_unread_trends(self) -> None:
        """Only a pressure is there for its trend alone. Other tags often have no history."""
        for point, trend in self._trends.items():
            cause = f"has no readable history: {trend.problem}"
            if trend.problem and point.role == "pressure":
                self.readings[point] = self.readings[point].marked("bad", cause)
            elif trend.is_unanswered:
                self.readings[point] = replace(self.readings[point], remark=cause)
