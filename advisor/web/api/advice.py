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
from advisor.web import overview
from advisor.web.access import ApiReader
from advisor.web.api.documents import (
    AdviceDocument,
    FailedCycleDocument,
    NextTests,
    Preview,
    ReportDocument,
    TripTable,
)
from advisor.web.pages.report import asked_report
from advisor.web.queries import PAGE_SIZE, PageLimit, in_utc

router = APIRouter(tags=["advice"])

_DOCUMENT: dict[int | str, dict[str, Any]] = {200: {"model": AdviceDocument | FailedCycleDocument}}


@router.get("/recommendations")
def recommendations(
    request: ApiReader,
    status: Status | None = None,
    since: datetime | None = None,
    until: datetime | None = None,
    before: int | None = None,
    limit: PageLimit = PAGE_SIZE,
) -> list[Headline]:
    """Newest first. For the next page, pass the last id as `before`."""
    zone = request.show.zone
    return request.store.advice.headlines(
        request.now,
        limit=limit,
        before_id=before,
        status=status,
        since=in_utc(since, "since", zone),
        until=in_utc(until, "until", zone),
    )


@router.get("/recommendations/latest", responses=_DOCUMENT)
def latest_recommendation(request: ApiReader) -> JSONResponse:
    """What the last good cycle made or confirmed, whatever has become of it."""
    entry = request.store.advice.latest(request.now)
    if entry is None:
        raise NotFound("no cycle has succeeded yet")
    return JSONResponse(entry.document())


@router.get("/recommendations/{advice_id}", responses=_DOCUMENT)
def recommendation(request: ApiReader, advice_id: int) -> JSONResponse:
    """One entry of the history in full, with its approval and what was written."""
    return JSONResponse(request.store.advice.get(advice_id, request.now).document())


@router.get("/recommendations/{advice_id}/preview")
def preview(request: ApiReader, advice_id: int, well: Annotated[list[str] | None, Query()] = None) -> Preview:
    """Gain and limits if only the named wells were moved. Stores nothing."""
    plan = request.runtime.approval_service.preview(advice_id, request.now, well)
    chosen = plan.recommendation
    return Preview(value=chosen.value, limits=chosen.limits, steps=plan.steps, problems=plan.problems)


@router.get("/recommendations/{advice_id}/replay")
def replay(request: ApiReader, advice_id: int) -> Replay:
    """Solves again from the stored inputs, which takes as long as a cycle. Stores nothing."""
    return overview.replay(request, advice_id)


@router.get("/trips")
def trips(request: ApiReader) -> TripTable:
    """The best allocations at other gas supplies, and the order in which to cut and restore wells."""
    entry, advice = overview.newest_advice(request)
    if entry is None or advice is None or advice.supply_plan is None:
        raise NotFound("the newest advice has no trip table")
    plan, wells = advice.supply_plan, tuple(well.name for well in advice.wells)
    return TripTable(**dict(plan), advice_id=entry.id, wells=wells, restore_order=plan.cut_order[::-1])


@router.get("/routing")
def routing(request: ApiReader) -> overview.Routing:
    """Each well's manifold, and a better routing that no operator has confirmed yet."""
    return overview.routing(request, *overview.newest_advice(request))


@router.get("/next-tests")
def next_tests(request: ApiReader) -> NextTests:
    """The well tests that should improve the advice most, best first."""
    entry, advice = overview.newest_advice(request)
    return NextTests(advice_id=entry.id if entry else None, tests=advice.next_tests if advice else ())


@router.get("/report", responses={200: {"model": ReportDocument}})
def report(request: ApiReader, since: datetime | None = None, until: datetime | None = None) -> JSONResponse:
    """What `advisor report --json` prints: by default, of the last 24 hours."""
    return JSONResponse(asked_report(request, since, until).document())


@router.get("/proof")
def proof(request: ApiReader) -> list[Proof]:
    """Predicted against realised gain for applied advice, newest first."""
    return request.runtime.proofs()
