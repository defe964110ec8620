"""In mode "off", notes from a snapshot whether the approved values were keyed in, and may still be."""

from datetime import datetime

from advisor.approval.checks import LimitCheck
from advisor.approval.outcomes import close_by_steps
from advisor.field.snapshot import Snapshot
from advisor.settings.root import Settings
from advisor.store.audit import DAEMON
from advisor.store.records import Approval, ApprovalState, Step, StepState
from advisor.store.store import Store

# People round what they key in: this share of the move, either way, still counts.
_ROUNDING_SHARE = 0.1


def note_followed(store: Store, settings: Settings, snapshot: Snapshot, now: datetime) -> None:
    if not store.approvals.in_state(ApprovalState.KEYING_IN):
        return
    setpoints = {name: well.setpoint for well in snapshot.wells for name in store.names.every(well.name)}
    with store.transaction():
        for approval in store.approvals.in_state(ApprovalState.KEYING_IN):
            if approval.plan.units != settings.field.units:
                close_by_steps(store, approval.advice_id, "The field's units were changed.", now)
                continue
            followed = [
                _note_step(store, approval, step, setpoints.get(step.well), now) for step in approval.steps
            ]
            if all(followed) or abs(now - approval.given) >= settings.writes.key_in_within:
                close_by_steps(store, approval.advice_id, None, now)
            elif objections := _against_the_rest(store, approval, followed, snapshot):
                close_by_steps(store, approval.advice_id, f"Raise no more wells: {objections}.", now)


def _against_the_rest(store: Store, approval: Approval, followed: list[bool], now: Snapshot) -> str:
    """The console must not go on asking for increases whose gas has gone."""
    awaited = [step for step, done in zip(approval.steps, followed, strict=True) if not done]
    raised = [step.well for step in awaited if step.new > step.old]
    then = store.advice.snapshot(approval.advice_id)
    if not raised or [well.name for well in then.wells] != [well.name for well in now.wells]:
        return ""
    limits = LimitCheck(approval.plan, then, now, {step.well: step.new for step in approval.steps})
    return "; ".join(limits.objections(raised))


def _note_step(store: Store, approval: Approval, step: Step, setpoint: float | None, now: datetime) -> bool:
    if step.state is StepState.APPLIED or setpoint is None:
        return step.state is StepState.APPLIED
    followed = abs(setpoint - step.new) <= _ROUNDING_SHARE * abs(step.new - step.old)
    state = StepState.APPLIED if followed else StepState.NOT_APPLIED
    seen = step.model_copy(update={"state": state, "read_back": setpoint, "time": now})
    store.approvals.update_step(approval.advice_id, seen)
    if followed:
        store.audit.append(
            now,
            DAEMON,
            "keyed_in",
            advice_id=approval.advice_id,
            well=step.well,
            old=step.old,
            new=setpoint,
            unit=approval.plan.units.gas,
        )
    return followed
