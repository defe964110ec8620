"""Advice beyond setpoints: compressor trips, routing, and whether earlier advice paid."""

import json

from fastapi import APIRouter, Response

from advisor.field.errors import InputError
from advisor.service.continuity import Trigger
from advisor.web import plots, standing
from advisor.web.access import Onlooker, Operator
from advisor.web.render import page
from advisor.web.visit import see

router = APIRouter()


@router.get("/trips")
def trips(visit: Onlooker) -> Response:
    entry, advice = standing.newest_advice(visit)
    if entry is None or advice is None or advice.supply_plan is None:
        return page(visit, "trips.html", subject="", plan=None)
    columns = {well.name: column for column, well in enumerate(advice.wells)}
    order = advice.supply_plan.cut_order
    return page(
        visit,
        "trips.html",
        subject=entry.id,
        advice=advice,
        plan=advice.supply_plan,
        columns=[columns.pop(name) for name in order] + list(columns.values()),
        chart=plots.value_against_gas(advice, visit.show),
    )


@router.get("/routing")
def routing(visit: Onlooker, searching: bool = False) -> Response:
    found = standing.routing(visit, *standing.newest_advice(visit))
    # A tick is for one set of valve moves, so another set is another subject.
    subject = json.dumps([move.model_dump() for move in found.proposal.moves] if found.proposal else [])
    return page(visit, "routing.html", subject=subject, routing=found, searching=searching)


@router.post("/recommendations/{advice_id}/routing")
def confirm_routing(visit: Operator, advice_id: int) -> Response:
    if not visit.text("moved"):
        raise InputError("tick the box to confirm that the valves have been moved")
    visit.actions.confirm_routing(advice_id, visit.who, visit.now)
    return see("/routing")


@router.post("/routing")
def record_routing(visit: Operator) -> Response:
    visit.actions.set_routing({visit.text("well"): visit.text("manifold")}, visit.who, visit.now)
    return see("/routing")


@router.post("/routing/search")
def search_routing(visit: Operator) -> Response:
    visit.store.state.request_cycle(Trigger.ROUTING_STUDY)
    return see("/routing?searching=true")


@router.get("/proof")
def proof(visit: Onlooker) -> Response:
    return page(visit, "proof.html", proofs=visit.runtime.proofs())
