"""The console's tables as CSV: whole, where a page shows a part, and with figures unrounded."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import date
from types import SimpleNamespace
from typing import TypeVar

from fastapi import APIRouter, Response

from advisor.field.errors import Refusal
from advisor.field.recommendation import Status
from advisor.store.advice import NotFound
from advisor.store.records import Headline, StoredCycle
from advisor.web import overview
from advisor.web.access import ViewerOrGuest
from advisor.web.downloads import csv_table
from advisor.web.queries import Optional, day_start
from advisor.web.request import WebRequest

router = APIRouter()

_ROWS_AT_ONCE = 1000
Record = TypeVar("Record", StoredCycle, Headline)


def _table(request: WebRequest, name: str, records: Iterable[object], columns: dict[str, str]) -> Response:
    """`columns` maps each heading to a record's attribute. One whose owner is None is left empty."""

    def cell(record: object, path: str) -> object:
        for attribute in path.split("."):
            record = record and getattr(record, attribute)
        return record

    rows = ([cell(record, path) for path in columns.values()] for record in records)
    return csv_table(request, f"{name}.csv", list(columns), rows)


def _all_pages(page: Callable[[int | None], Sequence[Record]]) -> Iterator[Record]:
    """Holds no transaction between pages, so that it can be streamed."""
    before = None
    while records := page(before):
        yield from records
        before = records[-1].id


@router.get("/wells.csv")
def wells(request: ViewerOrGuest) -> Response:
    show, units = request.show, request.show.units
    columns = {
        "Well": "name",
        "Action": "advice.action",
        f"Setpoint ({units.gas})": "state.setpoint",
        f"Measured ({units.gas})": "state.measured",
        f"Advised ({units.gas})": "advice.recommended",
        f"Model oil ({units.liquid})": "advice.current_oil",
        f"More gas earns now ({show.per_gas})": "advice.current_marginal_value",
        "Slope rests on": "model.slope_basis",
        "Last test": "model.last_test",
        "Locked by": "lock.user",
        "Why": "advice.reason",
    }
    return _table(request, "wells", overview.wells(request, overview.newest_advice(request)[1]), columns)


@router.get("/recommendations/{advice_id}/wells.csv")
def advised_wells(request: ViewerOrGuest, advice_id: int) -> Response:
    entry = request.store.advice.get(advice_id, request.now)
    if entry.recommendation is None or entry.thinned:
        raise Refusal(f"no wells are kept for recommendation {advice_id}")
    gas, liquid = entry.recommendation.units.gas, entry.recommendation.units.liquid
    steps = {step.well: step for step in entry.approval.steps} if entry.approval else {}
    columns = {
        "Well": "name",
        "Action": "action",
        f"Current ({gas})": "current",
        f"Advised ({gas})": "recommended",
        f"Value ({request.show.per_day})": "gain",
        f"Current oil ({liquid})": "current_oil",
        f"Advised oil ({liquid})": "recommended_oil",
        "Why": "reason",
        "Approved step": "step.state",
        f"Read back ({gas})": "step.read_back",
        "Written at": "step.time",
    }
    records = [
        SimpleNamespace(**dict(well), step=steps.get(well.name)) for well in entry.recommendation.wells
    ]
    return _table(request, f"recommendation-{advice_id}", records, columns)


@router.get("/recommendations.csv")
def history(
    request: ViewerOrGuest,
    status: Optional[Status] = None,
    since: Optional[date] = None,
    until: Optional[date] = None,
) -> Response:
    zone, now = request.show.zone, request.now
    start, end = day_start(since, "since", zone), day_start(until, "until", zone, days_on=1)
    entries = _all_pages(
        lambda before: request.store.advice.headlines(
            now, limit=_ROWS_AT_ONCE, before_id=before, status=status, since=start, until=end
        )
    )
    columns = {"No.": "id", "Made": "created", "Kind": "kind", "Status": "status"}
    columns |= {f"Gain ({request.show.per_day})": "gain", "Moves": "move_count", "Decided by": "decided_by"}
    columns |= {"Decided": "decided", "Summary": "summary", "Reason": "reason"}
    return _table(request, "history", entries, columns)


@router.get("/tests.csv")
def tests(request: ViewerOrGuest, well: Optional[str] = None) -> Response:
    gas, liquid = request.show.units.gas, request.show.units.liquid
    columns = {"Well": "well", "Time": "time", f"Lift gas ({gas})": "lift_gas", f"Oil ({liquid})": "oil"}
    columns |= {
        f"Gas ({gas})": "gas",
        f"Water ({liquid})": "water",
        "Accepted": "accepted",
        "Reason": "reason",
    }
    return _table(request, "well-tests", request.store.well_tests.oldest_first(well=well), columns)


@router.get("/steps.csv")
def steps(request: ViewerOrGuest, well: Optional[str] = None) -> Response:
    show = request.show
    headings = ["Well", "Time", f"From ({show.units.gas})", f"To ({show.units.gas})", "Gauge"]
    headings += ["Change", "Standard error", "Unit", "Left out because"]
    rows = (
        [step.well, step.time, step.lift_gas_before, step.lift_gas_after, step.gauge]
        + ([step.change, step.standard_error] if step.standard_error else [None, None])
        + [show.gauge_unit(step.gauge), step.left_out]
        for step in request.store.gauge_steps.read(request.settings, well=well)
    )
    return csv_table(request, "steps.csv", headings, rows)


@router.get("/next-tests.csv")
def next_tests(request: ViewerOrGuest) -> Response:
    _, advice = overview.newest_advice(request)
    columns = {"Well": "well", f"At lift gas ({request.show.units.gas})": "lift_gas"}
    columns |= {f"Should add ({request.show.per_day})": "expected_benefit", "Why": "reason"}
    return _table(request, "next-tests", advice.next_tests if advice else (), columns)


@router.get("/trips.csv")
def trips(request: ViewerOrGuest) -> Response:
    _, advice = overview.newest_advice(request)
    if advice is None or advice.supply_plan is None:
        raise NotFound("the newest advice has no trip table")
    gas, levels = advice.units.gas, advice.supply_plan.levels
    cuts = {name: place for place, name in enumerate(advice.supply_plan.cut_order, start=1)}
    headings = [
        "Well",
        "Cut",
        f"Current ({gas})",
        *(f"With {level.lift_gas:.0f} ({gas})" for level in levels),
    ]
    rows = (
        [well.name, cuts.get(well.name), well.current, *(level.rates[index] for level in levels)]
        for index, well in enumerate(advice.wells)
    )
    return csv_table(request, "trips.csv", headings, rows)


@router.get("/routing.csv")
def routing(request: ViewerOrGuest) -> Response:
    found = overview.routing(request, *overview.newest_advice(request))
    proposed = {move.well: move.recommended for move in found.proposal.moves} if found.proposal else {}
    rows = ((well, manifold, proposed.get(well)) for well, manifold in found.present.items())
    return csv_table(request, "routing.csv", ("Well", "Flows to", "Proposed"), rows)


@router.get("/proof.csv")
def proof(request: ViewerOrGuest) -> Response:
    gains = {
        f"{name.capitalize()} ({request.show.per_day})": name
        for name in ("predicted", "realised", "low", "high")
    }
    columns = {"Advice": "id", "Applied": "applied", **gains}
    columns |= {f"Wells {how}": f"wells_{how}" for how in ("tested", "gauged", "moved")}
    columns |= {"Verdict": "verdict"}
    return _table(request, "proof", request.runtime.proofs(), columns)


@router.get("/cycles.csv")
def cycles(request: ViewerOrGuest) -> Response:
    records = _all_pages(lambda before: request.store.cycles.page(limit=_ROWS_AT_ONCE, before_id=before))
    columns = {"Started": "started", "Ended": "ended", "Started by": "trigger", "Simulations": "simulations"}
    columns |= {
        "Failed simulations": "failed_simulations",
        "Advice": "advice_id",
        "Failed at": "stage",
        "Cause": "cause",
    }
    return _table(request, "cycles", records, columns)
