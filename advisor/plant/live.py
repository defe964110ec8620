"""Reads the plant as it is now."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import datetime

from advisor.field.limits import Limit
from advisor.field.setpoint_moves import SetpointMove
from advisor.field.snapshot import Snapshot, TagReading, WellState
from advisor.field.units import format_amount
from advisor.plant.belief import archived_amount, meter_fault
from advisor.plant.errors import PlantUnavailable
from advisor.plant.frozen import FreezeWatch
from advisor.plant.live_limits import capped, doubted_supplies, gas_supplies, read_limits
from advisor.plant.own_moves import SETTLED_AFTER, PlantRecord, by_well, made_moves, settling_range
from advisor.plant.points import PRESSURE_GAUGES, Point, Points
from advisor.plant.readings import Readings, describe_span, take_readings
from advisor.plant.reserve import reserve_gas
from advisor.plant.scatter import LIMIT_SCATTER, METER_SCATTER, ScatterBounds, scatter_share
from advisor.plant.separators import WellNames
from advisor.plant.servers import Servers, historian_settings
from advisor.plant.setpoint_nodes import SetpointNode, read_setpoint_nodes
from advisor.plant.trends import TREND_ROLES, read_trends, swing_pct, trend_values
from advisor.plant.well_states import WellFacts, WellReadings, is_at_rest, well_state, write_block
from advisor.settings.root import Settings, WellSettings
from connectors.opcua.history import History

Trends = Mapping[Point, History]


class LiveReader:
    def __init__(self, settings: Settings, points: Points, record: PlantRecord | None) -> None:
        self._settings = settings
        self._historian = historian_settings(settings)
        self._points = points
        self._record = record
        self._wells = {well.name: well for well in settings.wells}
        self._freeze_watch = FreezeWatch(self._historian)
        self._last_setpoints: dict[str, float] = {}
        self._last_states: tuple[WellState, ...] = ()
        self._limit_scatter: dict[str, float] = {}

    def snapshot(self, servers: Servers, now: datetime) -> Snapshot:
        readings, trends = self.read(servers, now)
        self._limit_scatter = {
            name: self._scatter(point, trends, LIMIT_SCATTER) for name, point in self._points.limits.items()
        }
        limits = read_limits(self._settings, self._points, readings, self._limit_scatter)
        self._require_a_setpoint(readings)
        states = self._with_reserves(servers, self._well_states(servers, readings, trends, now), limits, now)
        self._last_states = tuple(states)
        permissive = self._points.permissive
        return Snapshot(
            time=now,
            wells=tuple(states),
            limits=tuple(self._capped(limits, readings)),
            tags=tuple(self._tag_readings(readings)),
            write_block=write_block(readings[permissive]) if permissive else None,
            warnings=tuple(self._warnings(states, readings)),
        )

    def limits(self, servers: Servers, now: datetime) -> list[Limit]:
        readings = take_readings(servers, self._points.limits.values(), self._historian, now)
        return self._capped(
            read_limits(self._settings, self._points, readings, self._limit_scatter), readings
        )

    def read(self, servers: Servers, now: datetime) -> tuple[Readings, Trends]:
        """Every live tag, judged, and the trends of the limits and of the flowing wells."""
        points = [point for point in self._points if not point.is_test_result]
        readings = take_readings(servers, points, self._historian, now)
        self._judge_meters(readings)
        flowing = self._flowing(readings)
        trended = [*(point for point in flowing if point.role in TREND_ROLES), *self._points.limits.values()]
        believed = (readings[point] for point in trended if not readings[point].fault)
        dated, trends = read_trends(servers, believed, self._historian.steady_window, now)
        readings |= dated
        readings |= self._freeze_watch.frozen(servers, [readings[point] for point in flowing], trends, now)
        for point, trend in trends.items():
            cause = f"has no readable history: {trend.problem}"
            if trend.problem and point.role == "pressure":
                readings[point] = readings[point].marked("bad", cause)
            elif trend.is_unanswered:
                readings[point] = replace(readings[point], remark=cause)
        return readings, trends

    def _judge_meters(self, readings: Readings) -> None:
        supplies = gas_supplies(self._settings, self._points, readings)
        for name, roles in self._points.wells.items():
            meter = readings[roles["measured"]] if "measured" in roles else None
            setpoint = readings[roles["setpoint"]].amount
            if meter and not meter.fault and meter.sample.number is not None:
                tracking = self._historian.tracking_pct / 100
                if fault := meter_fault(meter.point, meter.sample.number, setpoint, supplies[name], tracking):
                    readings[meter.point] = meter.marked("bad", fault)

    def _flowing(self, readings: Readings) -> list[Point]:
        """The measurements that ought to vary. Those at rest are cleared of being stale."""
        flowing = []
        for name, roles in self._points.wells.items():
            for point in (roles[role] for role in (*TREND_ROLES, *PRESSURE_GAUGES) if role in roles):
                if not is_at_rest(readings[point], self._wells[name], self._of_well(name, readings)):
                    flowing.append(point)
                elif readings[point].quality == "stale":
                    readings[point] = replace(readings[point], quality="good", fault=None)
        return flowing

    def _well_states(
        self, servers: Servers, readings: Readings, trends: Trends, now: datetime
    ) -> list[WellState]:
        historian, follow_within = self._historian, self._settings.writes.follow_within
        setpoints = [roles["setpoint"] for roles in self._points.wells.values()]
        nodes = read_setpoint_nodes(servers, (point for point in setpoints if not readings[point].fault))
        since = now - historian.steady_window - SETTLED_AFTER * follow_within
        recorded = by_well(self._record.moves_since(since) if self._record else ())
        counted = {state.name: state.lift_gas for state in self._earlier_states()}
        on_separators = self._on_separators(readings)
        states = []
        for name, roles in self._points.wells.items():
            setpoint = readings[roles["setpoint"]]
            moves = made_moves(recorded.get(name, ()), setpoint, now)
            facts = WellFacts(
                readings=self._of_well(name, readings),
                node=nodes.get(setpoint.point, SetpointNode()),
                meter_scatter=self._scatter(roles.get("measured"), trends, METER_SCATTER),
                settling_range=settling_range(
                    moves, setpoint.amount or 0.0, now, follow_within, historian.tracking_pct / 100
                ),
                other_reason=on_separators.get(name) or self._unsteadiness(name, trends, moves),
                counted_before=counted.get(name),
            )
            states.append(well_state(self._wells[name], facts, self._settings))
        return states

    def _earlier_states(self) -> tuple[WellState, ...]:
        stored = self._record.last_snapshot() if self._record else None
        return stored.wells if stored else self._last_states

    def _unsteadiness(self, name: str, trends: Trends, moves: Sequence[SetpointMove]) -> str | None:
        roles = self._points.wells[name]
        for point in (roles[role] for role in TREND_ROLES if roles.get(role) in trends):
            if swing := swing_pct(point, trends[point], self._historian, moves):
                span = describe_span(self._historian.steady_window.total_seconds())
                return f"unsteady: its {point} swung by {swing:.0f}% in the last {span}"
        return None

    def _scatter(self, point: Point | None, trends: Trends, bounds: ScatterBounds) -> float:
        if point is None or point not in trends:
            return bounds.least
        return scatter_share(
            list(trend_values(point, trends[point], self._historian.steady_window).values()), bounds
        )

    def _capped(self, limits: list[Limit], readings: Readings) -> list[Limit]:
        doubted = doubted_supplies(self._points, readings)
        wells = (self._last_states or self._earlier_states()) if doubted else ()
        return [capped(limit, wells) if wells and limit.name in doubted else limit for limit in limits]

    def _of_well(self, name: str, readings: Readings) -> WellReadings:
        return {
            role: readings[point] for role, point in self._points.wells[name].items() if point in readings
        }

    def _require_a_setpoint(self, readings: Readings) -> None:
        setpoints = [readings[roles["setpoint"]] for roles in self._points.wells.values()]
        if all(setpoint.fault for setpoint in setpoints):
            problems = [setpoint.problem for setpoint in setpoints]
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
            rates = [rate for row in history.rows if (rate := archived_amount(point, row.sample)) is not None]
            if rates and points[point].min_rate <= rates[-1] <= points[point].max_rate:
                found[points[point].name] = rates[-1]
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
                problem=reading.finding and f"{point} {reading.finding}",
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
        doubted = {self._points.limits[name] for name in doubted_supplies(self._points, readings)}
        return warnings + [
            f"{point.owner or 'the field'}: {point} {reading.finding}"
            + ", so no more gas is given out than flows now" * (point in doubted)
            for point, reading in readings.items()
            if reading.finding and (reading.problem is None or reading.problem not in told)
        ]
