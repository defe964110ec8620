"""Small versions of the calibration benchmark, through the product's own advice."""

import numpy as np
import pytest

from tests.support import calibration_trials as trials
from tests.support.tested_fields import advise, advised_rates, calibrated, known_field


def test_advice_from_wrong_curves_captures_most_of_the_gain():
    shares = [trials.one_recommendation(known_field(seed)).share for seed in range(8)]
    assert np.mean(shares) > 0.88
    assert min(shares) > 0


def test_the_range_of_the_gain_is_neither_too_narrow_nor_too_wide():
    covered = [trials.varied_recommendation(seed).covered for seed in range(24)]
    assert 0.6 <= np.mean(covered) <= 0.96


def test_ranked_tests_reach_the_gain_sooner_than_tests_in_turn():
    ranked = trials.count_tests_needed(0, trials.as_ranked, most=40)
    assert trials.count_tests_needed(0, trials.in_turn, most=ranked + 1) > ranked


@pytest.mark.parametrize("days", [None, 180])
def test_a_history_that_supports_no_slope_gives_no_large_move(reference_data, days):
    settings, tests, rates = trials.field8(reference_data, days)
    advice = advise(settings, calibrated(settings, tests), rates)
    for well in "ADFG":
        assert any(
            warning.startswith(f"{well}: the data cannot support a slope") for warning in advice.warnings
        )
    assert advised_rates(advice) == pytest.approx(rates, rel=0.15)


def test_a_starting_curve_does_not_make_that_history_credible(reference_data):
    settings, tests, rates = trials.field8(
        reference_data, 365, curve={"c1": -150, "c2": -4e-4, "c3": 0, "c4": 22}
    )
    advice = advise(settings, calibrated(settings, tests), rates)
    assert advice.moves
    assert advised_rates(advice) == pytest.approx(rates, rel=0.25)


def test_left_out_tests_are_predicted_better_than_by_least_squares(reference_data):
    ours, plain = (np.concatenate(errors) for errors in trials.scattered_errors(reference_data))
    assert ours.mean() < plain.mean()
