from dataclasses import replace

import numpy as np
import pytest

from advisor.optimize.parts.problem import Response
from tests.support import fields
from tests.support.fields import BlackBox

FIELD = fields.independent(12, "log", seed=0)
START = FIELD.lower + 100


@pytest.fixture(scope="module")
def best():
    return fields.optimum(FIELD)


@pytest.mark.parametrize("noise", [1e-5, 1e-3, 1e-2])
def test_noise_is_measured_and_does_not_stall_the_solve(best, noise):
    result = BlackBox(FIELD, noise=noise).solve(START)
    true_noise = noise * np.linalg.norm(FIELD.simulate(best)[0] @ FIELD.prices)
    assert result.stop == "converged"
    assert result.nfev <= 60
    assert 0.5 < result.noise / true_noise < 2
    assert FIELD.value(best) - FIELD.value(result.x) < true_noise


@pytest.mark.parametrize("decimals", [0, 2])
def test_rounded_flows_do_not_stall_the_solve(best, decimals):
    box = BlackBox(FIELD)
    problem = box.problem(evaluate=lambda points: [Response(box(x).outputs.round(decimals)) for x in points])
    result = fields.minimize_parts(problem, START, tolerance=0.5, max_evaluations=200)
    assert result.stop == "converged"
    assert FIELD.share_of_gain(result.x, START, best) >= 0.999


def test_failures_at_random_cost_only_their_own_calls(best):
    result = BlackBox(FIELD, failing=0.3, seed=1).solve(START)
    assert (result.stop, result.nfailed > 0) == ("converged", True)
    assert result.x == pytest.approx(best, abs=1)
    assert result.nfev - result.nfailed <= 16


def test_a_failing_region_away_from_the_answer_is_avoided(best):
    start = best * np.linspace(0.6, 1.1, 12)
    result = BlackBox(FIELD, fails_at=lambda rates: (np.abs(rates / best - 1) > 0.5).any()).solve(start)
    assert (result.stop, result.nfailed > 0) == ("converged", True)
    assert result.x == pytest.approx(best, abs=1)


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
    assert FIELD.share_of_gain(result.x, START, fields.optimum(replace(FIELD, **reachable))) >= 0.999


def test_a_simulator_that_dies_in_mid_solve_leaves_the_best_point():
    box = BlackBox(FIELD)
    box.fails_at = lambda _: len(box.calls) > 5
    result = box.solve(START)
    assert result.stop == "failures"
    assert -result.fun == pytest.approx(max(map(FIELD.value, box.calls[:5])))
