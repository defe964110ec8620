from datetime import timedelta

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from advisor.field.units import M3_PER_BARREL, UnitSystem
from advisor.field.well_model import Calibration
from advisor.simulate.simulator import Case
from tests.support.tested_fields import (
    NOW,
    calibrate,
    calibrated,
    calibrated_simulator,
    curves_of,
    known_field,
    next_tests,
    settings_of,
    well_test,
)

FORMULA = {"c1": -756.7, "c2": -0.1791, "c3": 9.8e-6, "c4": 279.0}
TABLE = {"lift_gas": [100, 200, 600, 1500], "oil": [145, 320, 375, 360]}
KICK_OFF = {"lift_gas": [30, 400, 740, 1100, 1700], "oil": [0, 0, 0, 97, 169]}
SHAPES = {
    "exponential": lambda q: 200 + 900 * (1 - np.exp(-q / 500)),
    "parabola": lambda q: 300 + 0.9 * q - 2.2e-4 * q**2,
    "square root": lambda q: 25 * np.sqrt(q) - 0.1 * q,
    "s-shaped": lambda q: 100 + 900 * q**3 / (q**3 + 700**3),
}


def well(name="W1", curve=FORMULA, **more):
    return {
        "name": name,
        "min_rate": 80,
        "max_rate": 3000,
        "gor": 300,
        "water_cut_pct": 20,
        "curve": curve,
    } | more


def curve_oil(field, calibration, rates, index=0):
    return curves_of(field, calibration).oil(np.asarray(rates, dtype=float), index)


def noisy(true_oil, rates, noise=0.02, name="W1", every_days=7, seed=0):
    random = np.random.default_rng(seed)
    return [
        well_test(rate, true_oil(rate) * (1 + noise * random.standard_normal()), every_days * age, name)
        for age, rate in enumerate(np.asarray(rates, dtype=float)[::-1])
    ]


def configured(rates):
    return settings_of([well()]).wells[0].curve.oil_at(np.asarray(rates, dtype=float))


def test_untested_curves_are_used_exactly_as_given():
    curves = [FORMULA, TABLE, TABLE | {"interpolation": "linear"}, KICK_OFF]
    field = settings_of([well(f"W{n}", curve) for n, curve in enumerate(curves)])
    calibration = calibrate(field, [], NOW, None)
    rates = np.r_[np.linspace(0, 3000, 301), 99.999999, 740.001]
    for index, model in enumerate(calibration.models):
        expected = field.wells[index].curve.oil_at(rates)
        assert curve_oil(field, calibration, rates, index) == pytest.approx(expected, abs=1e-9)
        assert (model.basis, model.hold_reason, model.trusted_min) == ("configured", None, None)
        assert model.band.oil_low[-1] < model.band.oil[-1] < model.band.oil_high[-1]
    assert "used as given" in calibration.warnings[0]


def test_flows_follow_gor_and_cut_and_a_shut_in_well_gives_nothing():
    field = settings_of([well("W1"), well("W2")])
    simulator = calibrated_simulator(field, calibrate(field, [], NOW, None), None)
    flows = simulator.simulate(Case(np.array([500.0, 500.0]), shut_in=frozenset({"W2"})))
    assert np.array([flows.oil, flows.gas, flows.water]) == pytest.approx(
        np.outer([1, 0.3, 0.25], [configured([500])[0], 0])
    )


def test_a_well_with_neither_curve_nor_tests_is_held():
    (model,) = calibrate(settings_of([well(curve=None)]), [], NOW, None).models
    assert model.basis == "none"
    assert "neither a curve nor" in model.hold_reason


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize(
    "curve", [FORMULA, TABLE, KICK_OFF, None], ids=["formula", "table", "kick-off", "none"]
)
def test_many_good_tests_recover_any_curve_from_any_start(shape, curve):
    field, truth = settings_of([well(curve=curve)]), SHAPES[shape]
    rates = np.random.default_rng(0).permutation(np.geomspace(80, 3000, 40))
    calibration = calibrated(field, noisy(truth, rates, noise=0.002, every_days=1))
    grid = np.geomspace(100, 3000, 50)
    assert np.abs(curve_oil(field, calibration, grid) - truth(grid)).max() < 0.015 * truth(grid).max()
    assert calibration.models[0].hold_reason is None


@pytest.mark.parametrize("seed", range(5))
def test_tests_at_one_rate_set_the_level_and_leave_the_slope(seed):
    field = settings_of([well()])
    tests = noisy(lambda q: 0.8 * configured([q])[0], [500, 505, 495, 510, 490, 500], noise=0.03, seed=seed)
    calibration = calibrated(field, tests)
    (model,) = calibration.models
    oil = curve_oil(field, calibration, [400, 500, 600])
    assert oil[1] == pytest.approx(0.8 * configured([500])[0], rel=0.04)
    assert oil[2] - oil[0] == pytest.approx(0.8 * np.diff(configured([400, 600]))[0], rel=0.25)
    assert 80 < model.trusted_min < 400 < 620 < model.trusted_max < 3000
    assert 500 / model.trusted_min < model.trusted_max / 500
    capped = calibrated(settings_of([well()], calibration={"max_extrapolation_pct": 20}), tests).models[0]
    assert 400 < capped.trusted_min < capped.trusted_max < 620
    assert "cannot support a slope" in calibration.warnings[0]


@pytest.mark.parametrize("seed", range(4))
def test_fitted_curves_have_diminishing_returns(seed):
    field = known_field(seed)
    calibration = calibrated(field.settings, field.history(noise=0.04))
    oil = curves_of(field.settings, calibration).oil(np.tile(np.linspace(200, 2400, 12)[:, None], 12))
    assert (np.diff(oil, 2, axis=0) <= 1e-3 * oil.max(axis=0)).all()


def test_a_well_without_a_curve_borrows_its_neighbours_shape():
    field = settings_of([well("W1", None), well("W2"), well("W3")])
    calibration = calibrated(field, noisy(lambda q: 0.5 * configured([q])[0], [500, 510, 490], noise=0.01))
    assert (calibration.models[0].basis, calibration.models[0].hold_reason) == ("borrowed", None)
    rates = [250, 500, 1000]
    assert curve_oil(field, calibration, rates) == pytest.approx(0.5 * configured(rates), rel=0.04)


@pytest.mark.parametrize(
    ("curve", "oils", "words"),
    [
        (FORMULA, [800, 810, 790, 805, 0, 0], "gave no oil"),
        (FORMULA, [0, 0], "gave no oil"),
        (FORMULA, [300, 900, 500, 1400, 350, 800, 1200, 450, 1000, 600, 250, 1100], "scatter"),
    ],
)
def test_a_well_with_no_credible_model_is_held(curve, oils, words):
    tests = [well_test(500 + place, oil, 100 - 7 * place) for place, oil in enumerate(oils)]
    assert words in calibrate(settings_of([well(curve=curve)]), tests, NOW, None).models[0].hold_reason


def test_the_model_follows_water_breakthrough():
    field, tests = settings_of([well()]), []
    for place, rate in enumerate([500, 650, 400, 560, 700, 450, 600, 520]):
        liquid, cut = 1.25 * configured([rate])[0], 0.2 if place < 6 else 0.55
        oil = liquid * (1 - cut)
        tests.append(well_test(rate, oil, 80 - 10 * place, gas=0.4 * oil, water=liquid * cut))
    calibration = calibrated(field, tests)
    (model,) = calibration.models
    assert (model.gor, model.water_cut_pct) == pytest.approx((400, 55))
    assert curve_oil(field, calibration, [500]) == pytest.approx(1.25 * 0.45 * configured([500]), rel=0.02)
    assert "oil changed by -44%" in model.notes[0]
    assert all(r.fitted_oil == pytest.approx(r.measured_oil, rel=0.02) for r in model.residuals)


def test_the_model_describes_a_declining_well_today():
    field = settings_of([well()])
    tests = [
        test.model_copy(update={"oil": test.oil * np.exp(0.3 * (NOW - test.time).days / 365)})
        for test in noisy(lambda q: configured([q])[0], [400, 600, 500] * 4, noise=0.01, every_days=25)
    ]
    assert curve_oil(field, calibrated(field, tests), [500]) == pytest.approx(configured([500]), rel=0.02)


def test_tests_move_the_kick_off_rate():
    field = settings_of([well(min_rate=0)])
    tests = noisy(lambda q: max(0.4 * (q - 600), 0) ** 0.9, [300, 900, 500, 1500, 1200, 2000], noise=0.01)
    calibration = calibrated(field, tests)
    assert not curve_oil(field, calibration, [0, 300, 500]).any()
    assert 500 < calibration.models[0].trusted_min <= 900


def test_a_stored_calibration_is_small_exact_and_does_not_change_with_time():
    field = known_field(0)
    tests = field.history()
    first = calibrate(field.settings, tests, NOW, None)
    assert Calibration.model_validate_json(first.model_dump_json()) == first
    assert len(first.model_dump_json()) < 4000 * len(first.models)
    assert calibrate(field.settings, tests[::-1], NOW + timedelta(days=3), None) == first
    assert calibrate(field.settings, tests[1:], NOW, None, earlier=first).models != first.models
    later = calibrate(field.settings, tests, NOW + timedelta(days=200), None, earlier=first)
    assert "No well test in the last 120 days" in later.warnings[0]


@pytest.mark.parametrize("curve", [TABLE, None])
def test_metric_units_give_the_same_model(curve):
    gas, oil = UnitSystem.METRIC.from_mscf_d(1.0), M3_PER_BARREL
    tests = noisy(SHAPES["exponential"], [300, 700, 450, 900, 350, 600])
    in_field = settings_of([well(curve=curve)])
    table = curve and {
        "lift_gas": [q * gas for q in curve["lift_gas"]],
        "oil": [o * oil for o in curve["oil"]],
    }
    in_metric = settings_of(
        [well(curve=table, min_rate=80 * gas, max_rate=3000 * gas, gor=0.3 * gas / oil)], units="metric"
    )
    converted = [t.model_copy(update={"lift_gas": t.lift_gas * gas, "oil": t.oil * oil}) for t in tests]
    rates = np.array([200.0, 500, 1200])
    assert curve_oil(in_metric, calibrated(in_metric, converted), rates * gas) / oil == pytest.approx(
        curve_oil(in_field, calibrated(in_field, tests), rates), rel=1e-4
    )


figures = st.sampled_from([0.0, -1.0, 1e-12, 1e-3, 1.0, 500.0, 3000.0, 1e300]) | st.floats(0, 5000)
odd_tests = st.builds(
    well_test,
    figures,
    figures,
    st.sampled_from([0, 0.001, 1, 300]) | st.floats(0, 900),
    gas=st.none() | figures,
    water=st.none() | figures,
    overruled=st.sampled_from([None, None, "accept"]),
)


@pytest.mark.filterwarnings("error::RuntimeWarning")
@settings(max_examples=100)
@given(
    st.lists(odd_tests, max_size=10),
    st.sampled_from([FORMULA, TABLE, KICK_OFF, None, {"c1": 0, "c2": 0, "c3": 0, "c4": 0}]),
    st.sampled_from([(80, 3000), (0, 0), (500, 500), (0, 1e9)]),
)
@example(
    [*(well_test(0, oil, 0) for oil in (0, 1e-3, 1e-232)), well_test(0, 1e-232, 0, overruled="accept")],
    FORMULA,
    (80, 3000),
)
def test_any_tests_give_a_usable_calibration(tests, curve, bounds):
    field = settings_of([well(curve=curve, min_rate=bounds[0], max_rate=bounds[1]), well("W2")])
    calibration = calibrated(field, tests)
    oil = curve_oil(field, calibration, [0, 80, 500, 3000])
    assert (np.isfinite(oil) & (oil >= 0)).all()
    for test in next_tests(field, calibration, np.array([500.0, 500.0]), 3.0):
        assert test.well == "W2" or bounds[0] <= test.lift_gas <= bounds[1]
