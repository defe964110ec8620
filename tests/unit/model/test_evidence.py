"""Physics, gauges and past routings as evidence."""

import tomllib
from datetime import timedelta
from pathlib import Path

import numpy as np
import pytest

from advisor.field.gauge_steps import GaugeStep
from advisor.model import physical_shapes
from advisor.model.screening.screen import screen_tests
from advisor.settings.load import parse_settings
from advisor.simulate.simulator import Case
from tests.benchmarks.real_records import outcome
from tests.support.tested_fields import (
    NOW,
    calibrated,
    calibrated_simulator,
    curves_of,
    settings_of,
    well_test,
)

WELL = {"name": "W1", "min_rate": 80, "max_rate": 3000, "gor": 300, "water_cut_pct": 50}
INFLOW = {"completion": {"reservoir_pressure": 2500, "productivity_index": 2}}
TESTS = [well_test(500, oil, 30 * age) for age, oil in enumerate([800, 850, 760, 790, 830, 770])]


def steps_of(elasticity, gauge="downhole_pressure"):
    """Up and down between 500 and 600, where liquid is twice the oil and J is 2."""
    oil = 800 * elasticity * np.log(1.2)
    level, change, error = (1500, -oil, 1.5) if gauge == "downhole_pressure" else (700, 700 * oil / 800, 1.5)
    return [
        GaugeStep(
            well="W1",
            time=NOW - timedelta(days=3 * age),
            gauge=gauge,
            lift_gas_before=550 - 50 * sign,
            lift_gas_after=550 + 50 * sign,
            level=level,
            change=sign * change,
            standard_error=error,
        )
        for age, sign in enumerate([-1, 1] * 3)
    ]


def elasticity_of(field, steps):
    calibration = calibrated(field, TESTS, steps=steps)
    low, high = curves_of(field, calibration).oil(np.array([500.0, 600]), 0)
    return np.log(high / low) / np.log(1.2), calibration


@pytest.mark.parametrize("gauge", ["downhole_pressure", "oil_rate"])
@pytest.mark.parametrize("elasticity", [0.02, 0.15, 0.4])
def test_gauges_show_the_slope_that_tests_at_one_rate_do_not(elasticity, gauge):
    found, calibration = elasticity_of(settings_of([WELL | INFLOW]), steps_of(elasticity, gauge))
    assert found == pytest.approx(elasticity, rel=0.25, abs=0.005)
    (model,) = calibration.models
    assert (model.slope_basis, model.slope_supported, len(model.step_residuals)) == ("gauges", True, 6)


def test_one_disturbed_step_and_those_left_out_change_little():
    field, steps = settings_of([WELL | INFLOW]), steps_of(0.15)
    disturbed = steps[0].model_copy(update={"change": -200.0, "time": NOW - timedelta(days=40)})
    left_out = [step.model_copy(update={"left_out": "the gauge is stuck"}) for step in steps_of(0.0)]
    assert elasticity_of(field, [*steps, disturbed, *left_out])[0] == pytest.approx(0.15, rel=0.1)


def test_a_gauge_without_a_productivity_index_is_named_and_physics_gives_the_slope():
    found, calibration = elasticity_of(settings_of([WELL]), steps_of(0.6))
    assert 0.03 < found < 0.35
    assert (calibration.models[0].slope_basis, calibration.models[0].hold_reason) == ("physics", None)
    assert any("gauge of W1 is not used" in warning for warning in calibration.warnings)


def test_physics_expects_more_of_a_well_that_gets_little_gas_for_its_liquid():
    field = settings_of([WELL, WELL | {"name": "W2"}])
    tests = TESTS + [test.model_copy(update={"well": "W2", "oil": test.oil / 8}) for test in TESTS]
    low, high = curves_of(field, calibrated(field, tests)).oil(np.array([[500.0], [600]]) * np.ones(2))
    assert high[0] / low[0] - 1 > 1.5 * (high[1] / low[1] - 1) > 0


def test_the_family_of_shapes_is_what_the_well_model_gives():
    drawn = physical_shapes.draw_wells(0, count=4)
    assert np.loadtxt(physical_shapes.FILE, delimiter=",")[: len(drawn)] == pytest.approx(
        drawn, rel=0.01, abs=0.5
    )
    assert len(drawn) >= 2


def test_each_test_is_matched_under_the_routing_of_its_own_time():
    folder = Path(__file__).parents[3] / "config"
    document = tomllib.loads((folder / "network.toml").read_text())
    next(one for one in document["simulator"]["manifolds"] if one["name"] == "west")["separator_pressure"] = (
        300
    )
    field, rates, routing = parse_settings(document, folder), np.array([700.0, 900, 800]), {"A2": "west"}
    truth = calibrated_simulator(field, calibrated(field, []))
    then, today = (truth.simulate(Case(rates, one)).oil for one in ({}, routing))
    tests = [
        well_test(rates[n], then[n], days, well.name)
        for n, well in enumerate(field.wells)
        for days in (20, 10, 3)
    ]
    calibration = calibrated(field, tests, routing=routing, past_routings=[(NOW - timedelta(days=1), {})])
    assert today[1] < 0.8 * then[1]
    assert calibrated_simulator(field, calibration).simulate(Case(rates, routing)).oil == pytest.approx(
        today, rel=0.02
    )


@pytest.mark.parametrize(
    "water", [[4, 25, 45, 65, 85], [2, 5, 12, 32, 80], [1, 30, 55, 50, 110], [90, 60, 35, 12, 1.5]]
)
def test_water_that_changes_steadily_is_no_slipped_decimal(water):
    tests = [well_test(600, 320 + age, 150 - 30 * age, water=rate) for age, rate in enumerate(water)]
    assert all(test.accepted for test in screen_tests(settings_of([WELL]), tests, NOW))


@pytest.mark.usefixtures("reference_data")
@pytest.mark.parametrize(
    ("kind", "gauges", "share"), [("curves", False, 0.45), ("curves", True, 0.8), ("network", False, 0.8)]
)
def test_few_noisy_tests_of_wells_with_other_physics_earn_much_of_the_gain(kind, gauges, share):
    assert np.mean([outcome(seed, kind, gauges=gauges)[0] for seed in range(100, 103 - 2 * gauges)]) >= share
