"""What-ifs on the newest model, beside the present advice."""

import math
from typing import Literal

from fastapi import APIRouter, Response

from advisor.field.errors import InputError, Refusal
from advisor.field.prices import Prices
from advisor.field.recommendation import Recommendation
from advisor.service.scenario import Scenario
from advisor.service.scenario_runner import ScenarioRun, ScenarioRunner
from advisor.service.usable_tests import stored_tests
from advisor.service.what_if import WhatIf
from advisor.web import overview
from advisor.web.access import Viewer
from advisor.web.display import Display, amount, limit_name
from advisor.web.downloads import csv_table, html_file
from advisor.web.problems import status_of
from advisor.web.render import page
from advisor.web.reports import what_if_page
from advisor.web.request import WebRequest, redirect
from advisor.web.templating import link

router = APIRouter()

_PRICE_NAMES = {
    "oil": "Oil",
    "gas": "Produced gas",
    "water": "Water's cost",
    "lift_gas": "Lift gas's cost",
    "co2": "CO₂'s cost",
}
_LARGEST = 1e15


def _runner(request: WebRequest) -> ScenarioRunner:
    runner: ScenarioRunner = request.http.app.state.scenarios
    return runner


def _price_unit(name: str, show: Display) -> str:
    units = {"oil": show.units.liquid, "water": show.units.liquid, "co2": "t"}
    return show.price_unit(units.get(name, show.units.gas))


def _figure(text: str, name: str, may_be_negative: bool = False) -> float:
    try:
        figure = float(text)
    except ValueError:
        figure = math.nan
    if not (abs(figure) <= _LARGEST and (may_be_negative or figure >= 0)):
        raise InputError(
            f"{name}: write a number{'' if may_be_negative else ' of 0 or more'}, such as 1250.5"
        )
    return figure


def _well_rows(request: WebRequest) -> list[tuple[str, str, str]]:
    """Each chosen well with its state and its rate."""
    rows = zip(request.texts("well"), request.texts("state"), request.texts("rate"), strict=False)
    return [(well, state, rate) for well, state, rate in rows if well]


def _typed_scenario(request: WebRequest) -> Scenario:
    def figures(prefix: str) -> dict[str, float]:
        typed = {
            key.removeprefix(prefix): request.text(key).strip()
            for key in request.form
            if key.startswith(prefix)
        }
        return {
            name: _figure(text, name, prefix + name == "price:gas") for name, text in typed.items() if text
        }

    rows = _well_rows(request)
    if len({well for well, _, _ in rows}) < len(rows):
        raise InputError("name each well only once")
    for well, state, rate in rows:
        if state != "held" and rate.strip():
            raise InputError(f'{well} is shut in but has a rate: clear the rate, or choose "held at"')
    return Scenario(
        limits=figures("limit:"),
        prices=figures("price:"),
        held={well: _figure(rate, f"the rate of {well}") for well, state, rate in rows if state == "held"},
        shut_in=tuple(well for well, state, _ in rows if state != "held"),
    )


def _changes(run: ScenarioRun, show: Display) -> tuple[str, ...]:
    scenario, prices = run.scenario, dict(run.settings.prices)
    return (
        *(
            f"{limit_name(x)} of {amount(scenario.limits[x.name])} {show.unit_of(x)}, not {amount(x.limit)}"
            for x in run.inputs.snapshot.limits
            if x.name in scenario.limits
        ),
        *(
            f"{_PRICE_NAMES[name]} {price:g} {_price_unit(name, show)}, not {prices[name]:g}"
            for name, price in scenario.prices.items()
        ),
        *(f"{well} held at {show.gas(rate)}" for well, rate in scenario.held.items()),
        *(f"{well} shut in" for well in scenario.shut_in),
    )


def _page(
    request: WebRequest, run: ScenarioRun | None, error: InputError | Refusal | None = None
) -> Response:
    """The form shows what was typed, or else what the run was given."""
    scenario, settings = run.scenario if run else Scenario(), request.settings
    typed = {f"limit:{name}": f"{figure:.12g}" for name, figure in scenario.limits.items()}
    typed |= {f"price:{name}": f"{figure:.12g}" for name, figure in scenario.prices.items()}
    rows = [(well, "held", f"{rate:.12g}") for well, rate in scenario.held.items()]
    rows += [(well, "shut_in", "") for well in scenario.shut_in]
    if error:
        typed = {key: request.text(key) for key in request.form}
        rows = _well_rows(request)
    prices = [name for name in Prices.model_fields if name != "co2" or settings.compressors]
    show = Display.of(run.settings.field, request.now) if run else request.show
    response = page(
        request,
        "what_if.html",
        status_of(error) if error else 200,
        present=overview.newest_advice(request)[1],
        prices=[(name, _PRICE_NAMES[name], _price_unit(name, request.show)) for name in prices],
        typed=typed,
        rows=rows,
        problem=error and str(error),
        run=run,
        changes=_changes(run, show) if run else (),
        show=show,
    )
    if run and run.is_running:
        # Works without JavaScript too.
        response.headers["Refresh"] = "1"
    return response


def _as_page(request: WebRequest, run: ScenarioRun, advice: Recommendation) -> Response:
    as_of = run.inputs.snapshot.time
    result = WhatIf(advice, run.inputs.calibration, stored_tests(run.settings, request.store, as_of), as_of)
    changes = _changes(run, Display.of(run.settings.field, request.now))
    settings, _ = run.scenario.applied_to(run.settings, run.inputs)
    return html_file("what-if.html", what_if_page(settings, result, changes))


def _as_csv(request: WebRequest, run: ScenarioRun, advice: Recommendation) -> Response:
    gas, liquid = advice.units.gas, advice.units.liquid
    headings = ["Well", *(f"{label} ({gas})" for label in ("Current", "Present advice", "What-if"))]
    headings += [f"Oil with present advice ({liquid})", f"Oil in what-if ({liquid})", "Why"]
    rows = (
        (
            old.name,
            old.current,
            old.recommended,
            new.recommended,
            old.recommended_oil,
            new.recommended_oil,
            new.reason,
        )
        for old, new in zip(run.present_advice.wells, advice.wells, strict=True)
    )
    return csv_table(request, "what-if.csv", headings, rows)


@router.get("/what-if")
def what_if(request: Viewer, id: str = "", download: Literal["html", "csv"] | None = None) -> Response:
    run = _runner(request).get(id) if id else None
    if download and run and run.advice:
        return (_as_page if download == "html" else _as_csv)(request, run, run.advice)
    return _page(request, run)


@router.post("/what-if")
def start(request: Viewer) -> Response:
    try:
        scenario = _typed_scenario(request)
        run = _runner(request).start(request.settings, request.runtime.fingerprint, scenario, request.now)
    except (InputError, Refusal) as error:
        return _page(request, None, error)
    return redirect(link("/what-if", id=run.id))
