"""What people should have heard by now, worked out from the database alone.

So a restart, or a standby that takes over, neither loses nor repeats a message.
"""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta

from advisor.daemon.notifications.receivers import Notification
from advisor.field.recommendation import Status
from advisor.field.snapshot import Snapshot
from advisor.field.value import Instant, Value
from advisor.settings.root import Settings
from advisor.store.records import ApprovalState
from advisor.store.store import Store
from advisor.web.display import Display, limit_name, sentence, whole

# After this, a trip or a failed write is history, and a receiver that was down is not told of it.
_NEWS_FOR = timedelta(hours=12)
_LONGEST_CAUSE = 300
_MOST_WRITES = 10
_STEP_TEST_TITLES = {"step": "a step test is proposed", "return": "a step test is due to end"}
FAILING, WORKING = "failing", "working"


@dataclass(frozen=True)
class NewsItem:
    """A receiver is told when a topic's version is not the one it last heard."""

    topic: str
    version: str
    message: Notification
    # Only for those who last heard this version.
    follows: str | None = None


class _SupplyRecord(Value):
    read: Instant
    fingerprint: str
    supplies: dict[str, float]
    tripped: Instant | None = None
    trip: str = ""


class News:
    def __init__(self, settings: Settings, fingerprint: str, store: Store, now: datetime) -> None:
        self._settings, self._fingerprint, self._store, self._now = settings, fingerprint, store, now
        self._show = Display.of(settings.field, now)

    def items(self) -> list[NewsItem]:
        """The most urgent first."""
        trip = list(self._trip())
        with self._store.reading():
            return [*trip, *self._failed_writes(), *self._cycles(), *self._advice()]

    def _advice(self) -> Iterator[NewsItem]:
        history, now, show = self._store.advice, self._now, self._show
        entry = history.pending(now)
        if entry is None or entry.recommendation is None:
            return
        advice = entry.recommendation
        # The same moves under a new number, as after a long stop, are no news unless something came between.
        settled = history.headlines(now, limit=1, status=Status.NO_CHANGE)
        between = [one.id for one in (*settled, history.latest_decided(now)) if one]
        moves = [(well.name, well.current, well.recommended) for well in advice.moves]
        version = hashlib.sha256(repr((between, moves)).encode()).hexdigest()[:16]
        gain, test = f"Predicted gain: {show.gain(advice.value.gain)}", advice.step_test
        if test and test.stage == "step":
            gain = f"Expected benefit: {show.gain(test.benefit)}"
            gain += f", for a cost of {whole(test.cost)} {show.currency}"
        elif advice.gain_range:
            gain += f" (80% range {show.gain(advice.gain_range.low)} to {show.gain(advice.gain_range.high)})"
        text = f"{entry.summary}\n{gain}.\nNothing changes until an operator approves it in the console."
        path = f"/recommendations/{entry.id}"
        title = _STEP_TEST_TITLES[test.stage] if test else "new advice"
        message = Notification(title, text, "warning" if advice.restores_limits else "info", path)
        yield NewsItem("advice", version, message)

    def _trip(self) -> Iterator[NewsItem]:
        saved = self._store.state.get("notified_supplies")
        record = _SupplyRecord.model_validate(saved) if saved else None
        snapshot = self._store.state.snapshot()
        if snapshot and (record is None or record.read != snapshot.time):
            record = self._compared(record, snapshot)
            self._store.state.put("notified_supplies", record.model_dump(mode="json"))
        if record and record.tripped and self._now - record.tripped < _NEWS_FOR:
            text = f"{record.trip}\nNew advice follows. Until then, the trip table shows what to cut."
            message = Notification("the gas supply has tripped", text, "warning", "/trips")
            yield NewsItem("trip", record.tripped.isoformat(), message)

    def _compared(self, earlier: _SupplyRecord | None, snapshot: Snapshot) -> _SupplyRecord:
        """A cycle stores its snapshot at once, so a trip is told even if no advice comes of it."""
        watched = {limit.name for limit in self._settings.configured_limits() if limit.is_gas_supply_tag}
        limits, show = [limit for limit in snapshot.limits if limit.name in watched], self._show
        supplies = {limit.name: limit.limit for limit in limits}
        record = _SupplyRecord(read=snapshot.time, fingerprint=self._fingerprint, supplies=supplies)
        if earlier is None or earlier.fingerprint != self._fingerprint:
            return record
        before, is_sharp = supplies | earlier.supplies, self._settings.schedule.is_sharp_change
        changed = [limit for limit in limits if is_sharp(before[limit.name], limit.limit)]
        if not changed:
            return record.model_copy(update={"tripped": earlier.tripped, "trip": earlier.trip})
        falls = [
            f"{limit_name(limit)} supply fell from {show.gas(before[limit.name])} to {show.gas(limit.limit)}"
            f" at {show.clock(snapshot.time)}."
            for limit in changed
            if limit.limit < before[limit.name]
        ]
        return record.model_copy(
            update={"tripped": snapshot.time if falls else None, "trip": " ".join(falls)}
        )

    def _failed_writes(self) -> Iterator[NewsItem]:
        bad_ends = (ApprovalState.FAILED, ApprovalState.PARTLY_APPLIED)
        for approval in self._store.periods.approvals_ended(self._now - _NEWS_FOR, None, bad_ends)[
            -_MOST_WRITES:
        ]:
            number = approval.advice_id
            text = (
                f"Recommendation {number}, approved by {approval.approved_by}: {approval.outcome}\n"
                f"Its predicted gain was {self._show.gain(approval.plan.value.gain)}."
            )
            title = f"approved advice {'failed' if approval.state is bad_ends[0] else 'was partly applied'}"
            message = Notification(title, text, "failure", f"/recommendations/{number}")
            yield NewsItem(f"write {number}", approval.state, message)

    def _cycles(self) -> Iterator[NewsItem]:
        enough = self._settings.notifications.after_failed_cycles
        recent = self._store.cycles.page(limit=enough)
        if recent and not recent[0].failed:
            message = Notification("cycles work again", "The advice is up to date.", "success")
            yield NewsItem("cycles", WORKING, message, follows=FAILING)
        elif len(recent) == enough and all(cycle.failed for cycle in recent):
            cause = sentence(recent[0].cause or "")[:_LONGEST_CAUSE]
            text = f"No new advice: {enough} or more cycles in a row have failed.\n{cause}"
            yield NewsItem("cycles", FAILING, Notification("cycles keep failing", text, "failure", "/health"))
