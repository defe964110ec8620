"""Advice beyond setpoints: compressor trips, routing, and whether earlier advice paid."""

import json

from fastapi import APIRouter, Response

from advisor.field.errors import InputError
from advisor.service.continuity import Trigger
from advisor.web import overview, plots
from advisor.web.access import Operator, ViewerOrGuest
from advisor.web.render import page
from advisor.web.request import redirect

router = APIRouter()


@router.get("/trips")
def trips(request: ViewerOrGuest) -> Response:
    entry, advice = overview.newest_advice(request)
    if entry is None or advice is None or advice.supply_plan is None:
        return page(request, "trips.html", subject="", plan=None)
    columns = {well.name: column for column, well in enumerate(advice.wells)}
    order = advice.supply_plan.cut_order
    return page(
        request,
        "trips.html",
        subject=entry.id,
        advice=advice,
        plan=advice.supply_plan,
        columns=[columns.pop(name) for name in order] + list(columns.values()),
        chart=plots.value_against_gas(advice, request.show),
    )


@router.get("/routing")
def routing(request: ViewerOrGuest, searching: bool = False) -> Response:
    found = overview.routing(request, *overview.newest_advice(request))
    # A tick is for one set of valve moves, so another set is another subject.
    subject = json.dumps([move.model_dump() for move in found.proposal.moves] if found.proposal else [])
    return page(request, "routing.html", subject=subject, routing=found, searching=searching)


@router.post("/recommendations/{advice_id}/routing")
def confirm_routing(request: Operator, advice_id: int) -> Response:
    if not request.text("moved"):
        raise InputError("tick the box to confirm that the valves have been moved")
    request.actions.confirm_routing(advice_id, request.who, request.now)
    return redirect("/routing")


@router.post("/routing")
def record_routing(request: Operator) -> Response:
    request.actions.set_routing({request.text("well"): request.text("manifold")}, request.who, request.now)
    return redirect("/routing")


@router.post("/routing/search")
def search_routing(request: Operator) -> Response:
    request.store.state.request_cycle(Trigger.ROUTING_STUDY)
    return redirect("/routing?searching=true")


@router.get("/proof")
def proof(request: ViewerOrGuest) -> Response:
    return page(request, "proof.html", proofs=request.runtime.proofs())
