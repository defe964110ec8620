"""Makes a snapshot of the plant as it is now."""

from datetime import datetime

from advisor.field.limits import Limit, Stream
from advisor.field.snapshot import Snapshot, TagReading, WellState
from advisor.field.units import format_amount
from advisor.plant.belief import archived_amount
from advisor.plant.errors import PlantUnavailable
from advisor.plant.frozen import FreezeWatch
from advisor.plant.live_limits import capped, doubted_supplies, read_limits
from advisor.plant.live_values import LiveValues
from advisor.plant.own_moves import SETTLED_AFTER, PlantRecord, by_well, made_moves, settling_range
from advisor.plant.points import Points
from advisor.plant.readings import Readings, take_readings
from advisor.plant.reserve import reserve_gas, steadied
from advisor.plant.scatter import LIMIT_SCATTER, METER_SCATTER
from advisor.plant.separators import SeparatorWells
from advisor.plant.servers import Servers, historian_settings
from advisor.plant.setpoint_nodes import SetpointNode, read_setpoint_nodes
from advisor.plant.well_states import WellFacts, well_state, write_block
from advisor.settings.root import Settings, WellSettings


class LiveReader:
    def __init__(self, settings: Settings, points: Points, record: PlantRecord | None) -> None:
        self._settings = settings
        self._historian = historian_settings(settings)
        self._points = points
        self._record = record
        self._wells = {well.name: well for well in settings.wells}
        self._freeze_watch = FreezeWatch(self._historian)
        self._last_setpoints: dict[str, tuple[datetime, float]] = {}
        self._last_states: tuple[WellState, ...] = ()
        self._limit_scatter: dict[str, float] = {}

    def snapshot(self, servers: Servers, now: datetime) -> Snapshot:
        plant = self.read(servers, now)
        readings = plant.readings
        self._limit_scatter = {
            name: plant.scatter(point, LIMIT_SCATTER) for name, point in self._points.limits.items()
        }
        limits = read_limits(self._settings, self._points, readings, self._limit_scatter)
        limits = [self._without_wander(limit, plant) for limit in limits]
        self._require_a_setpoint(readings)
        states = self._with_reserves(servers, self._well_states(servers, plant, now), limits, now)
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

    def read(self, servers: Servers, now: datetime) -> LiveValues:
        return LiveValues(self._settings, self._points, servers, self._freeze_watch, now)

    def _without_wander(self, limit: Limit, plant: LiveValues) -> Limit:
        """Gas that is given out at the top of a wander would have to be taken back at its bottom."""
        if (point := self._points.limits.get(limit.name)) is None:
            return limit
        return limit.model_copy(update={"limit": min(limit.limit, plant.level(point, limit.scatter))})

    def _well_states(self, servers: Servers, plant: LiveValues, now: datetime) -> list[WellState]:
        historian, follow_within = self._historian, self._settings.writes.follow_within
        setpoints = {name: plant.readings[roles["setpoint"]] for name, roles in self._points.wells.items()}
        nodes = read_setpoint_nodes(servers, (one.point for one in setpoints.values() if not one.fault))
        since = now - historian.steady_window - SETTLED_AFTER * follow_within
        recorded = by_well(self._record.moves_since(since) if self._record else ())
        counted = {state.name: state.lift_gas for state in self._earlier_states()}
        on_separators = self._on_separators(plant.readings)
        states = []
        for name, setpoint in setpoints.items():
            moves = made_moves(recorded.get(name, ()), setpoint, now)
            for move in moves:
                self._note_setpoint(name, move.time, move.new)
            facts = WellFacts(
                readings=plant.of_well(name),
                node=nodes.get(setpoint.point, SetpointNode()),
                meter_scatter=plant.scatter(self._points.wells[name].get("measured"), METER_SCATTER),
                settling_range=settling_range(
                    moves, setpoint.amount or 0.0, now, follow_within, historian.tracking_pct / 100
                ),
                is_starved=plant.is_starved(name),
                other_reason=on_separators.get(name) or plant.unsteadiness(name, moves),
                counted_before=counted.get(name),
            )
            states.append(well_state(self._wells[name], facts, self._settings))
        return states

    def _earlier_states(self) -> tuple[WellState, ...]:
        stored = self._record.last_snapshot() if self._record else None
        return stored.wells if stored else self._last_states

    def _capped(self, limits: list[Limit], readings: Readings) -> list[Limit]:
        doubted = doubted_supplies(self._points, readings)
        wells = (self._last_states or self._earlier_states()) if doubted else ()
        return [capped(limit, wells) if wells and limit.name in doubted else limit for limit in limits]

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
            well = SeparatorWells(separator, self._points.well_names).find(
                readings[roles["well"]].sample.value
            )
            if is_testing and well:
                reasons[well] = f"on test in {separator.name}, says tag {roles['well'].tag}"
        return reasons

    def _with_reserves(
        self, servers: Servers, states: list[WellState], limits: list[Limit], now: datetime
    ) -> list[WellState]:
        self._last_setpoints |= {one.name: (now, one.setpoint) for one in states if one.setpoint is not None}
        unread = [self._wells[state.name] for state in states if state.setpoint is None]
        if not unread:
            return states
        self._note_archived_setpoints(servers, unread, now)
        if stored := self._record and self._record.last_snapshot():
            for state in stored.wells:
                if state.setpoint is not None:
                    self._note_setpoint(state.name, stored.time, state.setpoint)
        last_seen = {name: rate for name, (_, rate) in self._last_setpoints.items()}
        states = self._not_under_last_setpoints(states, limits, now)
        known = {
            one.name: one.lift_gas for one in states if one.setpoint is not None or one.measured is not None
        }
        unknown = [well for name, well in self._wells.items() if name not in known]
        if not unknown:
            return states
        earlier = {
            one.name: one.lift_gas
            for one in self._earlier_states()
            if one.setpoint is None and one.measured is None
        }
        reserves = steadied(reserve_gas(unknown, known, limits, last_seen), earlier, limits)
        return [
            state if state.name in known else state.model_copy(update={"lift_gas": reserves[state.name]})
            for state in states
        ]

    def _not_under_last_setpoints(
        self, states: list[WellState], limits: list[Limit], now: datetime
    ) -> list[WellState]:
        """A meter reads low while its well is on its way up, or short of gas."""
        lately = now - SETTLED_AFTER * self._settings.writes.follow_within
        seen = {one.name: self._last_setpoints.get(one.name, (now, 0.0)) for one in states}
        short = [
            limit
            for limit in limits
            if limit.stream is Stream.LIFT_GAS
            and sum(one.lift_gas for one in states if limit.covers(one.name)) > limit.limit - limit.scatter
        ]
        return [
            one.model_copy(update={"lift_gas": max(one.lift_gas, seen[one.name][1])})
            if seen[one.name][0] > lately or any(limit.covers(one.name) for limit in short)
            else one
            for one in states
        ]

    def _note_setpoint(self, well: str, time: datetime, rate: float) -> None:
        self._last_setpoints[well] = max(self._last_setpoints.get(well, (time, rate)), (time, rate))

    def _note_archived_setpoints(self, servers: Servers, wells: list[WellSettings], now: datetime) -> None:
        """Never used as the setpoint: only as a floor under the gas that is counted for the well."""
        points = {self._points.wells[well.name]["setpoint"]: well for well in wells}
        for point, history in servers.spread(points, now - self._historian.overlap, now).items():
            rows = [(row.time, archived_amount(point, row.sample)) for row in history.rows]
            rates = [(time, rate) for time, rate in rows if rate is not None]
            if rates and points[point].min_rate <= rates[-1][1] <= points[point].max_rate:
                self._note_setpoint(points[point].name, *rates[-1])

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
