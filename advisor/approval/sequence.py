"""Carries out one stored approval. The only module that holds a writer."""

import threading
from collections.abc import Iterable, Iterator, Mapping
from itertools import chain

from advisor.approval.checks import answers_trip
from advisor.approval.journal import Clock, Journal
from advisor.approval.lapse import uptime_s
from advisor.approval.pre_write import PreWriteCheck, PreWriteReader
from advisor.approval.roles import Forbidden, Principal, require_role
from advisor.approval.waiting import lagging_meters, meter_targets, read_back
from advisor.field.errors import Refusal
from advisor.plant.errors import WriteRefused, WriteUncertain
from advisor.plant.historian import Historian
from advisor.plant.writer import SetpointWriter
from advisor.settings.root import Settings
from advisor.store.records import Approval, Step, StepState
from advisor.store.store import Store
from advisor.store.users import Role

# A look at the plant that is older than this, as after a freeze, no longer justifies a write.
_FRESH_S = 15.0
# A node with a step rounds; beyond this share the result is not the value that was approved.
_LARGEST_ROUNDING = 0.02
_OBJECTIONS_SHOWN = 5


def _refuse_if(objections: Iterable[str]) -> None:
    found = list(dict.fromkeys(objections))
    if found:
        more = [f"and {len(found) - _OBJECTIONS_SHOWN} more"] if len(found) > _OBJECTIONS_SHOWN else []
        raise Refusal("; ".join(found[:_OBJECTIONS_SHOWN] + more))


class WriteSequence:
    """Used once, on an approval that the executor has just claimed. Any failure ends it with a Refusal."""

    def __init__(
        self,
        store: Store,
        settings: Settings,
        approval: Approval,
        historian: Historian,
        stop: threading.Event,
        clock: Clock,
    ) -> None:
        self._store, self._settings, self._approval = store, settings, approval
        self._stop, self._clock, self._fingerprint = stop, clock, settings.fingerprint()
        self._journal = Journal(store, approval, settings, clock)
        self._reader, self._writer = PreWriteReader(settings, clock), SetpointWriter(settings)
        self._check = PreWriteCheck(store, settings, approval, historian, self._reader, self._journal, clock)
        self._deadline = (
            uptime_s() + (settings.writes.lapse_after + settings.writes.follow_within).total_seconds()
        )
        self._routing, self._first_beat = store.state.routing(), store.state.heartbeat()

    def run(self) -> None:
        steps, writes = self._approval.steps, self._settings.writes
        decreases = [step for step in steps if step.new < step.old]
        increases = [step for step in steps if step.new > step.old]
        # In a trip the cuts wait for nothing but their own wells. The rest is checked before any increase.
        trip = answers_trip(self._approval.plan)
        with self._reader, self._writer:
            _refuse_if(self._records_against({step.well for step in steps}))
            _refuse_if(self._check.wells(decreases if trip else steps))
            to_send = self._values_to_send()
            if not trip:
                _refuse_if(self._check.field(steps, to_send))
            targets = meter_targets(self._reader, decreases, writes) if increases else {}
            for step in decreases:
                self._write(step, to_send[step.well])
            if not increases:
                return
            self._wait_for_meters(targets)
            if trip:
                _refuse_if(self._check.field(increases, to_send))
            self._wait_for_meters(meter_targets(self._reader, self._check.earlier_cuts, writes))
            for step in increases:
                self._write(step, to_send[step.well])

    def _wait_for_meters(self, targets: Mapping[str, float]) -> None:
        if lagging := lagging_meters(
            self._reader, targets, self._settings.writes, self._stop, self._check.supply
        ):
            _refuse_if(chain(self._out_of_time(), lagging))

    def _values_to_send(self) -> dict[str, float]:
        """Refuses the whole change unless every node can take its value."""
        to_send = {}
        for step in self._approval.steps:
            _refuse_if(self._out_of_time())
            to_send[step.well] = rate = self._writer.representable(step.well, step.new)
            if abs(rate - step.new) > _LARGEST_ROUNDING * step.new:
                raise Refusal(f"the setpoint of {step.well} cannot hold {step.new:.7g}, only {rate:.7g}")
        return to_send

    def _write(self, step: Step, rate: float) -> None:
        _refuse_if(self._out_of_time())
        _refuse_if(self._check.increase(step) if step.new > step.old else self._check.wells([step]))
        looked_s = uptime_s()
        with self._store.leadership.fenced():
            _refuse_if(self._records_against({step.well}))
            step = self._journal.intend(step, rate)
        uncertainty = None
        try:
            self._writer.write(step.well, step.new, guard=lambda: self._last_guard(looked_s))
        except WriteRefused as refusal:
            self._journal.refused(step, str(refusal))
            raise
        except WriteUncertain as doubt:
            uncertainty = str(doubt)
        setpoint = read_back(self._reader, self._journal, step, self._settings.writes, self._stop)
        step = self._journal.seen(step, setpoint, uncertainty)
        if uncertainty or step.state is not StepState.APPLIED:
            raise Refusal(step.note)
        self._check.note_written(step)

    def _last_guard(self, looked_s: float) -> None:
        """Runs between connecting and sending."""
        if not self._store.leadership.is_leader():
            raise WriteRefused("this daemon no longer leads")
        if uptime_s() - looked_s > _FRESH_S:
            raise WriteRefused("the daemon or the server stalled between the check and the write")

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
