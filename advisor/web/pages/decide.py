"""Reviewing, approving, rejecting and going back. The approval service holds the rules."""

from fastapi import APIRouter, Response

from advisor.web.access import Operator
from advisor.web.pages.advice import advice_context
from advisor.web.render import page
from advisor.web.visit import Visit, see

router = APIRouter(prefix="/recommendations/{advice_id}")


def _review(visit: Visit, advice_id: int, wells: list[str] | None) -> Response:
    plan = visit.runtime.approval_service.preview(advice_id, visit.now, wells)
    entry = visit.store.advice.get(advice_id, visit.now)
    moves = {well.name: well for well in plan.recommendation.moves}
    steps = [moves[step.well] for step in plan.steps]
    return page(visit, "review.html", plan=plan, steps=steps, **advice_context(visit, entry))


@router.get("/review")
def review_whole(visit: Operator, advice_id: int) -> Response:
    return _review(visit, advice_id, None)


@router.post("/review")
def review_chosen(visit: Operator, advice_id: int) -> Response:
    return _review(visit, advice_id, visit.texts("well"))


@router.post("/approve")
def approve(visit: Operator, advice_id: int) -> Response:
    # A missing digest is "", which matches no plan: nothing is approved that was not shown.
    visit.runtime.approval_service.approve(
        advice_id, visit.who, visit.now, visit.texts("well"), visit.text("digest")
    )
    return see(f"/recommendations/{advice_id}")


@router.get("/reject")
def ask_reason(visit: Operator, advice_id: int) -> Response:
    return page(visit, "reject.html", entry=visit.store.advice.get(advice_id, visit.now))


@router.post("/reject")
def reject(visit: Operator, advice_id: int) -> Response:
    visit.runtime.approval_service.reject(advice_id, visit.who, visit.text("reason"), visit.now)
    return see(f"/recommendations/{advice_id}")


@router.post("/revert")
def propose_going_back(visit: Operator, advice_id: int) -> Response:
    proposal = visit.runtime.approval_service.propose_revert(advice_id, visit.who, visit.now)
    return see(f"/recommendations/{proposal.id}/review")
