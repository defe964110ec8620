"""The field as the last good cycle left it, joined up for both the pages and the API."""

import threading
from functools import lru_cache

from advisor.field.errors import Refusal
from advisor.field.inputs import AdviceInputs
from advisor.field.recommendation import Recommendation, RoutingAdvice, WellAdvice
from advisor.field.snapshot import WellState
from advisor.field.value import Value
from advisor.field.valves import Diagnosis
from advisor.field.well_model import WellModel
from advisor.field.wells import WellLock
from advisor.service.replay import Replay
from advisor.store.advice import NotFound
from advisor.store.records import StoredAdvice
from advisor.store.store import Store
from advisor.web.request import WebRequest

_REPLAYING = threading.Lock()


class WellOverview(Value):
    name: str
    min_rate: float
    max_rate: float
    can_stop_lift: bool
    manifold: str | None
    locked_in_settings: bool
    lock: WellLock | None
    # Each is null until a cycle has seen the well.
    state: WellState | None
    advice: WellAdvice | None
    model: WellModel | None
    # Only for a well with valves in its settings.
    diagnosis: Diagnosis | None = None


class Routing(Value):
    # Each well's manifold, as operators have confirmed it or else as configured.
    present: dict[str, str]
    # Null once it has been confirmed.
    proposal: RoutingAdvice | None
    advice_id: int | None


def newest_advice(request: WebRequest) -> tuple[StoredAdvice, Recommendation] | tuple[None, None]:
    """Nothing if the units have since been changed, as its figures would be misread."""
    entry = request.store.advice.latest(request.now)
    if entry and entry.recommendation and entry.recommendation.units is request.settings.field.units:
        return entry, entry.recommendation
    return None, None


@lru_cache(maxsize=1)
def _inputs_of(store: Store, newest_cycle: int) -> AdviceInputs | None:
    """Parsing a large field's models takes longer than the rest of a page, so it is done once a cycle."""
    return store.cycles.latest_inputs()


def wells(request: WebRequest, advice: Recommendation | None) -> list[WellOverview]:
    with request.store.reading():
        cycle = request.store.cycles.latest_good()
        inputs = _inputs_of(request.store, cycle.id) if advice and cycle else None
        locks = {lock.well: lock for lock in request.store.locks.active(request.now)}
        manifolds = request.actions.routing()
    advised = {well.name: well for well in advice.wells} if advice else {}
    states = {well.name: well for well in inputs.snapshot.wells} if inputs else {}
    models = {model.name: model for model in inputs.calibration.models} if inputs else {}
    diagnoses = {each.well: each for each in inputs.diagnoses} if inputs else {}
    return [
        WellOverview(
            name=well.name,
            min_rate=well.min_rate,
            max_rate=well.max_rate,
            can_stop_lift=well.can_stop_lift,
            manifold=manifolds.get(well.name),
            locked_in_settings=well.locked,
            lock=locks.get(well.name),
            state=states.get(well.name),
            advice=advised.get(well.name),
            model=models.get(well.name),
            diagnosis=diagnoses.get(well.name),
        )
        for well in request.settings.wells
    ]


def well(request: WebRequest, advice: Recommendation | None, name: str) -> WellOverview:
    for found in wells(request, advice):
        if found.name == name:
            return found
    raise NotFound(f"there is no well {name} in the settings")


def routing(request: WebRequest, entry: StoredAdvice | None, advice: Recommendation | None) -> Routing:
    present = request.actions.routing()
    proposal = advice.routing if advice else None
    if entry and proposal and any(present.get(move.well) != move.recommended for move in proposal.moves):
        return Routing(present=present, proposal=proposal, advice_id=entry.id)
    return Routing(present=present, proposal=None, advice_id=None)


def replay(request: WebRequest, advice_id: int) -> Replay:
    """One at a time, since each is a whole solve that competes with the cycle."""
    if not _REPLAYING.acquire(blocking=False):
        raise Refusal("another replay is running: try again when it has finished")
    try:
        return request.runtime.replay(advice_id)
    finally:
        _REPLAYING.release()
