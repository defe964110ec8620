"""Problems with known answers, with bounds and linear constraints."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy.optimize import Bounds, LinearConstraint, lsq_linear, rosen
from scipy.optimize import minimize as scipy_minimize

from advisor.optimize import minimize
from tests.support.black_boxes import METHODS, Recorded, assert_inside, distance_to
from tests.support.fields import optimum, smooth32


@METHODS
def test_rosenbrock_without_constraints(method):
    fun = Recorded(rosen)
    result = minimize(fun, [-1.2, 1.0], method=method)
    assert result.success
    assert result.x == approx([1, 1], abs=1e-3)
    assert (result.nfev, result.fun) == (len(fun.values), min(fun.values))
    assert result.fun == rosen(result.x)


@pytest.mark.parametrize("preset", [None, "dissertation"])
@pytest.mark.parametrize(
    "options",
    [{"model": "linear"}, {"model": "diagonal"}, {"model": "quadratic"}, {"method": "direct-search"}],
)
def test_every_model_and_preset_shares_a_limited_total(options, preset):
    gains = np.array([100.0, 200.0, 300.0, 5.0])
    fun = Recorded(lambda x: -gains @ np.log(x))
    bounds, total = Bounds(1, 50), LinearConstraint(np.ones(4), ub=61)
    result = minimize(fun, [5, 5, 5, 5], bounds=bounds, constraints=total, preset=preset, **options)
    assert result.success
    assert result.x == approx([10, 20, 30, 1], abs=0.1 if preset else 1e-3)
    assert_inside(fun.points, bounds, [total])


def test_a_quadratic_model_learns_the_cross_terms_that_a_diagonal_one_cannot():
    rotation = np.linalg.qr(np.random.default_rng(0).normal(size=(4, 4)))[0] * [[1], [3], [10], [30]]
    values = {
        model: minimize(
            lambda x: ((rotation @ (x - 1)) ** 2).sum(), np.zeros(4), model=model, max_evaluations=60
        ).fun
        for model in ("diagonal", "quadratic")
    }
    assert values["quadratic"] < 1e-10 < 1e-4 < values["diagonal"]


@METHODS
def test_equalities_a_repeated_equality_and_a_fixed_variable_from_an_infeasible_start(method):
    fun, bounds = distance_to([1, 2, 3, 4]), Bounds([-9, -9, -9, 0.3], [9, 9, 9, 0.3])
    rows = LinearConstraint([[1, 1, 1, 0], [2, 2, 2, 0]], [3, 6], [3, 6])
    result = minimize(fun, [50, -7, 8, 1], method, bounds, rows)
    assert result.x == approx([0, 1, 2, 0.3], abs=1e-5)
    assert_inside(fun.points, bounds, [rows])


@METHODS
def test_inequalities_that_add_up_to_an_equality(method):
    fun = distance_to([1, 2, 6, 5])
    cycle = LinearConstraint([[1, -1, 0, 0], [0, 1, -1, 0], [-1, 0, 1, 0]], ub=0)
    assert minimize(fun, np.zeros(4), method, constraints=cycle).x == approx([3, 3, 3, 5], abs=1e-5)
    assert_inside(fun.points, rows=[cycle])


@METHODS
def test_a_set_of_one_point_costs_one_evaluation(method):
    result = minimize(
        np.sum, [3, 3, 3], method, Bounds(0.1, 9), LinearConstraint([1, 1, 1], ub=0.1 + 0.1 + 0.1)
    )
    assert (result.success, result.nfev) == (True, 1)
    assert result.x == approx([0.1] * 3)


@METHODS
def test_leaves_a_vertex_where_every_bound_and_the_total_are_met(method):
    fun, bounds, total = distance_to([0, 0, 1, 1, 1, 0]), Bounds(0, 1), LinearConstraint(np.ones(6), ub=2)
    result = minimize(fun, [1, 1, 0, 0, 0, 0], method, bounds, total)
    assert result.x == approx([0, 0, 2 / 3, 2 / 3, 2 / 3, 0], abs=1e-5)
    assert_inside(fun.points, bounds, [total])


@METHODS
@pytest.mark.parametrize("width", [1e-3, 1e-7, 1e-11])
def test_travels_along_a_thin_slab(method, width):
    fun, slab = distance_to([3, 0, 0]), LinearConstraint([1, 1, 1], 0, width)
    result = minimize(fun, [0, 0, 0], method, constraints=slab)
    assert result.x == approx(np.array([2, -1, -1]) + width / 3, abs=1e-4)
    assert_inside(fun.points, rows=[slab])


@METHODS
@pytest.mark.parametrize("hint", ["start", "bounds", "scale", "none"])
def test_variables_twelve_powers_of_ten_apart(method, hint):
    sizes = np.array([1e-6, 1.0, 1e6])

    def fun(x):
        error = x / sizes - [1, 2, 3]
        return error @ error + error.sum() ** 2

    options = {"bounds": {"bounds": Bounds(0, 5 * sizes)}, "scale": {"scale": sizes}}.get(hint, {})
    result = minimize(fun, sizes * (hint == "start"), method, **options)
    assert result.x / sizes == approx([1, 2, 3], abs=1e-3)


@pytest.mark.parametrize(("factor", "offset"), [(1e-20, 0), (1e20, 0), (1, 1e6)])
def test_the_size_of_the_objective_does_not_matter(factor, offset):
    result = minimize(lambda x: factor * rosen(x) + offset, [-1.2, 1.0])
    assert result.success
    assert result.x == approx([1, 1], abs=1e-3)


def test_leaves_a_saddle_point():
    assert minimize(lambda x: x[0] ** 2 - x[1] ** 2, [0, 0], bounds=Bounds(-1, 1)).fun == approx(-1)


@METHODS
def test_a_constant_and_a_kink(method):
    assert minimize(lambda x: 1.0, [2, 3], method).x.tolist() == [2, 3]
    assert minimize(lambda x: np.abs(x - [0.3, 2.7]).sum(), [2, 3], method).x == approx([0.3, 2.7], abs=1e-4)


@METHODS
def test_an_unbounded_objective_is_no_success(method):
    result = minimize(lambda x: x[0] + x[1] ** 2, [0, 0], method, Bounds([-np.inf, 0], np.inf))
    assert (result.success, result.stop) == (False, "unbounded")


@METHODS
def test_a_looser_tolerance_is_met_and_costs_less(method):
    target = np.array([150.0, 820.0, 2400.0])
    loose, tight = (
        minimize(
            lambda x: (x - target * np.log(x)).sum(), [500] * 3, method, Bounds(80, 4000), tolerance=tolerance
        )
        for tolerance in (5.0, 0.005)
    )
    assert loose.x == approx(target, abs=5.0)
    assert tight.x == approx(target, abs=0.005)
    assert loose.nfev < tight.nfev


@METHODS
@settings(max_examples=12)
@given(seed=st.integers(0, 10**6))
def test_random_convex_problems_agree_with_slsqp(method, seed):
    random = np.random.default_rng(seed)
    size = random.integers(2, 6)
    inside, matrix = random.uniform(-1, 1, size), random.integers(-2, 3, (random.integers(1, 8), size))
    # Many rows pass through one point, which makes it a degenerate vertex.
    upper = matrix @ inside + random.choice([0.0, 0.5], len(matrix))
    rows = LinearConstraint(
        matrix, np.where(random.random(len(matrix)) < 0.2, matrix @ inside, -np.inf), upper
    )
    bounds, target = Bounds(-1, 1), random.normal(0, 2, size)
    fun = distance_to(target)
    result = minimize(fun, random.choice([inside, 3 * target]), method, bounds, rows)
    assert_inside(fun.points, bounds, [rows])
    sides = np.concatenate([rows.ub, -rows.lb])
    loose = LinearConstraint(
        np.vstack([matrix, -matrix])[np.isfinite(sides)], ub=sides[np.isfinite(sides)] + 1e-9
    )
    reference = scipy_minimize(fun, inside, method="SLSQP", bounds=bounds, constraints=loose, tol=1e-10)
    assert result.success
    assert result.fun <= reference.fun + 1e-5


def test_bounded_least_squares_ends_exactly_on_its_bounds():
    random = np.random.default_rng(3)
    matrix, wanted = random.normal(size=(12, 8)), random.normal(0, 3, 12)
    reference = lsq_linear(matrix, wanted, (0.1, 0.7), method="bvls")
    result = minimize(lambda x: ((matrix @ x - wanted) ** 2).sum(), np.full(8, 0.3), bounds=Bounds(0.1, 0.7))
    assert result.x == approx(reference.x, abs=1e-6)
    assert set(result.x[reference.active_mask != 0]) == {0.1}


def test_a_feasible_set_is_found_through_columns_and_rows_of_any_size():
    for seed in range(60):
        random = np.random.default_rng(seed)
        sizes, inside = 10 ** random.uniform(-4, 4, 5), random.uniform(-1, 1, 5)
        matrix = random.integers(-2, 3, (6, 5)) * 10 ** random.uniform(-3, 3, (6, 1))
        lower = np.where(random.random(6) < 0.2, matrix @ inside, -np.inf)
        rows = LinearConstraint(matrix / sizes, lower, matrix @ inside)
        result = minimize(np.sum, random.normal(0, 3, 5) * sizes, constraints=rows, max_evaluations=1)
        assert result.nfev == 1, seed
        assert_inside([result.x], rows=[rows])


def test_smooth32_as_one_number():
    field = smooth32(13_000)
    fun = Recorded(lambda rates: -field.value(rates))
    bounds, total = Bounds(field.lower, field.upper), LinearConstraint(np.ones(32), ub=field.gas)
    result = minimize(fun, field.random_start(0), bounds=bounds, constraints=total, tolerance=0.5)
    assert result.x == approx(optimum(field), abs=0.5)
    assert result.nfev < 400
    assert_inside(fun.points, bounds, [total])
