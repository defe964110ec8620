"""`minimize`, the package's public face."""

from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import OptimizeResult

from advisor.optimize.black_box import BlackBox, Call, MapLike
from advisor.optimize.options import read_options
from advisor.optimize.problem import read_problem
from advisor.optimize.reporting import Reporter
from advisor.optimize.solve import solve

_BATCH_FOR_A_MAP = 8


def minimize(
    fun: Callable[..., Any],
    x0: ArrayLike,
    method: str = "trust-region",
    bounds: Any = None,
    constraints: Any = (),
    max_evaluations: int | None = None,
    *,
    args: Any = (),
    callback: Callable[..., Any] | None = None,
    options: Mapping[str, Any] | None = None,
    **more_options: Any,
) -> OptimizeResult:
    """Minimise ``fun(x, *args)`` without derivatives, never evaluating outside the linear constraints.

    It also serves as the ``method`` of `scipy.optimize.minimize`. A call that raises or returns NaN is a
    failed evaluation, and the search goes on.

    Args:
        fun: The objective; it returns one number.
        x0: The start. If it breaks a bound or a linear constraint, the nearest point that does not is used.
        method: "trust-region" or "direct-search".
        bounds: A `Bounds`, or a (lower, upper) pair for each variable.
        constraints: `LinearConstraint`, `NonlinearConstraint` or SciPy's dicts; one, or a sequence.
        max_evaluations: The most calls of ``fun``, failed ones included.
        args: Further arguments of ``fun``.
        callback: Gets the best x after each batch of evaluations, or the result so far if its one parameter
            is named ``intermediate_result``. It may raise StopIteration to cancel.
        options: The same as keywords: model, preset, tolerance, constraint_tolerance, initial_radius, scale,
            noise, time_limit_s, evaluation_timeout_s, max_failures_in_a_row, workers, batch_size,
            is_cancelled and disp. docs/solvers.md describes them.

    Returns:
        ``x``, ``fun``, ``nfev``, ``success`` and ``message``; also ``stop``, ``status``, ``maxcv``,
        ``nfail``, ``nit`` and ``noise``. However the search ends, ``x`` is the best feasible point found.

    Raises:
        ValueError, TypeError: An argument makes no sense.
    """
    if not callable(fun):
        raise TypeError(f"fun must be callable, not {type(fun).__name__}")
    problem = read_problem(x0, bounds, constraints)
    given = {"method": method, "max_evaluations": max_evaluations, **more_options, **(options or {})}
    checked = read_options(given, problem.x0.size)
    reporter = Reporter(callback, checked.disp)
    args = args if isinstance(args, tuple) else (args,)
    call = Call(fun, args, problem.nonlinear, checked.evaluation_timeout_s, dict(np.geterr()))
    with ExitStack() as stack:
        stack.enter_context(np.errstate(under="ignore"))
        map_points: MapLike = map
        if callable(workers := checked.workers):
            map_points, workers = workers, _BATCH_FOR_A_MAP
        elif workers > 1:
            map_points = stack.enter_context(ThreadPoolExecutor(workers)).map
        checked = replace(checked, batch_size=checked.batch_size or workers)
        result = solve(problem, BlackBox(call, map_points), checked, reporter)
    reporter.finish(result)
    return result
