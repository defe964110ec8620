"""Now, one recommendation in full, and the history."""

from dataclasses import replace
from datetime import date, timedelta
from typing import Any

from fastapi import APIRouter, Response

from advisor.field.recommendation import Action, Recommendation, Status, WellAdvice
from advisor.store.records import StoredAdvice
from advisor.web import plots, standing
from advisor.web.access import Onlooker, Viewer
from advisor.web.queries import PAGE_SIZE, Optional, day_start, paged
from advisor.web.render import page
from advisor.web.visit import Visit

router = APIRouter()

# Long enough for the next shift to see what the last one did.
_DECISION_SHOWN_FOR = timedelta(hours=13)


def _ranked(advice: Recommendation) -> list[WellAdvice]:
    """Starts and stops first, then by how much the well's value changes."""
    return sorted(
        advice.moves, key=lambda well: (well.action not in (Action.START, Action.STOP), -abs(well.gain))
    )


def advice_context(visit: Visit, entry: StoredAdvice) -> dict[str, Any]:
    """Stored advice keeps the units that it was made in."""
    advice = entry.recommendation
    if advice is None:
        return {"entry": entry, "advice": None}
    return {
        "entry": entry,
        "advice": advice,
        "moves": _ranked(advice),
        "show": replace(visit.show, units=advice.units),
    }


@router.get("/")
def now(visit: Onlooker) -> Response:
    history = visit.store.advice
    with visit.store.reading():
        entry = history.latest(visit.now)
        if entry is None:
            return page(visit, "waiting.html", subject="")
        decided = history.latest_decided(visit.now)
        if decided and (
            decided.id == entry.id or visit.now - (decided.decided or visit.now) > _DECISION_SHOWN_FOR
        ):
            decided = None
        return page(
            visit,
            "now.html",
            subject=entry.id,
            decided=decided,
            reverts=[other for other in history.awaiting_decision(visit.now) if other.kind == "revert"],
            locks=visit.store.locks.active(visit.now),
            routing=standing.routing(visit, entry, entry.recommendation),
            **advice_context(visit, entry),
        )


@router.get("/live")
def live(visit: Onlooker) -> Response:
    """The clock and the alerts, for pages that have nothing else to refresh."""
    return page(visit, "base.html")


@router.get("/recommendations")
def history(
    visit: Onlooker,
    status: Optional[Status] = None,
    since: Optional[date] = None,
    until: Optional[date] = None,
    before: Optional[int] = None,
) -> Response:
    rows = visit.store.advice.headlines(
        visit.now,
        limit=PAGE_SIZE + 1,
        before_id=before,
        status=status,
        since=day_start(since, "since", visit.show.zone),
        until=day_start(until, "until", visit.show.zone, days_on=1),
    )
    paging = paged(visit, rows, "before", rows and rows[:PAGE_SIZE][-1].id)
    return page(
        visit, "history.html", statuses=list(Status), status=status, since=since, until=until, **paging
    )


@router.get("/recommendations/{advice_id}")
def recommendation(visit: Onlooker, advice_id: int) -> Response:
    with visit.store.reading():
        entry = visit.store.advice.get(advice_id, visit.now)
        cycle = next(iter(visit.store.cycles.page(limit=1, advice_id=advice_id)), None)
        locks = visit.store.locks.active(visit.now)
    context = advice_context(visit, entry)
    chart = entry.recommendation and plots.convergence(entry.recommendation, context["show"])
    return page(
        visit, "recommendation.html", subject=entry.id, cycle=cycle, chart=chart, locks=locks, **context
    )


@router.post("/recommendations/{advice_id}/replay")
def replay(visit: Viewer, advice_id: int) -> Response:
    result = standing.replay(visit, advice_id)
    return page(
        visit,
        "replay.html",
        replay=result,
        **advice_context(visit, visit.store.advice.get(advice_id, visit.now)),
    )
