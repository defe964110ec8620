"""What one cycle takes over from those before it, so that advice is steady and simulations are few."""

from datetime import datetime, timedelta
from enum import StrEnum

from pydantic import JsonValue

from advisor.advise.hysteresis import keeps_its_id
from advisor.advise.recommend import Advice
from advisor.field.inputs import AdviceInputs, RunningStepTest
from advisor.field.limits import Stream
from advisor.field.recommendation import Recommendation, RoutingAdvice, Status
from advisor.field.snapshot import Snapshot
from advisor.field.value import Instant, Value
from advisor.settings.root import Settings
from advisor.store.records import StepState
from advisor.store.store import Store

_ROUTING_EVERY = timedelta(days=1)
_QUIET_BEFORE_STEP, _PAUSE_AFTER_REJECTION = timedelta(days=1), timedelta(days=7)
_LONGEST_STEP_TEST = timedelta(days=14)
_RECENT_DECISIONS = 5


class Trigger(StrEnum):
    """Why a cycle runs. Operators' orders, such as a lock, name themselves."""

    START = "start"
    SCHEDULE = "schedule"
    SUPPLY = "supply"
    RELOAD = "reload"
    RETRY = "retry"
    COMMAND = "command"
    ROUTING_STUDY = "routing_study"


class _RoutingStudy(Value):
    time: Instant
    fingerprint: str
    routing: dict[str, str]
    advice: RoutingAdvice | None


class Continuity:
    def __init__(self, settings: Settings, store: Store, trigger: str, now: datetime) -> None:
        self._settings, self._store, self._trigger, self._now = settings, store, trigger, now
        self._fingerprint = settings.fingerprint()
        latest = store.advice.latest(now)
        self._latest = latest if latest and latest.fingerprint == self._fingerprint else None

    def memory(self) -> JsonValue:
        """Kept across a change of settings too: the solver checks it against fresh simulations."""
        saved = self._store.state.get("solver_memory") or {}
        return saved.get("memory") if saved.get("wells") == self._well_names() else None

    def earlier_rates(self) -> dict[str, float] | None:
        earlier = self._latest.recommendation if self._latest else None
        return (
            {well.name: well.recommended for well in earlier.wells}
            if earlier and earlier.moves and not earlier.step_test
            else None
        )

    def running_step_test(self) -> RunningStepTest | None:
        """It ends with its return, or when an operator turns that down."""
        applied = self._store.approvals.applied(self._now - _LONGEST_STEP_TEST, limit=_RECENT_DECISIONS)
        step = next((one for one in reversed(applied) if one.plan.step_test), None)
        if step is None or step.plan.step_test is None or step.plan.step_test.stage != "step":
            return None
        since = step.finished or step.given
        if self._step_test_rejected(since) or step.plan.units != self._settings.field.units:
            return None
        rates = {one.well: (one.old, one.new) for one in step.steps if one.state is StepState.APPLIED}
        return RunningStepTest(details=step.plan.step_test, since=since, rates=rates)

    def may_step(self) -> bool:
        """Not while the gauges are still showing the last moves, nor soon after an operator's no."""
        is_quiet = not self._store.approvals.applied(self._now - _QUIET_BEFORE_STEP, limit=1)
        return is_quiet and not self._step_test_rejected(self._now - _PAUSE_AFTER_REJECTION)

    def _step_test_rejected(self, since: datetime) -> bool:
        rejected = self._store.advice.page(
            self._now, status=Status.REJECTED, since=since, limit=_RECENT_DECISIONS
        )
        return any(one.recommendation and one.recommendation.step_test for one in rejected)

    def routing_is_due(self, snapshot: Snapshot, routing: dict[str, str]) -> bool:
        """The search is slow, so it never delays a cycle that someone is waiting for."""
        if not any(len(well.routes) > 1 for well in self._settings.wells):
            return False
        if self._trigger != Trigger.SCHEDULE:
            return self._trigger == Trigger.ROUTING_STUDY
        wanted = self._settings.optimizer.routing_simulations > 0 and self._routing_study(routing) is None
        return wanted and not self._supply_changed(snapshot)

    def _supply_changed(self, snapshot: Snapshot) -> bool:
        """A scheduled cycle may be the first to see a trip."""
        earlier = self._store.cycles.latest_inputs()
        before = {limit.name: limit.limit for limit in earlier.snapshot.limits} if earlier else {}
        return any(
            self._settings.schedule.is_sharp_change(before[limit.name], limit.limit)
            for limit in snapshot.limits
            if limit.stream is Stream.LIFT_GAS and limit.name in before
        )

    def carry_over(self, inputs: AdviceInputs, advice: Advice) -> Recommendation:
        """Keep what the next cycle needs, and give this one the last routing study if it made none."""
        state, recommendation = self._store.state, advice.recommendation
        state.put("solver_memory", {"wells": self._well_names(), "memory": advice.memory})
        if inputs.search_routing:
            made = _RoutingStudy(
                time=self._now,
                fingerprint=self._fingerprint,
                routing=inputs.routing,
                advice=recommendation.routing,
            )
            state.put("routing_study", made.model_dump(mode="json"))
            return recommendation
        study = self._routing_study(inputs.routing)
        return recommendation.model_copy(update={"routing": study and study.advice})

    def reaffirmed(self, recommendation: Recommendation) -> int | None:
        """The id of the last advice, if this is practically the same."""
        # Read again: someone may have decided on it while the cycle ran.
        latest = self._latest and self._store.advice.get(self._latest.id, self._now)
        if latest is None or latest.recommendation is None:
            return None
        decided_ago, scheduled = (
            self._now - (latest.decided or latest.created),
            self._trigger == Trigger.SCHEDULE,
        )
        stands = keeps_its_id(latest.recommendation, latest.status, decided_ago, recommendation, scheduled)
        return latest.id if stands else None

    def _routing_study(self, routing: dict[str, str]) -> _RoutingStudy | None:
        saved = self._store.state.get("routing_study")
        study = None if saved is None else _RoutingStudy.model_validate(saved)
        if study is None or (study.fingerprint, study.routing) != (self._fingerprint, routing):
            return None
        return study if abs(self._now - study.time) < _ROUTING_EVERY else None

    def _well_names(self) -> list[str]:
        return [well.name for well in self._settings.wells]
