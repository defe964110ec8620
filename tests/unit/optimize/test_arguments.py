"""SciPy's calling conventions, and arguments that make no sense."""

import numpy as np
import pytest
from pytest import approx
from scipy import optimize, sparse
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint, rosen

from advisor.optimize import minimize
from tests.support.black_boxes import distance_to


@pytest.mark.parametrize("options", [{}, {"method": "direct-search", "maxfev": 20_000}])
def test_as_a_method_of_scipy(options):
    result = optimize.minimize(
        lambda x, target: ((x - target) ** 2).sum(),
        [0, 0],
        args=(np.array([3.0, 3.0]),),
        method=minimize,
        jac=lambda x, target: pytest.fail("derivatives are ignored"),
        bounds=[(None, 1), (0, None)],
        constraints={"type": "ineq", "fun": lambda x, limit: limit - x[1] ** 2, "args": (4,)},
        tol=1e-5,
        options=options,
    )
    assert isinstance(result, optimize.OptimizeResult)
    assert (result.success, result.status) == (True, 0)
    assert result.x == approx([1, 2], abs=1e-4)


def test_a_scalar_start_an_array_value_and_a_sparse_matrix():
    result = minimize(
        lambda x: (x - 3) ** 2, 0, constraints=LinearConstraint(sparse.csr_array([[2.0]]), ub=4)
    )
    assert result.x == approx([2])


def test_a_function_may_overwrite_its_argument():
    def fun(x):
        x -= 3
        return x @ x

    x0 = np.ones(2)
    assert minimize(fun, x0).x == approx([3, 3], abs=1e-5)
    assert x0.tolist() == [1, 1]


def test_both_kinds_of_callback():
    points, values = [], []

    def stop_at_twenty(intermediate_result):
        values.append(intermediate_result.fun)
        if intermediate_result.nfev == 20:
            raise StopIteration

    result = optimize.minimize(rosen, [0, 0], method=minimize, callback=stop_at_twenty)
    assert (result.stop, result.nfev) == ("cancelled", 20)
    assert values == sorted(values, reverse=True)
    minimize(rosen, [0, 0], callback=points.append, max_evaluations=20)
    assert [rosen(x) for x in points] == values


def test_progress_goes_to_stderr(capsys):
    minimize(rosen, [0, 0], options={"disp": True, "max_evaluations": 7})
    printed = capsys.readouterr()
    assert printed.out == ""
    assert "7 evaluations, 0 failed" in printed.err


@pytest.mark.parametrize(
    "rows",
    [
        LinearConstraint([1, 1], lb=2.001),
        LinearConstraint([[1, 1], [1, 1]], [1, 1.5], [1, 1.5]),
        LinearConstraint([0, 0], lb=1),
    ],
)
def test_an_empty_feasible_set_is_reported_without_an_evaluation(rows):
    fun = distance_to([0, 0])
    result = minimize(fun, [0, 0], bounds=Bounds(0, 1), constraints=rows)
    assert (result.success, result.stop, fun.points) == (False, "infeasible", [])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"fun": 3}, "fun must be callable"),
        ({"fun": lambda x: x}, "fun must return one number, not 2"),
        ({"fun": lambda x: "high"}, "the value of fun must hold real numbers"),
        ({"x0": []}, "x0 must be a non-empty"),
        ({"x0": [1, np.nan]}, "finite numbers"),
        ({"x0": [[1, 2], [3, 4]]}, "one-dimensional"),
        ({"x0": [1j, 2]}, "x0 must hold real numbers"),
        ({"x0": np.zeros(100_000)}, "100000 variables; the most is"),
        ({"method": "newton"}, "method must be 'trust-region' or 'direct-search'"),
        ({"bounds": [(0, 1)] * 3}, "bounds has 3 limits where 2 are needed"),
        ({"bounds": [0, 1]}, "pair per variable"),
        ({"bounds": [(0, 1), (2, 1)]}, r"no number lies between 2.0 and 1.0 \(entry 1\)"),
        ({"bounds": Bounds(np.nan, 1)}, "no number lies between nan"),
        ({"constraints": LinearConstraint([1, 1, 1])}, r"constraints\[0\] has 3 columns"),
        ({"constraints": LinearConstraint([1, np.inf])}, "not finite"),
        ({"constraints": [np.sum]}, "must be a LinearConstraint"),
        ({"constraints": {"type": "less", "fun": np.sum}}, "'eq' or 'ineq'"),
        ({"constraints": {"type": "eq"}}, "needs a callable 'fun'"),
        ({"constraints": NonlinearConstraint(np.sum, [0, 0], 1)}, "returned 1 values where 2 are needed"),
        ({"max_evaluations": 0}, "max_evaluations must be a whole number above 0"),
        ({"max_evaluations": 2.5}, "max_evaluations must be a whole number above 0"),
        ({"tolerance": [1, 1, 1]}, "one for each variable"),
        ({"time_limit_s": "1m"}, "time_limit_s must be a number above 0"),
        ({"tolerence": 1}, "did you mean 'tolerance'"),
        ({"model": "linear", "method": "direct-search"}, "model applies only to"),
        ({"callback": 3}, "callback must be callable"),
    ],
)
def test_a_bad_argument_is_named(change, message):
    with pytest.raises((ValueError, TypeError), match=message):
        minimize(**{"fun": rosen, "x0": [0, 0], **change})
