"""Reads the plant as it is now."""

from dataclasses import replace
from datetime import datetime

from advisor.field.limits import Limit
from advisor.field.snapshot import Snapshot, TagReading, WellState
from advisor.field.units import format_amount
from advisor.plant.errors import PlantUnavailable
from advisor.plant.points import Point, Points
from advisor.plant.readings import Readings, describe_span, take_readings
from advisor.plant.reserve import reserve_gas
from advisor.plant.separators import WellNames
from advisor.plant.servers import Servers, historian_settings
from advisor.plant.trends import TREND_ROLES, FreezeWatch, swing_pct
from advisor.plant.well_states import WellReadings, check_setpoint, is_at_rest, well_state, write_block
from advisor.settings.root import Settings, WellSettings


class LiveReader:
    def __init__(self, settings: Settings, points: Points) -> None:
        self._settings = settings
        self._historian = historian_settings(settings)
        self._points = points
        self._wells = {well.name: well for well in settings.wells}
        self._freeze_watch = FreezeWatch(self._historian)
        self._last_setpoints: dict[str, float] = {}

    def snapshot(self, servers: Servers, now: datetime) -> Snapshot:
        readings, unsteady = self.read(servers, now)
        limits = self._limits(readings)
        self._require_a_setpoint(readings)
        other_reasons = unsteady | self._on_separators(readings)
        states = [
            well_state(well, self._of_well(name, readings), self._historian, other_reasons.get(name))
            for name, well in self._wells.items()
        ]
        states = self._with_reserves(servers, states, limits, now)
        permissive = self._points.permissive
        return Snapshot(
            time=now,
            wells=tuple(states),
            limits=tuple(limits),
            tags=tuple(self._tag_readings(readings)),
            write_block=write_block(readings[permissive]) if permissive else None,
            warnings=tuple(self._warnings(states, readings)),
        )

    def limits(self, servers: Servers, now: datetime) -> list[Limit]:
        return self._limits(take_readings(servers, self._points.limits.values(), self._historian, now))

    def read(self, servers: Servers, now: datetime) -> tuple[Readings, dict[str, str]]:
        """Every live tag, judged, and the reason for each well that is unsteady."""
        points = [point for point in self._points if not point.is_test_result]
        readings = take_readings(servers, points, self._historian, now)
        flowing: list[Point] = []
        for name, roles in self._points.wells.items():
            readings[roles["setpoint"]] = check_setpoint(readings[roles["setpoint"]], self._wells[name])
            for point in (roles[role] for role in TREND_ROLES if role in roles):
                if not is_at_rest(readings[point], self._wells[name], self._of_well(name, readings)):
                    flowing.append(point)
                elif readings[point].quality == "stale":
                    readings[point] = replace(readings[point], quality="good", fault=None)
        window = self._historian.steady_window
        trends = servers.spread((point for point in flowing if not readings[point].fault), now - window, now)
        readings |= self._freeze_watch.frozen(servers, [readings[point] for point in trends], trends, now)
        unsteady: dict[str, str] = {}
        for point, trend in trends.items():
            if trend.problem and point.role == "pressure":
                readings[point] = readings[point].marked("bad", f"has no readable history: {trend.problem}")
            if point.owner and (swing := swing_pct(point, trend, self._wells[point.owner], self._historian)):
                span = describe_span(window.total_seconds())
                unsteady.setdefault(
                    point.owner, f"unsteady: its {point} swung by {swing:.0f}% in the last {span}"
                )
        return readings, unsteady

    def _of_well(self, name: str, readings: Readings) -> WellReadings:
        return {
            role: readings[point] for role, point in self._points.wells[name].items() if point in readings
        }

    def _limits(self, readings: Readings) -> list[Limit]:
        limits = []
        for limit in self._settings.configured_limits():
            if isinstance(limit.source, int | float):
                limits.append(limit.at(limit.source))
                continue
            reading = readings[self._points.limits[limit.name]]
            if reading.amount is None:
                hint = '; if it is entered by hand, give it stale_after = "never"' * (
                    reading.quality == "stale"
                )
                raise PlantUnavailable(
                    f"the {limit.name} limit is unknown, so there can be no advice: "
                    f"tag {reading.point.tag} {reading.fault}{hint}"
                )
            limits.append(limit.at(reading.amount))
        return limits

    def _require_a_setpoint(self, readings: Readings) -> None:
        problems = [readings[roles["setpoint"]].problem for roles in self._points.wells.values()]
        if all(problems):
            more = f"; and {len(problems) - 3} more" if len(problems) > 3 else ""
            raise PlantUnavailable(f"no setpoint can be read: {'; '.join(map(str, problems[:3]))}{more}")

    def _on_separators(self, readings: Readings) -> dict[str, str]:
        reasons = {}
        for separator in self._historian.separators:
            roles = self._points.separators[separator.name]
            if "in_use" in roles:
                is_testing = readings[roles["in_use"]].holds is not False
            else:
                is_testing = separator.well_named == "at-start"
            well = WellNames(separator, self._wells).find(readings[roles["well"]].sample.value)
            if is_testing and well:
                reasons[well] = f"on test in {separator.name}, says tag {roles['well'].tag}"
        return reasons

    def _with_reserves(
        self, servers: Servers, states: list[WellState], limits: list[Limit], now: datetime
    ) -> list[WellState]:
        self._last_setpoints |= {state.name: state.setpoint for state in states if state.setpoint is not None}
        known = {
            one.name: one.lift_gas for one in states if one.setpoint is not None or one.measured is not None
        }
        unknown = [well for name, well in self._wells.items() if name not in known]
        if not unknown:
            return states
        last_seen = self._archived_setpoints(servers, unknown, now) | self._last_setpoints
        reserves = reserve_gas(unknown, known, limits, last_seen)
        return [
            state if state.name in known else state.model_copy(update={"lift_gas": reserves[state.name]})
            for state in states
        ]

    def _archived_setpoints(
        self, servers: Servers, wells: list[WellSettings], now: datetime
    ) -> dict[str, float]:
        """Never used as the setpoint: only as a floor under the gas that is counted for the well."""
        points = {self._points.wells[well.name]["setpoint"]: well for well in wells}
        found = {}
        for point, history in servers.spread(points, now - self._historian.overlap, now).items():
            numbers = [row.sample.number for row in history.rows if row.sample.number is not None]
            if (
                numbers
                and points[point].min_rate <= point.to_field_units(numbers[-1]) <= points[point].max_rate
            ):
                found[points[point].name] = point.to_field_units(numbers[-1])
        return found

    def _tag_readings(self, readings: Readings) -> list[TagReading]:
        wells = {point: name for name, roles in self._points.wells.items() for point in roles.values()}
        return [
            TagReading(
                tag=point.tag,
                role=point.role,
                well=wells.get(point),
                quality=reading.quality,
                age_s=reading.age_s,
                problem=reading.problem,
            )
            for point, reading in readings.items()
        ]

    def _warnings(self, states: list[WellState], readings: Readings) -> list[str]:
        unit = self._settings.field.units.gas
        warnings = [
            f"{state.name} is left alone, with its gas counted as {format_amount(state.lift_gas)} {unit}: "
            f"{state.hold_reason}"
            for state in states
            if state.hold_reason
        ]
        told = {state.hold_reason for state in states}
        return warnings + [
            f"{point.owner or 'the field'}: {reading.problem}"
            for point, reading in readings.items()
            if reading.problem and reading.problem not in told
        ]
