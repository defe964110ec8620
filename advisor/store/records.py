"""What the store hands back about cycles, advice and approvals."""

from datetime import datetime, timedelta
from enum import StrEnum
from typing import Any, Literal

from pydantic import Field

from advisor.field.recommendation import Recommendation, Status
from advisor.field.value import Instant, Value

# Clocks of two servers may differ by this much. A record further in the future means a clock was set back.
CLOCK_SKEW = timedelta(minutes=1)


def is_within(now: datetime, start: datetime, end: datetime) -> bool:
    return start - CLOCK_SKEW <= now < end


class CycleRun(Value):
    """How one cycle went."""

    trigger: str
    started: Instant
    ended: Instant
    fingerprint: str
    stage_seconds: dict[str, float] = Field(default_factory=dict)
    simulations: int = 0
    failed_simulations: int = 0


class StoredCycle(CycleRun):
    id: int
    # The entry that it made or reaffirmed.
    advice_id: int
    failed: bool
    stage: str | None
    cause: str | None


class StepState(StrEnum):
    PLANNED = "planned"
    # The intent is stored, and the write may have been sent.
    WRITING = "writing"
    APPLIED = "applied"
    NOT_APPLIED = "not_applied"
    # Sent, but the setpoint has not been seen at either its old or its new value.
    UNKNOWN = "unknown"
    NOT_ATTEMPTED = "not_attempted"


class Step(Value):
    """One approved change of one setpoint."""

    well: str
    old: float
    new: float
    state: StepState = StepState.PLANNED
    # `new` as the node can hold it.
    sent: float | None = None
    read_back: float | None = None
    # A write that was not seen to land may still do so, and is looked for until then.
    in_doubt_until: Instant | None = None
    time: Instant | None = None
    note: str | None = None


class ApprovalState(StrEnum):
    NEEDS_SECOND = "needs_second"
    # The daemon has yet to begin.
    WAITING = "waiting"
    APPLYING = "applying"
    # Mode "off": cycles look for the values in the plant.
    KEYING_IN = "keying_in"
    APPLIED = "applied"
    PARTLY_APPLIED = "partly_applied"
    FAILED = "failed"
    NOT_FOLLOWED = "not_followed"
    LAPSED = "lapsed"


class Approval(Value):
    """Advice is approved at most once, so an approval is known by its advice."""

    advice_id: int
    state: ApprovalState
    mode: Literal["off", "after_approval"]
    approved_by: str
    seconded_by: str | None = None
    given: Instant
    # The machine's uptime when it was given, which no clock setting changes.
    uptime: str = ""
    lapses: Instant
    finished: Instant | None = None
    outcome: str | None = None
    # In the order of writing: decreases first.
    steps: tuple[Step, ...]
    # The advice as approved: worked out again if only some wells were.
    plan: Recommendation


class Headline(Value):
    """One line of the history."""

    id: int
    status: Status
    kind: Literal["advice", "revert", "failed_cycle"]
    created: Instant
    # When a cycle last found this advice still right.
    affirmed: Instant
    expires: Instant | None
    fingerprint: str
    # For a failed cycle, its cause.
    summary: str
    gain: float | None
    move_count: int
    simulations: int
    stop: str
    # The advice that this one would undo.
    reverts: int | None
    decided_by: str | None
    decided: Instant | None
    # Why it was rejected, superseded or not carried out.
    reason: str | None
    # Retention has dropped its wells and inputs.
    thinned: bool


class StoredAdvice(Headline):
    # None for a failed cycle.
    recommendation: Recommendation | None
    approval: Approval | None

    def document(self) -> dict[str, Any]:
        """The JSON form that the commands and the API print."""
        document = self.model_dump(
            mode="json", exclude={"recommendation": True, "approval": {"plan", "uptime", "advice_id"}}
        )
        approval = document.pop("approval")
        if self.approval is not None:
            approval |= self.approval.plan.model_dump(mode="json", include={"value", "limits"})
        if self.recommendation is not None:
            body = self.recommendation.model_dump(mode="json")
        else:
            body = {"value": None, "wells": [], "limits": []}
            body |= {"warnings": [self.summary], "cause": self.summary}
        return {**document, **body, "approval": approval}
