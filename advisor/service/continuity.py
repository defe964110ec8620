"""What one cycle takes over from those before it, so that advice is steady and simulations are few."""

import math
from datetime import datetime, timedelta
from enum import StrEnum

from pydantic import JsonValue

from advisor.advise.recommend import Advice
from advisor.field.inputs import AdviceInputs
from advisor.field.limits import Stream
from advisor.field.recommendation import Recommendation, RoutingAdvice, Status
from advisor.field.snapshot import Snapshot
from advisor.field.value import Instant, Value
from advisor.settings.root import Settings
from advisor.store.store import Store

_ROUTING_EVERY = timedelta(days=1)
# For about a shift, the schedule does not offer again what an operator has turned down.
_REJECTION_STANDS = timedelta(hours=12)
# The page shows the gain first stated, so advice is only reaffirmed while that stays about true.
_GAIN_DRIFT = 0.1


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
        return {well.name: well.recommended for well in earlier.wells} if earlier and earlier.moves else None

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
        if (
            latest is None
            or latest.recommendation is None
            or not _same(latest.recommendation, recommendation)
        ):
            return None
        if latest.status is Status.REJECTED:
            recent = self._now - (latest.decided or latest.created) < _REJECTION_STANDS
            return latest.id if recent and self._trigger == Trigger.SCHEDULE else None
        return latest.id

    def _routing_study(self, routing: dict[str, str]) -> _RoutingStudy | None:
        saved = self._store.state.get("routing_study")
        study = None if saved is None else _RoutingStudy.model_validate(saved)
        if study is None or (study.fingerprint, study.routing) != (self._fingerprint, routing):
            return None
        return study if abs(self._now - study.time) < _ROUTING_EVERY else None

    def _well_names(self) -> list[str]:
        return [well.name for well in self._settings.wells]


def _same(earlier: Recommendation, later: Recommendation) -> bool:
    def essentials(advice: Recommendation) -> object:
        wells = [(well.name, well.current, well.recommended, well.action) for well in advice.wells]
        return wells, advice.restores_limits, advice.routing and advice.routing.moves

    same_gain = math.isclose(earlier.value.gain, later.value.gain, rel_tol=_GAIN_DRIFT)
    return same_gain and essentials(earlier) == essentials(later)
