"""The range of a gain, the next test and the proof, case by case."""

from datetime import timedelta

import numpy as np
import pytest

from advisor.advise.gain_range import gain_range
from advisor.advise.proof import realised_gain
from tests.support.tested_fields import (
    NOW,
    advise,
    advised_rates,
    calibrated,
    curves_of,
    known_field,
    next_tests,
)

SWAP = np.array([1.2, 0.8, 1, 1, 1, 1])


def test_there_is_no_range_without_a_fitted_well():
    field = known_field(0, wells=6)
    assert (
        gain_range(
            curves_of(field.settings, calibrated(field.settings, [])), field.rates, field.rates * SWAP, 100.0
        )
        is None
    )


def test_better_tests_narrow_the_range_and_lessen_the_optimism():
    field = known_field(0, wells=6)
    poor, good = (
        gain_range(
            curves_of(field.settings, calibrated(field.settings, tests)),
            field.rates,
            field.rates * SWAP,
            100.0,
        )
        for tests in (field.history(3, spread=1.02), field.history(20, noise=0.005))
    )
    assert poor.low < good.low < good.expected < good.high < poor.high
    assert poor.expected < good.expected < 100
    assert poor.chance_of_gain < 0.8 < good.chance_of_gain


def test_the_well_with_no_known_slope_is_tested_next_and_at_another_rate():
    field = known_field(0, wells=6)
    tests = [test for test in field.history(16, noise=0.01, gross=0) if test.well != "W3"]
    tests += [field.test(2, field.rates[2], days, 0.01) for days in (1, 15, 30)]
    ranked = next_tests(field.settings, calibrated(field.settings, tests), field.rates, 5.0)
    assert ranked[0].well == "W3"
    assert not 0.8 < ranked[0].lift_gas / field.rates[2] < 1.2
    assert all(0.49 < test.lift_gas / field.rates[int(test.well[1:]) - 1] < 2.01 for test in ranked)
    benefits = [test.expected_benefit for test in ranked]
    assert benefits == sorted(benefits, reverse=True)


def test_a_well_held_for_want_of_a_test_comes_first():
    field = known_field(0, wells=6, curves=False)
    tests = [test for test in field.history(gross=0) if test.well != "W5"]
    first = next_tests(field.settings, calibrated(field.settings, tests), field.rates, 5.0)[0]
    assert (first.well, first.lift_gas) == ("W5", field.rates[4])


def test_a_newest_test_that_may_be_a_lasting_change_is_repeated_first():
    field = known_field(0, wells=6)
    odd = field.test(3, 480.0, 0.1)
    calibration = calibrated(
        field.settings, [*field.history(gross=0), odd.model_copy(update={"oil": 0.6 * odd.oil})]
    )
    first = next_tests(field.settings, calibration, field.rates, 5.0)[0]
    assert (first.well, first.lift_gas) == ("W4", 480.0)


@pytest.fixture(scope="module")
def applied():
    """Gives the proof for later tests whose oil is the truth times a factor."""
    field = known_field(0, wells=6, decline=0.25)
    before = field.history(12, noise=0.003, gross=0)
    calibration = calibrated(field.settings, before)
    advice = advise(field.settings, calibration, field.rates)
    rates = advised_rates(advice)
    after = [
        field.test(index, rate, -days, 0.003) for days in (10, 20, 30) for index, rate in enumerate(rates)
    ]

    def proof(factor=1.0, wells=6, days=40):
        tests = [t.model_copy(update={"oil": t.oil * factor}) for t in after if int(t.well[1:]) <= wells]
        moves = {well.name: well.recommended for well in advice.moves}
        until = NOW + timedelta(days=days)
        return realised_gain(field.settings, advice, calibration, moves, NOW, before + tests, until)

    return proof, field.true_gain(rates), field.truth.value(rates)


def test_a_gain_is_found_in_spite_of_decline(applied):
    proof, true_gain, _ = applied
    assert proof().outcome == "gain"
    assert proof().low < true_gain < proof().high
    assert proof().predicted == pytest.approx(true_gain, rel=0.1)


def test_a_loss_and_a_draw_are_called_so(applied):
    proof, true_gain, value = applied
    assert proof(0.9).outcome == "loss"
    assert "cannot be told from noise" in proof(1 - true_gain / value).verdict


def test_no_claim_is_made_before_the_moved_wells_are_tested(applied):
    proof, _, _ = applied
    assert (proof(days=5).outcome, proof(days=5).realised) == ("untested", None)
    assert (proof(wells=2).outcome, proof(wells=2).wells_tested) == ("partly_tested", 2)
