"""Metrics of cycles, decisions and writes."""

from collections.abc import Iterable, Iterator, Mapping
from datetime import datetime

from prometheus_client.core import Metric

from advisor.approval.lapse import has_lapsed
from advisor.service.metrics.families import age_s, counter, gauge, summary
from advisor.store.records import ApprovalState, StoredCycle
from advisor.store.store import Store

_STAGES = ("read", "history", "screen", "calibrate", "optimize", "store")
_APPROVAL_ENDS = ("applied", "partly_applied", "failed", "not_followed", "lapsed")
_WAITS = {
    ApprovalState.NEEDS_SECOND: "second_person",
    ApprovalState.WAITING: "daemon",
    ApprovalState.APPLYING: "writes",
    ApprovalState.KEYING_IN: "keying_in",
}


def last_cycle_metrics(last: StoredCycle | None, good: StoredCycle | None, now: datetime) -> Iterator[Metric]:
    yield gauge(
        "last_good_cycle_age_seconds",
        "Since a cycle last succeeded.",
        age_s(now, good.ended if good else None),
    )
    if last is None:
        return
    failed_at = {stage: last.stage == stage for stage in _STAGES}
    yield gauge("last_cycle_failed", "1 for the stage at which the last cycle failed.", failed_at, "stage")
    yield gauge("last_cycle_stage_seconds", "How long its stages took.", last.stage_seconds, "stage")
    yield gauge("last_cycle_simulations", "Its simulations, failed ones too.", last.simulations)


def total_metrics(store: Store) -> Iterator[Metric]:
    totals = store.totals.all()

    def by(name: str, labels: Iterable[str]) -> Mapping[str, float]:
        # A count that first appeared at 1 would be no increase to Prometheus.
        return dict.fromkeys(labels, 0.0) | totals.get(name, {})

    yield counter("cycles", "Cycles.", by("cycles", ("ok", "failed")), "outcome")
    yield counter("cycle_failures", "Failed cycles.", by("cycle_failures", _STAGES), "stage")
    runs, seconds = totals.get("stage_runs"), totals.get("stage_seconds")
    yield summary("cycle_stage_seconds", "Time spent in the stages of all cycles.", runs, seconds, "stage")
    yield counter("simulations", "Simulations, failed ones too.", by("simulations", [""])[""])
    yield counter("simulation_failures", "Failed simulations.", by("failed_simulations", [""])[""])
    yield counter("decisions", "People's decisions.", by("decisions", ("approved", "rejected")), "decision")
    yield counter("approvals", "Approvals that have ended.", by("approvals", _APPROVAL_ENDS), "outcome")
    writes = by("writes", ("applied", "not_applied", "unknown"))
    yield counter("writes", "Setpoint writes, by what was first read back.", writes, "outcome")


def waiting_metrics(store: Store, fingerprint: str, now: datetime) -> Iterator[Metric]:
    since: dict[str, list[datetime]] = {wait: [] for wait in ("decision", *_WAITS.values())}
    approvals = store.approvals.in_state(*_WAITS)
    for approval in approvals:
        is_begun = approval.state in (ApprovalState.APPLYING, ApprovalState.KEYING_IN)
        if is_begun or not has_lapsed(approval, now):
            since[_WAITS[approval.state]].append(approval.given)
    approved = {approval.advice_id for approval in approvals}
    for advice in store.advice.awaiting_decision(now):
        if advice.fingerprint == fingerprint and advice.id not in approved:
            since["decision"].append(advice.created)
    yield gauge(
        "approvals_waiting",
        "Recommendations that wait for someone or something.",
        {wait: len(times) for wait, times in since.items()},
        "awaits",
    )
    yield gauge(
        "approval_age_seconds",
        "How long the oldest of those has waited.",
        {wait: age_s(now, min(times, default=None)) for wait, times in since.items()},
        "awaits",
    )
    doubts = [step for one in store.approvals.in_doubt() for step in one.steps if step.in_doubt_until]
    yield gauge("writes_in_doubt", "Writes that were not seen to land, and still may.", len(doubts))
