import csv
from datetime import timedelta

import pytest

from advisor.service.trend_recorder import record_trends
from advisor.store import tables
from advisor.store.retention import ALWAYS_KEPT_CYCLES, thin
from tests.support.console import Page
from tests.support.copied_cycles import lengthen_history


def figures(visitor, **query):
    charts = visitor.api("/trends", **query)["charts"]
    return {series["name"]: series["values"] for chart in charts for series in chart["series"]}


def apply_advice(console, operator):
    entry = console.cycle()
    operator.approve(entry.id)
    console.plant.rates = {well.name: well.recommended for well in entry.recommendation.wells}
    console.wait(minutes=15)
    console.cycle()
    return entry


def test_a_well_and_the_field_show_what_was_advised_and_taken(console):
    operator = console.visitor("operator")
    assert "Nothing is recorded" in operator.page("/trends")
    console.add_past_tests()
    entry = apply_advice(console, operator)
    advised = entry.recommendation.wells[0].recommended

    well = figures(operator, well="W1", span="month")
    assert (well["setpoint"], well["advised"]) == ([500, advised], [advised, advised])
    assert well["test_lift_gas"] == [300, 900, 150, 500]
    assert "casing_pressure" not in well
    field = figures(operator)
    assert field["supply"] == [2000, 2000]
    assert field["gain_taken"] == [None, pytest.approx(entry.gain, rel=1e-5)]
    assert field["gain_offered"] == pytest.approx([entry.gain] * 2, rel=1e-5)
    assert field["oil"][1] > field["oil"][0]

    row = operator.page("/trends", well="W1").row("Lift gas: setpoint")
    assert row[1:] == ["500", f"{advised:g}", "500", f"{advised:g}", "Mscf/d"]
    lines = operator.get("/trends.csv", params={"well": "W1"}).text.removeprefix("\ufeff").splitlines()
    assert [row["Lift gas: setpoint (Mscf/d)"] for row in csv.DictReader(lines)] == ["500", f"{advised:g}"]


def test_a_line_is_broken_while_no_cycle_ran(console):
    console.cycle()
    console.wait(hours=6)
    console.cycle()
    assert figures(console.visitor("viewer"), well="W2")["setpoint"] == [500, None, 500]


def test_cycles_from_before_there_were_trends_are_filled_in_even_when_thinned(console):
    first = console.cycle()
    console.wait(days=1)
    console.plant.rates["W1"] = 300.0
    console.cycle()
    lengthen_history(console.store, ALWAYS_KEPT_CYCLES)
    assert thin(console.store.database, console.now - timedelta(hours=1)) == 1
    for table in (tables.field_trend, tables.well_trend):
        console.store.database.change(table.delete())
    console.store.state.put("trends_cursor", None)
    while record_trends(console.store, 300):
        pass
    viewer = console.visitor("viewer")
    field = figures(viewer, span="week")
    assert field["lift_gas"] == [2000, None, 1800]
    assert field["gain_offered"][0] == pytest.approx(first.gain, rel=1e-5)
    assert figures(viewer, well="W1", span="week")["setpoint"] == [300]


def test_a_bad_period_or_well_is_named(console):
    viewer = console.visitor("viewer")
    causes = {
        "since=2026-03-02T00:00&until=2026-03-01T00:00": (400, "before until"),
        "until=0001-01-01T00:00": (400, "between 1900"),
        "span=decade": (400, "Span:"),
        "well=W99": (404, "no well W99"),
    }
    for query, (status, cause) in causes.items():
        assert cause in Page.of(viewer.get(f"/trends?{query}"), status)
    assert viewer.get("/trends?well=&span=year&until=").status_code == 200
