"""Reviewing, approving, rejecting and going back. The approval service holds the rules."""

from fastapi import APIRouter, Response

from advisor.web.access import Operator
from advisor.web.pages.advice import advice_context
from advisor.web.render import page
from advisor.web.request import WebRequest, redirect

router = APIRouter(prefix="/recommendations/{advice_id}")


def _review(request: WebRequest, advice_id: int, wells: list[str] | None) -> Response:
    plan = request.runtime.approval_service.preview(advice_id, request.now, wells)
    entry = request.store.advice.get(advice_id, request.now)
    moves = {well.name: well for well in plan.recommendation.moves}
    steps = [moves[step.well] for step in plan.steps]
    return page(request, "review.html", plan=plan, steps=steps, **advice_context(request, entry))


@router.get("/review")
def review_whole(request: Operator, advice_id: int) -> Response:
    return _review(request, advice_id, None)


@router.post("/review")
def review_chosen(request: Operator, advice_id: int) -> Response:
    return _review(request, advice_id, request.texts("well"))


@router.post("/approve")
def approve(request: Operator, advice_id: int) -> Response:
    # A missing digest is "", which matches no plan: nothing is approved that was not shown.
    request.runtime.approval_service.approve(
        advice_id, request.who, request.now, request.texts("well"), request.text("digest")
    )
    return redirect(f"/recommendations/{advice_id}")


@router.get("/reject")
def ask_reason(request: Operator, advice_id: int) -> Response:
    return page(request, "reject.html", entry=request.store.advice.get(advice_id, request.now))


@router.post("/reject")
def reject(request: Operator, advice_id: int) -> Response:
    request.runtime.approval_service.reject(advice_id, request.who, request.text("reason"), request.now)
    return redirect(f"/recommendations/{advice_id}")


@router.post("/revert")
def propose_going_back(request: Operator, advice_id: int) -> Response:
    proposal = request.runtime.approval_service.propose_revert(advice_id, request.who, request.now)
    return redirect(f"/recommendations/{proposal.id}/review")
