"""Recommendations, and what goes with them."""

from datetime import datetime
from typing import Annotated, Any

from fastapi import APIRouter, Query
from fastapi.responses import JSONResponse

from advisor.field.recommendation import Status
from advisor.service.proofs import Proof
from advisor.service.replay import Replay
from advisor.store.advice import NotFound
from advisor.store.records import Headline
from advisor.web import standing
from advisor.web.access import ApiReader
from advisor.web.api.documents import AdviceDocument, FailedCycleDocument, NextTests, Preview, TripTable
from advisor.web.queries import PAGE_SIZE, Limit, in_utc

router = APIRouter(tags=["advice"])

_DOCUMENT: dict[int | str, dict[str, Any]] = {200: {"model": AdviceDocument | FailedCycleDocument}}


@router.get("/recommendations")
def recommendations(
    visit: ApiReader,
    status: Status | None = None,
    since: datetime | None = None,
    until: datetime | None = None,
    before: int | None = None,
    limit: Limit = PAGE_SIZE,
) -> list[Headline]:
    """Newest first. For the next page, pass the last id as `before`."""
    zone = visit.show.zone
    return visit.store.advice.headlines(
        visit.now,
        limit=limit,
        before_id=before,
        status=status,
        since=in_utc(since, "since", zone),
        until=in_utc(until, "until", zone),
    )


@router.get("/recommendations/latest", responses=_DOCUMENT)
def latest_recommendation(visit: ApiReader) -> JSONResponse:
    """What the last good cycle made or confirmed, whatever has become of it."""
    entry = visit.store.advice.latest(visit.now)
    if entry is None:
        raise NotFound("no cycle has succeeded yet")
    return JSONResponse(entry.document())


@router.get("/recommendations/{advice_id}", responses=_DOCUMENT)
def recommendation(visit: ApiReader, advice_id: int) -> JSONResponse:
    """One entry of the history in full, with its approval and what was written."""
    return JSONResponse(visit.store.advice.get(advice_id, visit.now).document())


@router.get("/recommendations/{advice_id}/preview")
def preview(visit: ApiReader, advice_id: int, well: Annotated[list[str] | None, Query()] = None) -> Preview:
    """Gain and limits if only the named wells were moved. Stores nothing."""
    plan = visit.runtime.approval_service.preview(advice_id, visit.now, well)
    chosen = plan.recommendation
    return Preview(value=chosen.value, limits=chosen.limits, steps=plan.steps, problems=plan.problems)


@router.get("/recommendations/{advice_id}/replay")
def replay(visit: ApiReader, advice_id: int) -> Replay:
    """Solves again from the stored inputs, which takes as long as a cycle. Stores nothing."""
    return standing.replay(visit, advice_id)


@router.get("/trips")
def trips(visit: ApiReader) -> TripTable:
    """The best allocations at other gas supplies, and the order in which to cut and restore wells."""
    entry, advice = standing.newest_advice(visit)
    if entry is None or advice is None or advice.supply_plan is None:
        raise NotFound("the newest advice has no trip table")
    plan, wells = advice.supply_plan, tuple(well.name for well in advice.wells)
    return TripTable(**dict(plan), advice_id=entry.id, wells=wells, restore_order=plan.cut_order[::-1])


@router.get("/routing")
def routing(visit: ApiReader) -> standing.Routing:
    """Each well's manifold, and a better routing that no operator has confirmed yet."""
    return standing.routing(visit, *standing.newest_advice(visit))


@router.get("/next-tests")
def next_tests(visit: ApiReader) -> NextTests:
    """The well tests that should improve the advice most, best first."""
    entry, advice = standing.newest_advice(visit)
    return NextTests(advice_id=entry.id if entry else None, tests=advice.next_tests if advice else ())


@router.get("/proof")
def proof(visit: ApiReader) -> list[Proof]:
    """Predicted against realised gain for applied advice, newest first."""
    return visit.runtime.proofs()
