from dataclasses import replace

import numpy as np
import pytest

from tests.support import fields
from tests.support.fields import BlackBox, value_of

FIELD = fields.independent(12, "log", seed=0)
START = FIELD.lower + 100


@pytest.fixture(scope="module")
def best():
    return fields.optimum(FIELD)


@pytest.mark.parametrize("noise", [1e-4, 1e-3, 1e-2])
def test_noise_is_measured_and_does_not_stall_the_solve(best, noise):
    box = BlackBox(FIELD, noise=noise)
    result = box.solve(START)
    true_noise = noise * np.linalg.norm(FIELD.simulate(best)[0] @ FIELD.prices)
    assert result.stop == "converged"
    assert len(box.calls) <= 60
    assert 0.5 < result.noise / true_noise < 2
    assert FIELD.value(best) - FIELD.value(result.rates) < true_noise


@pytest.mark.parametrize("decimals", [0, 2])
def test_rounded_flows_do_not_stall_the_solve(best, decimals):
    result = BlackBox(FIELD, decimals=decimals).solve(START)
    assert result.stop == "converged"
    assert FIELD.share_of_gain(result.rates, START, best) >= 0.999


def test_failures_at_random_cost_only_their_own_calls(best):
    box = BlackBox(FIELD, failing=0.3, seed=1)
    result = box.solve(START)
    assert (result.stop, bool(box.log.failures)) == ("converged", True)
    assert result.rates == pytest.approx(best, abs=1)
    assert len(box.log.done) <= 16


def test_a_failing_region_away_from_the_answer_is_avoided(best):
    start = best * np.linspace(0.6, 1.1, 12)
    box = BlackBox(FIELD, fails_at=lambda rates: (np.abs(rates / best - 1) > 0.5).any())
    result = box.solve(start)
    assert (result.stop, bool(box.log.failures)) == ("converged", True)
    assert result.rates == pytest.approx(best, abs=1)


@pytest.mark.parametrize("cause", ["one well", "any well", "total"])
def test_a_failing_region_that_holds_the_answer_is_approached_and_reported(best, cause):
    cap = 0.7 * best.max()
    fails_at, reachable = {
        "one well": (lambda q: q[best.argmax()] > cap, {"upper": np.where(best == best.max(), cap, 4000)}),
        "any well": (lambda q: q.max() > cap, {"upper": np.full(12, cap)}),
        "total": (lambda q: q.sum() > 4000, {"gas": 4000.0}),
    }[cause]
    result = BlackBox(FIELD, fails_at=fails_at).solve(START)
    assert result.stop == "stalled"
    assert FIELD.share_of_gain(result.rates, START, fields.optimum(replace(FIELD, **reachable))) >= 0.999


def test_a_simulator_that_dies_in_mid_solve_leaves_the_best_point():
    box = BlackBox(FIELD)
    box.fails_at = lambda _: len(box.calls) > 5
    result = box.solve(START)
    assert result.stop == "failures"
    assert value_of(result) == pytest.approx(max(map(FIELD.value, box.calls[:5])))
