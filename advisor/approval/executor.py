"""The daemon's side of an approval: claims it once, carries it out, and settles what a crash left open."""

import logging
import threading
from collections.abc import Callable
from datetime import UTC, datetime

from advisor.approval.journal import Clock, Journal
from advisor.approval.lapse import has_lapsed, uptime_s
from advisor.approval.outcomes import lapse_overdue
from advisor.approval.sequence import WriteSequence
from advisor.approval.waiting import read_back, try_read
from advisor.field.errors import AdvisorError, InputError
from advisor.field.recommendation import Status
from advisor.plant.historian import Historian
from advisor.plant.read_back import SetpointReader
from advisor.settings.root import Settings
from advisor.store.audit import DAEMON
from advisor.store.database import DatabaseFailure
from advisor.store.leadership import NotLeader
from advisor.store.records import Approval, ApprovalState, Step, StepState, is_within
from advisor.store.store import Store

log = logging.getLogger(__name__)

_LOOK_FOR_LATE_WRITES_EVERY_S = 5.0


def _now() -> datetime:
    return datetime.now(UTC)


class Executor:
    def __init__(
        self,
        store: Store,
        stop: threading.Event,
        historian_for: Callable[[Settings, Store], Historian],
        clock: Clock = _now,
    ) -> None:
        self._historian_for = historian_for
        self._store = store
        self._stop = stop
        self._clock = clock
        self._one_at_a_time = threading.Lock()
        self._next_look_s = 0.0

    def poll(self, settings: Settings) -> None:
        """For the leader, every second. Blocks while it writes, and only reads when there is nothing to do.

        Raises DatabaseFailure or NotLeader; whichever daemon polls next settles what that left open.
        """
        store = self._store
        with self._one_at_a_time:
            self.settle(settings)
            store.advice.expire(self._clock())
            open_approvals = store.approvals.in_state(ApprovalState.NEEDS_SECOND, ApprovalState.WAITING)
            if any(has_lapsed(approval, self._clock()) for approval in open_approvals):
                with store.leadership.fenced():
                    lapse_overdue(store, self._clock())
            any_waiting = any(approval.state is ApprovalState.WAITING for approval in open_approvals)
            if any_waiting or uptime_s() >= self._next_look_s:
                self._look_for_late_writes(settings)
            if any_waiting and not self._stop.is_set() and (approval := self._claim()):
                self._carry_out(approval, settings)

    def settle(self, settings: Settings) -> None:
        """Record what became of a sequence that was cut short. It reads back, and never resumes."""
        for approval in self._store.approvals.in_state(ApprovalState.APPLYING):
            journal = self._journal(approval, settings)
            for step in approval.steps:
                if step.state is StepState.WRITING:
                    setpoint = None
                    if reader := _reader_for(approval, step, settings, self._clock):
                        with reader:
                            setpoint = read_back(reader, journal, step, settings.writes, self._stop)
                    journal.seen(step, setpoint, "the sequence was interrupted")
            journal.finish("The sequence was interrupted, and has not been resumed.")

    def _claim(self) -> Approval | None:
        """An approval leaves WAITING here and never returns to it, so it is used once."""
        store = self._store
        with store.leadership.fenced():
            lapse_overdue(store, self._clock())
            approval = next(iter(store.approvals.in_state(ApprovalState.WAITING)), None)
            if approval is not None:
                store.approvals.update(approval.advice_id, state=ApprovalState.APPLYING)
                store.advice.update(approval.advice_id, status=Status.APPLYING)
                store.audit.append(self._clock(), DAEMON, "begin", advice_id=approval.advice_id)
            return approval

    def _carry_out(self, approval: Approval, settings: Settings) -> None:
        log.info("carrying out recommendation %d, approved by %s", approval.advice_id, approval.approved_by)
        cause = None
        try:
            if {approval.mode, settings.writes.mode} != {"after_approval"}:
                cause = "Refused: writes are off."
            elif (
                self._store.advice.get(approval.advice_id, self._clock()).fingerprint
                != settings.fingerprint()
            ):
                cause = "Refused: the settings have changed since the advice."
            else:
                historian = self._historian_for(settings, self._store)
                WriteSequence(self._store, settings, approval, historian, self._stop, self._clock).run()
        except (DatabaseFailure, NotLeader):
            raise
        except AdvisorError as refusal:
            cause = f"Stopped: {refusal}."
            stored = self._store.approvals.get(approval.advice_id)
            if stored and any(step.state is StepState.WRITING for step in stored.steps):
                # Its outcome is unrecorded, which is for `settle`.
                raise
        self._journal(approval, settings).finish(cause)

    def _look_for_late_writes(self, settings: Settings) -> None:
        for approval in self._store.approvals.in_doubt():
            for step in approval.steps:
                if step.in_doubt_until is not None:
                    self._look_again(approval, step, step.in_doubt_until, settings)
                    self._next_look_s = uptime_s() + _LOOK_FOR_LATE_WRITES_EVERY_S

    def _look_again(self, approval: Approval, step: Step, until: datetime, settings: Settings) -> None:
        journal = self._journal(approval, settings)
        reader = _reader_for(approval, step, settings, self._clock)
        if reader is None:
            journal.end_doubt(step)
            return
        with reader:
            setpoint = try_read(reader, step.well).setpoint
        if setpoint is None:
            return
        if journal.has_landed(step, setpoint) or step.read_back is None:
            with self._store.leadership.fenced():
                journal.seen(step, setpoint, "read again later")
                journal.finish(f"The sequence had stopped at {step.well}, which was read again later.")
        elif not is_within(self._clock(), until - settings.writes.late_write_within, until):
            journal.end_doubt(step)

    def _journal(self, approval: Approval, settings: Settings) -> Journal:
        return Journal(self._store, approval, settings, self._clock)


def _reader_for(approval: Approval, step: Step, settings: Settings, clock: Clock) -> SetpointReader | None:
    """None if the settings have changed so much that a reading would say nothing about this step."""
    if approval.plan.units != settings.field.units or all(well.name != step.well for well in settings.wells):
        return None
    try:
        return SetpointReader(settings, clock)
    except InputError:
        return None
