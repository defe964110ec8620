"""What was advised, decided and applied in a period, and what the next shift should know."""

from collections.abc import Sequence
from datetime import datetime, timedelta
from itertools import pairwise
from typing import Any

from advisor.field.errors import InputError
from advisor.field.recommendation import Action
from advisor.field.value import Instant, Value
from advisor.service.gains import gain_on_offer, gain_taken
from advisor.settings.root import Settings
from advisor.store.audit import AuditEntry
from advisor.store.periods import REACHED_THE_PLANT, CycleOutcome
from advisor.store.records import ApprovalState, Headline, StoredAdvice
from advisor.store.store import Store
from advisor.store.tables import LARGEST_ID

USUAL_PERIOD = timedelta(hours=24)
LONGEST_PERIOD = timedelta(days=366)
# Advice from before the period may still stand in it, and is among the last few entries before it.
_ENTRIES_BEFORE = 20
_MOST_LOCKS = 200


class HeldWell(Value):
    well: str
    reason: str


class DueTest(Value):
    well: str
    # None where any rate will do.
    lift_gas: float | None = None
    reason: str


class ShiftReport(Value):
    """Gains are the model's predictions, in money a day. Lists are oldest first."""

    since: Instant
    until: Instant
    cycles: int
    failed_cycles: int
    last_failure: str | None
    # Every recommendation that stood in the period and would have moved a well.
    advised: tuple[Headline, ...]
    decided: tuple[StoredAdvice, ...]
    # Those that reached the plant, in whole or in part.
    applied: tuple[StoredAdvice, ...]
    gain_taken: float
    # Still on offer at the end.
    gain_left: float
    # Money, not money a day: each gain on offer times how long it waited.
    money_left: float
    # These three are as the last good cycle of the period, or before it, left them.
    last_advice: Headline | None
    held: tuple[HeldWell, ...]
    tests_due: tuple[DueTest, ...]
    locks: tuple[AuditEntry, ...]

    def document(self) -> dict[str, Any]:
        return self.model_dump(mode="json", exclude={"decided", "applied"}) | {
            "decided": [_headline(entry).model_dump(mode="json") for entry in self.decided],
            "applied": [entry.document() for entry in self.applied],
        }


def shift_report(
    settings: Settings,
    store: Store,
    now: datetime,
    since: datetime | None = None,
    until: datetime | None = None,
) -> ShiftReport:
    end = min(until or now, now)
    start = since or end - USUAL_PERIOD
    if start >= end:
        raise InputError("the report must start in the past, and before its end")
    if end - start > LONGEST_PERIOD:
        raise InputError(f"a report covers at most {LONGEST_PERIOD.days} days")

    def within(time: datetime | None) -> bool:
        return time is not None and start < time <= end

    def stood(entry: Headline) -> bool:
        return entry.affirmed > start or (entry.id == at_start and start < (entry.expires or start))

    with store.reading():
        history = store.advice
        entries = history.headlines(now, limit=LARGEST_ID, since=start, until=end + timedelta.resolution)
        entries += history.headlines(now, limit=_ENTRIES_BEFORE, until=start)
        entries.reverse()
        cycles = store.periods.cycle_outcomes(entries[0].id, end) if entries else []
        at_start = next((x.advice_id for x in reversed(cycles) if not x.failed and x.ended <= start), None)
        own_cycles = [cycle for cycle in cycles if within(cycle.ended)]
        failures = [cycle.cause for cycle in own_cycles if cycle.failed]
        approvals = store.periods.approvals_ended(start, end, list(ApprovalState))
        applied = [approval for approval in approvals if approval.state in REACHED_THE_PLANT]
        decided = {one.id for one in entries if within(one.decided)} | {one.advice_id for one in approvals}
        whole = {number: history.get(number, now) for number in sorted(decided)}
        last = next((history.get(one.advice_id, now) for one in reversed(cycles) if not one.failed), None)
        advice = last.recommendation if last else None
        locks = [
            e for action in ("lock", "unlock") for e in store.audit.page(limit=_MOST_LOCKS, action=action)
        ]
        return ShiftReport(
            since=start,
            until=end,
            cycles=len(own_cycles),
            failed_cycles=len(failures),
            last_failure=failures[-1] if failures else None,
            advised=tuple(one for one in entries if one.move_count and (one.id in decided or stood(one))),
            decided=tuple(whole.values()),
            applied=tuple(whole[approval.advice_id] for approval in applied),
            gain_taken=sum(map(gain_taken, applied)),
            gain_left=_gain_left(last, end),
            money_left=_money_left(cycles, start, end, settings.advice.valid_for),
            last_advice=last and _headline(last),
            held=tuple(
                HeldWell(well=well.name, reason=well.reason)
                for well in (advice.wells if advice else ())
                if well.action is Action.HOLD
            ),
            tests_due=_tests_due(settings, store, last, end),
            locks=tuple(sorted((entry for entry in locks if within(entry.time)), key=lambda entry: entry.id)),
        )


def _headline(entry: StoredAdvice) -> Headline:
    return Headline(**{name: getattr(entry, name) for name in Headline.model_fields})


def _gain_left(last: StoredAdvice | None, end: datetime) -> float:
    if last is None or last.recommendation is None:
        return 0.0
    approval = last.approval
    taken = gain_taken(approval) if approval and approval.finished and approval.finished <= end else 0.0
    return max(gain_on_offer(last.recommendation) - taken, 0.0)


def _money_left(
    cycles: Sequence[CycleOutcome], start: datetime, end: datetime, valid_for: timedelta
) -> float:
    """A cycle's gain counts until the next good cycle, which follows any write, or until it would expire."""
    good = [(cycle.ended, max(cycle.gain or 0.0, 0.0)) for cycle in cycles if not cycle.failed]
    return sum(
        gain * max((min(later, ended + valid_for) - max(ended, start)) / timedelta(days=1), 0.0)
        for (ended, gain), (later, _) in pairwise([*good, (end, 0.0)])
    )


def _tests_due(
    settings: Settings, store: Store, last: StoredAdvice | None, end: datetime
) -> tuple[DueTest, ...]:
    """Those that would improve the advice, best first, and then wells that have gone untested too long."""
    if last is None or last.recommendation is None or last.thinned:
        return ()
    due = {
        test.well: DueTest(well=test.well, lift_gas=test.lift_gas, reason=test.reason)
        for test in last.recommendation.next_tests
    }
    for model in store.advice.inputs(last.id).calibration.models:
        if model.last_test and end - model.last_test > settings.calibration.stale_after:
            reason = f"its last accepted test is {(end - model.last_test).days} days old"
            due.setdefault(model.name, DueTest(well=model.name, reason=reason))
    return tuple(due.values())
