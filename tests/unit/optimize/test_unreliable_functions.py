"""Failures, hangs, noise, budgets and batches."""

import itertools
import threading
import zlib
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import Bounds, LinearConstraint, rosen

from advisor.optimize import evaluator, minimize
from tests.support.black_boxes import METHODS, Recorded, assert_inside, distance_to

TARGET = np.array([1.0, -2.0, 0.5, 3.0])


def bowl(x):
    return float(((x - TARGET) ** 2) @ [1, 2, 3, 4] + (x - TARGET).sum() ** 2)


@METHODS
@pytest.mark.parametrize("failure", [np.nan, np.inf, -np.inf, 1e300, None, RuntimeError("no convergence")])
def test_a_fifth_of_the_calls_fail_the_first_among_them(method, failure):
    random, failed = np.random.default_rng(1), []

    def fun(x):
        failed.append(not failed or random.random() < 0.2)
        if failed[-1] and isinstance(failure, Exception):
            raise failure
        return failure if failed[-1] else bowl(x)

    result = minimize(fun, np.zeros(4), method)
    assert result.success
    assert result.x == approx(TARGET, abs=1e-3)
    assert (result.nfev, result.nfail) == (len(failed), sum(failed))


@METHODS
def test_a_start_inside_a_region_that_always_fails(method):
    result = minimize(lambda x: bowl(x) if x[0] > 0.1 else np.nan, np.zeros(4), method)
    assert result.x == approx(TARGET, abs=1e-4)


def test_slides_along_the_edge_of_a_region_that_always_fails():
    result = minimize(lambda x: ((x - [3, 1]) ** 2).sum() if x.sum() <= 2 else np.nan, [-2, 3])
    assert result.x == approx([2, 0], abs=0.05)


def test_a_huge_value_in_place_of_a_failure_does_not_spoil_later_models():
    result = minimize(lambda x: bowl(x) if x[0] > -0.1 and x[3] < 3.2 else 1e30, np.zeros(4))
    assert result.x == approx(TARGET, abs=1e-4)


@METHODS
def test_when_every_call_fails_the_message_gives_the_cause(method):
    result = minimize(lambda x: {}["licence"], [1, 2], method, max_failures_in_a_row=5)
    assert (result.success, result.stop, result.nfev) == (False, "failures", 5)
    assert np.isnan(result.fun)
    assert "KeyError: 'licence'" in result.message


@METHODS
@pytest.mark.parametrize("working_calls", [1, 12, 40])
def test_a_function_that_dies_for_good_is_no_success(method, working_calls):
    calls = itertools.count()
    fun = Recorded(lambda x: rosen(x) if next(calls) < working_calls else np.nan)
    result = minimize(fun, [-1.2, 1], method, tolerance=1e-3)
    assert (result.stop, result.fun) == ("failures", np.nanmin(fun.values))


def test_a_hung_call_is_one_failure():
    release, calls = threading.Event(), itertools.count()

    def fun(x):
        if next(calls) == 4:
            release.wait()
        return bowl(x)

    try:
        result = minimize(fun, np.zeros(4), evaluation_timeout_s=1.0)
    finally:
        release.set()
    assert result.nfail >= 1
    assert result.x == approx(TARGET, abs=1e-4)


@METHODS
@pytest.mark.parametrize("repeatable", [False, True])
def test_noise_is_measured_and_does_not_stall_the_search(method, repeatable):
    random = np.random.default_rng(0)

    def fun(x):
        source = np.random.default_rng(zlib.crc32(x.tobytes())) if repeatable else random
        return bowl(x / 1e5) + source.normal(0, 0.02)

    result = minimize(fun, np.zeros(4), method, Bounds(-5e5, 5e5))
    assert result.success
    assert 0.005 < result.noise < 0.06
    assert bowl(result.x / 1e5) < (0.02 if method == "trust-region" else 0.1)


def test_noise_that_falls_with_the_objective_is_followed_down():
    random = np.random.default_rng(0)
    assert bowl(minimize(lambda x: bowl(x) * random.normal(1, 0.01), np.zeros(4)).x) < 1e-6


def test_a_smooth_function_shows_no_noise_and_a_stated_level_is_used():
    assert minimize(bowl, np.zeros(4)).noise == 0
    assert minimize(bowl, np.zeros(4), noise=0.01).noise == 0.01


@METHODS
@pytest.mark.parametrize("budget", [1, 2, 5, 23])
def test_the_budget_is_exact_even_in_batches(method, budget):
    fun = Recorded(rosen)
    result = minimize(fun, np.zeros(5), method, max_evaluations=budget, workers=map, batch_size=4)
    assert (result.stop, result.success, result.nfev, len(fun.values)) == ("budget", False, budget, budget)
    assert result.fun == min(fun.values)


@METHODS
def test_the_time_limit(method, monkeypatch):
    fun = Recorded(rosen)
    monkeypatch.setattr(evaluator, "monotonic", lambda: 60.0 * len(fun.values))
    result = minimize(fun, np.zeros(3), method, time_limit_s=900)
    assert (result.stop, result.nfev, result.fun) == ("time", 15, min(fun.values))


def test_cancellation():
    fun = Recorded(rosen)
    result = minimize(fun, np.zeros(3), is_cancelled=lambda: len(fun.values) >= 9)
    assert (result.stop, result.nfev, result.fun) == ("cancelled", 9, min(fun.values))


def test_an_interrupt_is_not_taken_for_a_failure():
    def fun(x):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        minimize(fun, [0])


@METHODS
def test_independent_points_go_to_the_workers_together(method):
    sizes = []

    def workers(function, points):
        sizes.append(len(points))
        return map(function, points)

    fun, total = distance_to(np.arange(6)), LinearConstraint(np.ones(6), ub=9)
    result = minimize(fun, np.zeros(6), method, constraints=total, workers=workers, batch_size=6)
    assert result.x == approx(np.arange(6) - 1, abs=1e-4)
    assert (max(sizes), sum(sizes)) == (6, result.nfev)
    assert len(sizes) < result.nfev / 2
    assert_inside(fun.points, rows=[total])


def test_threads_and_processes_give_the_same_answer():
    by_threads = minimize(rosen, [0, 0], workers=2, max_evaluations=30)
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        by_processes = minimize(rosen, [0, 0], workers=pool.map, batch_size=2, max_evaluations=30)
    assert by_threads.x.tolist() == by_processes.x.tolist() != [0, 0]
