"""Carries out one stored approval. The only module that holds a writer."""

import threading
from collections.abc import Iterable, Iterator
from itertools import chain

from advisor.approval import checks
from advisor.approval.journal import Clock, Journal
from advisor.approval.lapse import uptime_s
from advisor.approval.pre_write import PreWriteReader
from advisor.approval.roles import Forbidden, Principal, require_role
from advisor.approval.waiting import attempts, read_back, try_read
from advisor.field.errors import Refusal
from advisor.field.snapshot import Snapshot
from advisor.plant.errors import WriteRefused, WriteUncertain
from advisor.plant.historian import Historian
from advisor.plant.writer import SetpointWriter
from advisor.settings.root import Settings
from advisor.store.records import Approval, Step, StepState
from advisor.store.store import Store
from advisor.store.users import Role

# A look at the plant that is older than this, as after a freeze, no longer justifies a write.
_FRESH_S = 15.0
# Whole-number nodes round; beyond this share the result is not the value that was approved.
_LARGEST_ROUNDING = 0.02
# A meter need not show a change smaller than this share of its reading.
_METER_RESOLUTION = 0.005
_OBJECTIONS_SHOWN = 5


def _refuse_if(objections: Iterable[str]) -> None:
    found = list(dict.fromkeys(objections))
    if found:
        more = [f"and {len(found) - _OBJECTIONS_SHOWN} more"] if len(found) > _OBJECTIONS_SHOWN else []
        raise Refusal("; ".join(found[:_OBJECTIONS_SHOWN] + more))


class WriteSequence:
    """Used once, on an approval that the executor has just claimed. Any failure ends it with a Refusal."""

    def __init__(
        self, store: Store, settings: Settings, approval: Approval, stop: threading.Event, clock: Clock
    ) -> None:
        self._store, self._settings, self._approval = store, settings, approval
        self._stop, self._clock, self._fingerprint = stop, clock, settings.fingerprint()
        self._journal = Journal(store, approval, settings.writes, clock)
        self._reader, self._writer = PreWriteReader(settings), SetpointWriter(settings)
        self._deadline = (
            uptime_s() + (settings.writes.lapse_after + settings.writes.follow_within).total_seconds()
        )
        self._advised_from = store.advice.inputs(approval.advice_id).snapshot
        # What each setpoint should read at this point of the sequence.
        self._expected = {well.name: well.setpoint for well in self._advised_from.wells}
        self._decreases = [step for step in approval.steps if step.new < step.old]
        self._increases = [step for step in approval.steps if step.new > step.old]
        self._routing, self._first_beat = store.state.routing(), store.state.heartbeat()
        self._to_send: dict[str, float] = {}
        self._final_gas: dict[str, float] = {}

    def run(self) -> None:
        with self._reader, self._writer:
            plant = self._check_whole_change()
            for step in self._decreases:
                self._write(step, plant)
            if self._increases:
                self._wait_for_gas(plant)
            for step in self._increases:
                self._write(step, plant)

    def _check_whole_change(self) -> Snapshot:
        moving = {step.well for step in self._approval.steps}
        _refuse_if(self._records_against(moving))
        plant = Historian(self._settings).snapshot(self._clock())
        going_back = self._store.advice.get(self._approval.advice_id, self._clock()).kind == "revert"
        _refuse_if(
            chain(
                checks.bad_qualities(self._advised_from, plant, moving),
                checks.moved_setpoints(self._expected, {well.name: well.setpoint for well in plant.wells}),
                checks.blocked_wells(plant, moving, going_back=going_back),
                checks.fallen_limits(plant.limits, self._approval.plan),
            )
        )
        for step in self._approval.steps:
            _refuse_if(self._out_of_time())
            self._to_send[step.well] = rate = self._writer.representable(step.well, step.new).rate
            if abs(rate - step.new) > _LARGEST_ROUNDING * step.new:
                raise Refusal(f"the setpoint of {step.well} cannot hold {step.new:.7g}, only {rate:.7g}")
        self._final_gas = checks.counted_gas(self._advised_from, plant) | self._to_send
        self._allow_for_late_writes()
        raised = [step.well for step in self._increases]
        _refuse_if(checks.missing_gas(plant.limits, self._final_gas, raised, self._settings.field.units.gas))
        return plant

    def _allow_for_late_writes(self) -> None:
        for earlier in self._store.approvals.in_doubt():
            for step in earlier.steps:
                if (
                    step.in_doubt_until
                    and step.well in self._final_gas
                    and earlier.plan.units == self._approval.plan.units
                ):
                    self._final_gas[step.well] = max(self._final_gas[step.well], step.sent or 0.0)

    def _write(self, step: Step, plant: Snapshot) -> None:
        _refuse_if(self._out_of_time())
        _refuse_if(self._plant_against(step, plant))
        looked_s = uptime_s()
        with self._store.leadership.fenced():
            _refuse_if(self._records_against({step.well}))
            step = self._journal.intend(step, self._to_send[step.well])
        uncertainty = None
        try:
            self._writer.write(step.well, step.new, guard=lambda: self._last_guard(looked_s))
        except WriteRefused as refusal:
            self._journal.refused(step, str(refusal))
            raise
        except WriteUncertain as doubt:
            uncertainty = str(doubt)
        setpoint = read_back(self._reader, step, self._settings.writes.read_back_within, self._stop)
        step = self._journal.seen(step, setpoint, uncertainty)
        if uncertainty or step.state is not StepState.APPLIED:
            raise Refusal(step.note)
        self._expected[step.well] = setpoint

    def _last_guard(self, looked_s: float) -> None:
        """Runs between connecting and sending."""
        if not self._store.leadership.is_leader():
            raise WriteRefused("this daemon no longer leads")
        if uptime_s() - looked_s > _FRESH_S:
            raise WriteRefused("the daemon or the server stalled between the check and the write")

    def _plant_against(self, step: Step, plant: Snapshot) -> Iterator[str]:
        """A decrease needs only its own well to be as expected; an increase needs the whole field."""
        raising = step.new > step.old
        reading = self._reader.read(step.well, self._clock(), whole_field=raising)
        if reading.block:
            yield f"{step.well}: {reading.block}"
        yield from checks.moved_setpoints(self._expected, reading.setpoints)
        if raising:
            yield from (
                f"the limit {name} can no longer be read"
                for name, figure in reading.limits.items()
                if figure is None
            )
            limits = [
                limit
                if (figure := reading.limits.get(limit.name)) is None
                else limit.model_copy(update={"limit": figure})
                for limit in plant.limits
            ]
            yield from checks.missing_gas(
                limits, self._final_gas, [step.well], self._settings.field.units.gas
            )
            yield from checks.fallen_limits(limits, self._approval.plan)

    def _records_against(self, wells: set[str]) -> Iterator[str]:
        for lock in self._store.locks.active(self._clock()):
            if lock.well in wells:
                yield f"{lock.user} has locked {lock.well}"
        for name in filter(None, (self._approval.approved_by, self._approval.seconded_by)):
            try:
                require_role(self._store, Principal(name=name, role=Role.OPERATOR), Role.OPERATOR)
            except Forbidden as refusal:
                yield str(refusal)
        if self._store.state.routing() != self._routing:
            yield "wells have been rerouted"
        # The first heartbeat may be an earlier daemon's.
        beat = self._store.state.heartbeat()
        if beat and beat != self._first_beat and beat.fingerprint != self._fingerprint:
            yield "the settings have been reloaded"

    def _out_of_time(self) -> Iterator[str]:
        if self._stop.is_set():
            yield "the daemon was stopped"
        if uptime_s() > self._deadline:
            yield "the approval ran out of time"

    def _wait_for_gas(self, plant: Snapshot) -> None:
        """The gas of a lowered well is free only when its meter says so."""
        writes = self._settings.writes
        before = {well.name: well.measured for well in plant.wells}
        low_enough = {}
        for step in self._decreases:
            if (measured := before[step.well]) is not None:
                # A meter that read high before will read high after.
                bias = min(max(measured - step.old, 0.0), 0.1 * step.old)
                slack = max(
                    (step.old - step.new) * writes.follow_tolerance_pct / 100, _METER_RESOLUTION * step.old
                )
                low_enough[step.well] = step.new + bias + slack
        lagging: dict[str, str] = {}
        for _ in attempts(writes.follow_within, self._stop):
            for well in list(low_enough):
                reading = try_read(self._reader, well)
                if reading.measured is None:
                    lagging[well] = f"the measured rate of {well} is unknown: {reading.problem}"
                    break
                if reading.measured > low_enough[well]:
                    lagging[well] = (
                        f"the measured rate of {well} has not followed: it is {reading.measured:.5g}"
                    )
                else:
                    del low_enough[well]
            if not low_enough:
                return
        _refuse_if(
            chain(self._out_of_time(), (cause for well, cause in lagging.items() if well in low_enough))
        )
