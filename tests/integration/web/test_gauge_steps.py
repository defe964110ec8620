"""A well's steps in lift gas, on its page and in its trend."""

import csv
import re
from datetime import timedelta

import numpy as np
import pytest

from advisor.field.well_model import CurveBand, StepResidual, WellModel
from advisor.gauges.record import DAY, WellRecord, row_of
from advisor.gauges.sources import record_sources
from advisor.web import plots
from advisor.web.display import Display
from tests.support.advice import NOW
from tests.support.console import STEP, Page

NO_SCALE = "Not used The gauge has no scale: give the well's productivity_index"


@pytest.fixture
def gauged(console):
    console.cycle()
    console.add_gauges()
    return console


def test_a_well_lists_its_steps_with_those_left_out_and_why(gauged):
    settings, viewer = gauged.runtime.settings, gauged.visitor("viewer")
    unsettled = {"time": NOW - timedelta(hours=1), "change": 0, "standard_error": 0, "left_out": "too young"}
    steps = [STEP, STEP.model_copy(update=unsettled)]
    gauged.store.gauge_steps.replace(settings.wells[0], settings.field.units, steps, STEP.time)
    assert viewer.page("/well", name="W1").rows[-2:] == [
        ["2026-03-01 11:00 UTC", "400", "500", "Downhole pressure", "–", "Left out Too young"],
        ["2026-02-26 12:00 UTC", "400", "500", "Downhole pressure", "−12.5 ± 1.25 psi", NO_SCALE],
    ]
    assert "None has been found" in viewer.page("/well", name="W2")
    assert "Steps in lift gas" not in viewer.page("/well", name="W3")
    assert [step["left_out"] for step in viewer.api("/steps", well="W1")] == ["too young", None]
    rows = list(csv.DictReader(viewer.get("/steps.csv").text.splitlines()))
    assert [(row["Change"], row["Unit"]) for row in rows] == [("-12.5", "psi"), ("", "psi")]


def test_a_step_links_to_a_trend_from_before_the_first_cycle(gauged):
    settings, viewer = gauged.runtime.settings, gauged.visitor("viewer")
    first_row, is_after = row_of(NOW) - 50 * DAY, np.arange(50 * DAY) >= 47 * DAY
    channels = {"setpoint": 400.0 + 100 * is_after, "downhole_pressure": 2000 - 12.5 * is_after}
    channels["downhole_pressure range"] = np.zeros(50 * DAY)
    # An hourly archive, with an outage.
    channels["downhole_pressure"][1::2] = channels["downhole_pressure"][10 * DAY : 12 * DAY] = np.nan
    for role, source in record_sources(settings)["W1"].items():
        gauged.store.gauge_rows.write(source, role, WellRecord(first_row, 50 * DAY, channels))

    links = [attrs.get("href", "") for _, attrs in viewer.page("/well", name="W1").elements]
    page = Page.of(viewer.get(next(link for link in links if re.match(r"/trends.*since=", link))))
    assert page.row("Pressure downhole: downhole")[1:] == ["2,000", "1,988", "2,000", "1,988", "psia"]
    charts = viewer.api("/trends", well="W1", span="year")["charts"]
    setpoint, pressure = charts[0]["series"][0], charts[-1]["series"][0]
    assert len(setpoint["times"]) == 50 * 24 + 1 and setpoint["times"] == sorted(setpoint["times"])
    assert pressure["values"][:-1].count(None) == 1


def test_a_step_that_the_model_used_is_drawn_as_oil_across_its_curve(console):
    band = CurveBand(lift_gas=(0, 1000), oil=(0, 500), oil_low=(0, 400), oil_high=(0, 600))
    residual = StepResidual(
        time=STEP.time, gauge=STEP.gauge, measured_oil_change=70, standard_error=7, fitted_oil_change=50
    )
    model = WellModel(name="W1", basis="fitted", band=band, step_residuals=(residual,))
    unused = STEP.model_copy(update={"time": NOW})
    chart = plots.well_curve(model, (), None, Display.of(console.runtime.settings.field, NOW), [STEP, unused])
    assert chart.series[-1].points == [(400, 190), (500, 260)]
    assert "+70 ± 7 STB/d from 400 to 500" in chart.series[-1].notes[0]
