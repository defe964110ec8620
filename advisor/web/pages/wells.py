"""Wells, their locks and their tests. A well is named in the query, since a name may hold a slash."""

from typing import Annotated, Literal

from fastapi import APIRouter, Query, Response

from advisor.field.errors import InputError
from advisor.gauges.sources import gauges_of
from advisor.web import overview, plots
from advisor.web.access import Engineer, Operator, ViewerOrGuest
from advisor.web.pressure_depth import pressure_depth
from advisor.web.queries import PAGE_SIZE, paged, typed_time
from advisor.web.render import page
from advisor.web.request import redirect
from advisor.web.templating import link

router = APIRouter()

Offset = Annotated[int, Query(ge=0)]
_VERDICTS: dict[str, Literal["accept", "reject"] | None] = {
    "accept": "accept",
    "reject": "reject",
    "screen": None,
}


@router.get("/wells")
def wells(request: ViewerOrGuest, find: str = "") -> Response:
    entry, advice = overview.newest_advice(request)
    found = [
        well for well in overview.wells(request, advice) if find.strip().casefold() in well.name.casefold()
    ]
    return page(request, "wells.html", subject=entry and entry.id, entry=entry, wells=found, find=find)


@router.get("/well")
def well(request: ViewerOrGuest, name: str, offset: Offset = 0) -> Response:
    entry, advice = overview.newest_advice(request)
    found = overview.well(request, advice, name)
    tests = request.store.well_tests.page(limit=PAGE_SIZE + 1, offset=offset, well=name)
    configured = next(one for one in request.settings.wells if one.name == name)
    steps = request.store.gauge_steps.read(request.settings, well=name)[::-1]
    return page(
        request,
        "well.html",
        subject=entry and entry.id,
        entry=entry,
        well=found,
        chart=plots.well_curve(found.model, tests[:PAGE_SIZE], found.advice, request.show, steps),
        steps=steps,
        has_gauges=bool(gauges_of(configured)),
        has_inflow=configured.completion is not None,
        diagram=pressure_depth(found.diagnosis, request.show),
        **paged(request, tests, "offset", offset + PAGE_SIZE),
    )


@router.post("/well/lock")
def lock(request: Operator, name: str) -> Response:
    until = typed_time(request.text("until"), "until", request.show.zone)
    request.actions.lock(name, request.who, request.text("reason"), request.now, until)
    return redirect(link("/well", name=name))


@router.post("/well/unlock")
def unlock(request: Operator, name: str) -> Response:
    request.actions.unlock(name, request.who, request.now)
    return redirect(link("/well", name=name))


@router.post("/well/overrule")
def overrule(request: Engineer, name: str) -> Response:
    time = typed_time(request.text("time"), "time", request.show.zone)
    if time is None or request.text("verdict") not in _VERDICTS:
        raise InputError(f"give the test's time, and a verdict: {', '.join(_VERDICTS)}")
    request.actions.overrule(
        name, time, _VERDICTS[request.text("verdict")], request.who, request.now, request.text("reason")
    )
    return redirect(link("/well", name=name) + "#tests")


@router.get("/tests")
def tests(request: ViewerOrGuest, offset: Offset = 0) -> Response:
    rows = request.store.well_tests.page(limit=PAGE_SIZE + 1, offset=offset)
    _, advice = overview.newest_advice(request)
    next_tests = advice.next_tests if advice else ()
    return page(
        request, "tests.html", next_tests=next_tests, **paged(request, rows, "offset", offset + PAGE_SIZE)
    )
