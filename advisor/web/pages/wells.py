"""Wells, their locks and their tests. A well is named in the query, since a name may hold a slash."""

from typing import Annotated, Literal

from fastapi import APIRouter, Query, Response

from advisor.field.errors import InputError
from advisor.web import plots, standing
from advisor.web.access import Engineer, Onlooker, Operator
from advisor.web.queries import PAGE_SIZE, paged, typed_time
from advisor.web.render import link, page
from advisor.web.visit import see

router = APIRouter()

Offset = Annotated[int, Query(ge=0)]
_VERDICTS: dict[str, Literal["accept", "reject"] | None] = {
    "accept": "accept",
    "reject": "reject",
    "screen": None,
}


@router.get("/wells")
def wells(visit: Onlooker, find: str = "") -> Response:
    entry, advice = standing.newest_advice(visit)
    found = [
        well for well in standing.wells(visit, advice) if find.strip().casefold() in well.name.casefold()
    ]
    return page(visit, "wells.html", subject=entry and entry.id, entry=entry, wells=found, find=find)


@router.get("/well")
def well(visit: Onlooker, name: str, offset: Offset = 0) -> Response:
    entry, advice = standing.newest_advice(visit)
    found = standing.well(visit, advice, name)
    tests = visit.store.well_tests.page(limit=PAGE_SIZE + 1, offset=offset, well=name)
    return page(
        visit,
        "well.html",
        subject=entry and entry.id,
        entry=entry,
        well=found,
        chart=plots.well_curve(found.model, tests[:PAGE_SIZE], found.advice, visit.show),
        fitted={one.time: one.fitted_oil for one in found.model.residuals} if found.model else {},
        **paged(visit, tests, "offset", offset + PAGE_SIZE),
    )


@router.post("/well/lock")
def lock(visit: Operator, name: str) -> Response:
    until = typed_time(visit.text("until"), "until", visit.show.zone)
    visit.actions.lock(name, visit.who, visit.text("reason"), visit.now, until)
    return see(link("/well", name=name))


@router.post("/well/unlock")
def unlock(visit: Operator, name: str) -> Response:
    visit.actions.unlock(name, visit.who, visit.now)
    return see(link("/well", name=name))


@router.post("/well/overrule")
def overrule(visit: Engineer, name: str) -> Response:
    time = typed_time(visit.text("time"), "time", visit.show.zone)
    if time is None or visit.text("verdict") not in _VERDICTS:
        raise InputError(f"give the test's time, and a verdict: {', '.join(_VERDICTS)}")
    visit.actions.overrule(
        name, time, _VERDICTS[visit.text("verdict")], visit.who, visit.now, visit.text("reason")
    )
    return see(link("/well", name=name) + "#tests")


@router.get("/tests")
def tests(visit: Onlooker, offset: Offset = 0) -> Response:
    rows = visit.store.well_tests.page(limit=PAGE_SIZE + 1, offset=offset)
    _, advice = standing.newest_advice(visit)
    next_tests = advice.next_tests if advice else ()
    return page(
        visit, "tests.html", next_tests=next_tests, **paged(visit, rows, "offset", offset + PAGE_SIZE)
    )
