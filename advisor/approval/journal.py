"""The record of a write sequence. Only the leading daemon can add to it."""

from collections.abc import Callable
from datetime import datetime
from functools import cached_property

from advisor.approval.outcomes import close_by_steps, note_plant_changed
from advisor.approval.tolerances import has_landed, is_at_old_rate
from advisor.settings.root import Settings
from advisor.store.audit import DAEMON
from advisor.store.records import Approval, Step, StepState
from advisor.store.store import Store

Clock = Callable[[], datetime]


class Journal:
    def __init__(self, store: Store, approval: Approval, settings: Settings, clock: Clock) -> None:
        self._store = store
        self._advice_id = approval.advice_id
        self._unit = approval.plan.units.gas
        self._writes = settings.writes
        self._max_rates = {well.name: well.max_rate for well in settings.wells}
        self._clock = clock

    def intend(self, step: Step, sent: float) -> Step:
        """Durable before anything is sent, so that after a crash the write is known to be possible."""
        with self._store.leadership.fenced():
            # From here on, a value seen in this well cannot be credited to an earlier write.
            for earlier in self._store.approvals.in_doubt():
                for doubted in earlier.steps:
                    if doubted.well == step.well and doubted.in_doubt_until:
                        ended = doubted.model_copy(update={"in_doubt_until": None})
                        self._store.approvals.update_step(earlier.advice_id, ended)
            return self._record(step, "write_intent", StepState.WRITING, None, sent=sent)

    def has_landed(self, step: Step, setpoint: float | None, *, accepted: bool = False) -> bool:
        node_step, max_rate = self._node_steps.get(step.well), self._max_rates.get(step.well, 0.0)
        return has_landed(step, setpoint, node_step, max_rate, accepted=accepted)

    @cached_property
    def _node_steps(self) -> dict[str, float | None]:
        return {well.name: well.setpoint_step for well in self._store.advice.snapshot(self._advice_id).wells}

    def refused(self, step: Step, cause: str) -> Step:
        return self._record(step, "write", StepState.NOT_APPLIED, cause)

    def seen(self, step: Step, setpoint: float | None, cause: str | None = None) -> Step:
        """Judge a write that may have been sent by what its setpoint holds; None if that is unreadable.

        `cause` says why it is not known that the server accepted the write.
        """
        if self.has_landed(step, setpoint, accepted=cause is None):
            return self._record(
                step, "write", StepState.APPLIED, cause, read_back=setpoint, in_doubt_until=None
            )
        state = StepState.NOT_APPLIED if is_at_old_rate(step, setpoint) else StepState.UNKNOWN
        finding = "could not be read back" if setpoint is None else f"reads back as {setpoint:.7g}"
        note = "; ".join(filter(None, (cause, f"{step.well} {finding}")))
        until = step.in_doubt_until or self._clock() + self._writes.late_write_within
        return self._record(step, "write", state, note, read_back=setpoint, in_doubt_until=until)

    def end_doubt(self, step: Step) -> None:
        with self._store.leadership.fenced():
            self._store.approvals.update_step(
                self._advice_id, step.model_copy(update={"in_doubt_until": None})
            )

    def finish(self, cause: str | None) -> None:
        with self._store.leadership.fenced():
            close_by_steps(self._store, self._advice_id, cause, self._clock())
            note_plant_changed(self._store, "The plant has changed since.", "write", self._clock())

    def _record(self, step: Step, action: str, state: StepState, note: str | None, **values: object) -> Step:
        now = self._clock()
        is_first_outcome = step.state is StepState.WRITING
        step = step.model_copy(update={"state": state, "note": note, "time": now, **values})
        with self._store.leadership.fenced():
            self._store.approvals.update_step(self._advice_id, step)
            outcome = f"{state}: {note}" if note else state
            self._store.audit.append(
                now,
                DAEMON,
                action,
                outcome,
                advice_id=self._advice_id,
                well=step.well,
                old=step.old,
                new=step.sent,
                unit=self._unit,
            )
            if is_first_outcome:
                self._store.totals.add("writes", state)
        return step
