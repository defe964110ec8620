"""Now, one recommendation in full, and the history."""

from dataclasses import replace
from datetime import date, datetime, timedelta
from typing import Any

from fastapi import APIRouter, Response

from advisor.field.recommendation import Status
from advisor.store.records import StoredAdvice
from advisor.web import overview, plots
from advisor.web.access import Viewer, ViewerOrGuest
from advisor.web.display import step_test_end
from advisor.web.queries import PAGE_SIZE, Optional, day_start, paged
from advisor.web.render import page
from advisor.web.request import WebRequest

router = APIRouter()

# Long enough for the next shift to see what the last one did.
_DECISION_SHOWN_FOR = timedelta(hours=13)


def advice_context(request: WebRequest, entry: StoredAdvice) -> dict[str, Any]:
    """Stored advice keeps the units that it was made in."""
    advice = entry.recommendation
    if advice is None:
        return {"entry": entry, "advice": None}
    return {
        "entry": entry,
        "advice": advice,
        "show": replace(request.show, units=advice.units),
    }


def _still_matters(decided: StoredAdvice, now: datetime) -> bool:
    return now - (decided.decided or now) <= _DECISION_SHOWN_FOR or now < (step_test_end(decided) or now)


@router.get("/")
def now(request: ViewerOrGuest) -> Response:
    history = request.store.advice
    with request.store.reading():
        entry = history.latest(request.now)
        if entry is None:
            return page(request, "waiting.html", subject="")
        decided = history.latest_decided(request.now)
        if decided and (decided.id == entry.id or not _still_matters(decided, request.now)):
            decided = None
        context = advice_context(request, entry)
        return page(
            request,
            "now.html",
            picture=entry.recommendation and plots.marginal_values(entry.recommendation, context["show"]),
            subject=entry.id,
            decided=decided,
            reverts=[other for other in history.awaiting_decision(request.now) if other.kind == "revert"],
            locks=request.store.locks.active(request.now),
            routing=overview.routing(request, entry, entry.recommendation),
            **context,
        )


@router.get("/live")
def live(request: ViewerOrGuest) -> Response:
    """The clock and the alerts, for pages that have nothing else to refresh."""
    return page(request, "base.html")


@router.get("/recommendations")
def history(
    request: ViewerOrGuest,
    status: Optional[Status] = None,
    since: Optional[date] = None,
    until: Optional[date] = None,
    before: Optional[int] = None,
) -> Response:
    rows = request.store.advice.headlines(
        request.now,
        limit=PAGE_SIZE + 1,
        before_id=before,
        status=status,
        since=day_start(since, "since", request.show.zone),
        until=day_start(until, "until", request.show.zone, days_on=1),
    )
    paging = paged(request, rows, "before", rows and rows[:PAGE_SIZE][-1].id)
    return page(
        request, "history.html", statuses=list(Status), status=status, since=since, until=until, **paging
    )


@router.get("/recommendations/{advice_id}")
def recommendation(request: ViewerOrGuest, advice_id: int) -> Response:
    with request.store.reading():
        entry = request.store.advice.get(advice_id, request.now)
        cycle = next(iter(request.store.cycles.page(limit=1, advice_id=advice_id)), None)
        locks = request.store.locks.active(request.now)
    context = advice_context(request, entry)
    chart = entry.recommendation and plots.convergence(entry.recommendation, context["show"])
    return page(
        request, "recommendation.html", subject=entry.id, cycle=cycle, chart=chart, locks=locks, **context
    )


@router.post("/recommendations/{advice_id}/replay")
def replay(request: Viewer, advice_id: int) -> Response:
    result = overview.replay(request, advice_id)
    return page(
        request,
        "replay.html",
        replay=result,
        **advice_context(request, request.store.advice.get(advice_id, request.now)),
    )
