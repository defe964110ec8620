"""The augmented Lagrangian. Numbered problems are from Hock and Schittkowski (1981)."""

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

from advisor.optimize import minimize
from tests.support.black_boxes import METHODS, Recorded, assert_inside, distance_to

DISC = NonlinearConstraint(lambda x: x @ x, -np.inf, 2)


@METHODS
def test_problem_71_has_an_equality_an_inequality_and_bounds(method):
    fun, product = Recorded(lambda x: x[0] * x[3] * x[:3].sum() + x[2]), Recorded(np.prod)
    constraints = [NonlinearConstraint(product, 25, np.inf), NonlinearConstraint(lambda x: x @ x, 40, 40)]
    result = minimize(fun, [1, 5, 5, 1], method, Bounds(1, 5), constraints)
    assert result.success
    assert result.fun == approx(17.0140173, abs=1e-4)
    assert result.maxcv <= 1e-6
    assert np.array_equal(fun.points, product.points)
    assert_inside(fun.points, Bounds(1, 5))


def test_later_subproblems_reuse_the_samples_of_earlier_ones():
    assert minimize(np.sum, [3, 0, 1, 1], constraints=DISC).nfev < 120


@pytest.mark.parametrize(
    "options",
    [{"model": "linear"}, {"model": "diagonal"}, {"preset": "dissertation"}, {"method": "direct-search"}],
)
def test_linear_constraints_stay_explicit(options):
    fun, row = Recorded(np.sum), LinearConstraint([1, -1], lb=0.4)
    result = minimize(fun, [3, 0], constraints=[DISC, row], **options)
    assert result.success
    assert result.x == approx(np.array([0.2, -0.2]) - np.sqrt(0.96), abs=1e-3)
    assert_inside(fun.points, rows=[row])


@METHODS
def test_a_constraint_with_room_changes_nothing(method):
    assert minimize(distance_to([0.5, -0.2]), [4, 4], method, constraints=DISC).x == approx(
        [0.5, -0.2], abs=1e-5
    )


@METHODS
def test_two_sided_components_of_very_different_size(method):
    both = NonlinearConstraint(lambda x: [1e5 * x[0] ** 2, 1e-2 * x[1] ** 3], [1e5, 1e-2], [4e5, 8e-2])
    result = minimize(distance_to([5, 0]), [1.5, 1.5], method, constraints=both)
    assert result.success
    assert result.x == approx([2, 1], abs=1e-4)


@METHODS
def test_a_loose_tolerance_on_x_still_meets_the_constraint(method):
    water = NonlinearConstraint(lambda x: 100 * np.sqrt(x).sum(), -np.inf, 6000)
    result = minimize(
        lambda x: -np.log(x).sum(), [900, 200, 700], method, Bounds(80, 4000), water, tolerance=0.5
    )
    assert result.success
    assert water.fun(result.x) <= 6000 + 1e-6
    assert result.x == approx([400] * 3, abs=0.5)


@METHODS
def test_constraints_that_cannot_hold_give_the_least_violation(method):
    result = minimize(np.sum, [1, 2], method, constraints=NonlinearConstraint(lambda x: x @ x, -np.inf, -1))
    assert (result.success, result.stop) == (False, "infeasible")
    assert result.maxcv == approx(1, abs=1e-3)


def test_out_of_budget_it_returns_the_best_feasible_point_not_the_lowest():
    fun = Recorded(np.sum)
    result = minimize(fun, [0.5, 0], constraints=DISC, max_evaluations=14)
    assert result.stop == "budget"
    assert result.fun == min(x.sum() for x in fun.points if x @ x <= 2 + 1e-6) > min(fun.values)


def test_noise_in_a_constraint():
    random = np.random.default_rng(0)
    disc = NonlinearConstraint(lambda x: x @ x + random.normal(0, 1e-3), -np.inf, 2)
    result = minimize(np.sum, [0.5, 0], constraints=disc)
    assert result.success
    assert result.fun == approx(-2, abs=0.01)
