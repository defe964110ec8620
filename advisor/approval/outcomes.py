"""Records how an approval ended."""

import logging
from datetime import datetime

from advisor.approval.lapse import has_lapsed
from advisor.field.recommendation import Status
from advisor.store.audit import DAEMON
from advisor.store.records import ApprovalState, StepState
from advisor.store.store import Store

log = logging.getLogger(__name__)

_STATUS = {
    ApprovalState.APPLIED: Status.APPLIED,
    ApprovalState.PARTLY_APPLIED: Status.PARTLY_APPLIED,
    ApprovalState.FAILED: Status.FAILED,
    ApprovalState.NOT_FOLLOWED: Status.EXPIRED,
    ApprovalState.LAPSED: Status.EXPIRED,
}


def close(store: Store, advice_id: int, state: ApprovalState, outcome: str, now: datetime) -> None:
    with store.transaction():
        if store.approvals.state(advice_id) not in _STATUS:
            store.totals.add("approvals", state)
        store.approvals.skip_planned_steps(advice_id)
        store.approvals.update(advice_id, state=state, finished=now, outcome=outcome)
        store.advice.update(
            advice_id, status=_STATUS[state], reason=None if state is ApprovalState.APPLIED else outcome
        )
        store.audit.append(now, DAEMON, state, outcome, advice_id=advice_id)
    level = logging.INFO if state is ApprovalState.APPLIED else logging.WARNING
    log.log(level, "recommendation %d is %s: %s", advice_id, state, outcome)


def close_by_steps(store: Store, advice_id: int, cause: str | None, now: datetime) -> None:
    """The state follows from what is stored about each step, so it cannot claim more than was seen."""
    with store.transaction():
        approval = store.approvals.get(advice_id)
        assert approval is not None
        applied = [step.well for step in approval.steps if step.state is StepState.APPLIED]
        unknown = [step for step in approval.steps if step.state is StepState.UNKNOWN]
        keyed_in = approval.mode == "off"
        if len(applied) == len(approval.steps):
            state = ApprovalState.APPLIED
        elif applied or any(step.read_back is not None for step in unknown):
            state = ApprovalState.PARTLY_APPLIED
        else:
            state = ApprovalState.NOT_FOLLOWED if keyed_in else ApprovalState.FAILED
        sentences = [
            f"{len(applied)} of {len(approval.steps)} setpoints were {'keyed in' if keyed_in else 'applied'}."
        ]
        sentences += [f"Check {step.well} in the control system." for step in unknown]
        close(store, advice_id, state, " ".join(filter(None, (*sentences, cause))), now)


def lapse_overdue(store: Store, now: datetime) -> None:
    """Call inside a transaction."""
    for approval in store.approvals.in_state(ApprovalState.NEEDS_SECOND, ApprovalState.WAITING):
        if has_lapsed(approval, now):
            waited_for = (
                "The daemon did not begin"
                if approval.state is ApprovalState.WAITING
                else "No second person agreed"
            )
            close(
                store,
                approval.advice_id,
                ApprovalState.LAPSED,
                f"{waited_for} in time. Nothing was written.",
                now,
            )
            store.state.request_cycle("lapse")


def note_plant_changed(store: Store, reason: str, trigger: str, now: datetime) -> None:
    """Advice that starts from the earlier state is void, so ask for new."""
    with store.transaction():
        store.advice.supersede_pending(reason, now)
        for approval in store.approvals.in_state(ApprovalState.WAITING):
            close(store, approval.advice_id, ApprovalState.FAILED, f"{reason} Nothing was written.", now)
        store.state.put_plant_changed(now)
        store.state.request_cycle(trigger)
