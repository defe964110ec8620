"""The wells whose valves need work, with the most oil to gain first."""

from fastapi import APIRouter, Response

from advisor.web import overview
from advisor.web.access import ViewerOrGuest
from advisor.web.render import page

router = APIRouter()


@router.get("/valves")
def valves(request: ViewerOrGuest) -> Response:
    entry, advice = overview.newest_advice(request)
    diagnoses = [well.diagnosis for well in overview.wells(request, advice) if well.diagnosis]
    faulty = [each for each in diagnoses if each.needs_work]
    return page(
        request,
        "valves.html",
        subject=entry and entry.id,
        entry=entry,
        faulty=sorted(faulty, key=lambda each: (each.extra_oil is None, -(each.extra_oil or 0.0))),
        others=[each for each in diagnoses if not each.needs_work],
    )
