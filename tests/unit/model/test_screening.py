from datetime import timedelta

import numpy as np
import pytest

from advisor.model.screening.screen import screen_tests
from tests.support.tested_fields import NOW, known_field, settings_of, well_test

CURVE = {"c1": -756.7, "c2": -0.1791, "c3": 9.8e-6, "c4": 279.0}
RATES = [500, 620, 410, 550, 700, 450, 600, 520, 480, 650]


def oil_at(rate):
    return CURVE["c1"] + CURVE["c2"] * rate + CURVE["c3"] * rate**2 + CURVE["c4"] * np.log1p(rate)


def history(rates=RATES, noise=0.02, seed=0, every_days=10):
    random, tests = np.random.default_rng(seed), []
    for place, rate in enumerate(rates):
        oil, gas, water = oil_at(rate) * np.array([1, 0.3, 0.15]) * (1 + noise * random.standard_normal(3))
        tests.append(well_test(rate, oil, every_days * (len(rates) - place), gas=gas, water=water))
    return tests


def scaled(tests, places, **factors):
    return [
        test.model_copy(update={name: getattr(test, name) * factor for name, factor in factors.items()})
        if place in places
        else test
        for place, test in enumerate(tests)
    ]


@pytest.fixture(params=[CURVE, None], ids=["with a curve", "with no curve"])
def screen(request):
    well = {"name": "W1", "min_rate": 80, "max_rate": 4000, "gor": 300, "curve": request.param}
    return lambda tests: screen_tests(settings_of([well]), tests, NOW)


def rejected(tests):
    return {place: test.reason for place, test in enumerate(tests) if not test.accepted}


def test_good_tests_pass_in_their_own_order_and_lose_old_verdicts(screen):
    tests = history()[::-1]
    stale = [test.model_copy(update={"accepted": False, "reason": "outlier"}) for test in tests]
    assert screen(stale) == tests


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"oil": -5.0}, "impossible: oil is negative"),
        ({"water": -1.0}, "impossible: water is negative"),
        ({"lift_gas": -1.0}, "impossible: lift gas is negative"),
        ({"oil": 1e9}, "more than any well"),
        ({"time": NOW + timedelta(days=3)}, "future"),
        ({"time": NOW - timedelta(days=800)}, "too old"),
        ({"duration_h": 0.5}, "too short"),
        ({"steady": False}, "unsteady"),
        ({"well": "W9"}, "unknown well"),
        ({"oil": 0.0}, "outlier"),
    ],
)
def test_a_bad_test_is_rejected_with_its_reason(screen, change, words):
    tests = history()
    tests[4] = tests[4].model_copy(update=change)
    reasons = rejected(screen(tests))
    assert list(reasons) == [4]
    assert words in reasons[4]


@pytest.mark.parametrize("place", [0, 5, 9])
@pytest.mark.parametrize(
    "slip",
    [
        {"oil": 10},
        {"oil": 0.1},
        {"oil": 1000 / 6.29},
        {"gas": 1000},
        {"gas": 0.1},
        {"water": 10},
        {"lift_gas": 1000},
        {"lift_gas": 10},
        {"lift_gas": 0.001},
    ],
    ids=str,
)
def test_a_slipped_decimal_or_unit_is_rejected(screen, slip, place):
    reasons = rejected(screen(scaled(history(), {place}, **slip)))
    assert list(reasons) == [place]
    assert "slipped decimal" in reasons[place] or "outlier" in reasons[place]


@pytest.mark.parametrize("places", [{3}, {9}, {2, 7}])
@pytest.mark.parametrize("factor", [0.7, 1.35])
def test_outliers_are_rejected(screen, places, factor):
    reasons = rejected(screen(scaled(history(), places, oil=factor)))
    assert set(reasons) == places
    assert all(reason.startswith("outlier") for reason in reasons.values())


@pytest.mark.parametrize("since", [4, 7, 8])
def test_water_breakthrough_is_kept_and_named(screen, since):
    screened = screen(scaled(history(), range(since, 10), oil=0.6, gas=0.6, water=3.7))
    assert not rejected(screened)
    assert "water breakthrough" in screened[since].reason


def test_the_first_sign_of_a_change_waits_for_a_second_test(screen):
    assert "if the next test agrees" in rejected(screen(scaled(history(), {9}, oil=0.6)))[9]


@pytest.mark.parametrize("places", [{8, 9}, {4, 5}])
def test_two_slipped_decimals_are_no_lasting_change(screen, places):
    assert set(rejected(screen(scaled(history(), places, oil=10)))) == places


def test_a_repeated_test_is_a_duplicate(screen):
    tests = history()
    again = tests[3].model_copy(update={"time": tests[3].time + timedelta(minutes=5)})
    assert rejected(screen([*tests, again])) == {10: "duplicate: it repeats the test of 2026-03-23 00:00"}


def test_values_that_a_historian_archives_again_are_no_new_test(screen):
    tests = history()
    again = tests[-1].model_copy(update={"time": NOW, "source": "historian"})
    assert "duplicate" in rejected(screen([*tests, again]))[10]


def test_an_engineer_has_the_last_word(screen):
    tests = scaled(history(), {5}, oil=0.6)
    tests[5] = tests[5].model_copy(update={"overruled": "accept", "duration_h": 0.1})
    tests[2] = tests[2].model_copy(update={"overruled": "reject"})
    screened = screen(tests)
    assert rejected(screened) == {2: "rejected by an engineer"}
    assert "accepted by an engineer, despite: too short" in screened[5].reason


def test_an_old_test_is_flagged_before_it_is_rejected(screen):
    (test,) = screen([well_test(500, oil_at(500), days_ago=400)])
    assert test.accepted
    assert test.reason.startswith("old")


def test_no_flow_below_kick_off_is_a_good_test(screen):
    assert not rejected(screen([well_test(90, 0, 200), *history()]))


def test_a_multi_rate_test_from_end_to_end_is_kept(screen):
    assert not rejected(screen(history([80, 150, 300, 600, 1200, 2400, 4000], every_days=0.25)))


def test_every_outlier_of_a_long_history_is_found(screen):
    rates = np.random.default_rng(1).uniform(400, 700, 300)
    places = set(range(5, 300, 23))
    assert set(rejected(screen(scaled(history(rates, every_days=1), places, oil=0.6)))) == places


@pytest.mark.parametrize(("noise", "spread"), [(0.0, None), (0.02, 2.0), (0.02, None), (0.05, 1.2)])
def test_ordinary_tests_of_wells_with_wrong_curves_are_kept(noise, spread):
    screened = []
    for seed in range(4):
        field = known_field(seed, wrongness=1.5)
        screened += screen_tests(field.settings, field.history(noise=noise, spread=spread, gross=0.0), NOW)
    assert len(rejected(screened)) <= 0.005 * len(screened)
