"""`minimize` beside LINCOA and COBYQA on CUTEst problems, as translated by S2MPJ (Gratton and Toint).

python -m tests.benchmarks.cutest [linear | hock-schittkowski | many-rows | hock-schittkowski-large]...

The first two are the default.
"""

import sys
from functools import lru_cache

import numpy as np
from optiprofiler.problem_libs.s2mpj.s2mpj_tools import s2mpj_load, s2mpj_select
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

from advisor.optimize.problem import read_problem
from advisor.optimize.projection import project
from tests.benchmarks._solver_runs import Case, cobyqa, linear_peers, ours, run

ACCURACY = 1e-5
FEASIBLE = 1e-6
BUDGETS = (25, 100)


def problem_names(suite):
    small = {"ptype": "l", "mindim": 2, "maxdim": 10}
    linear = s2mpj_select({**small, "maxlcon": 50})
    if suite == "linear":
        return linear
    if suite == "many-rows":
        return [name for name in s2mpj_select(small) if name not in linear]
    sizes = {"hock-schittkowski": {"maxdim": 5}, "hock-schittkowski-large": {"mindim": 6, "maxdim": 20}}
    return [name for name in s2mpj_select({"ptype": "n", **sizes[suite]}) if name.startswith("HS")]


def load(name):
    problem = s2mpj_load(name)
    linear = [(problem.aub, -np.inf, problem.bub), (problem.aeq, problem.beq, problem.beq)]
    nonlinear = [(problem.cub, -np.inf, problem.m_nonlinear_ub), (problem.ceq, 0.0, problem.m_nonlinear_eq)]
    return Case(
        name,
        problem.fun,
        problem.x0,
        Bounds(problem.xl, problem.xu),
        [LinearConstraint(rows, low, high) for rows, low, high in linear if len(rows)],
        [NonlinearConstraint(remembered(function), low, 0.0) for function, low, count in nonlinear if count],
    )


def remembered(function):
    """Scoring a run needs the constraints again, and S2MPJ is slow."""
    cached = lru_cache(maxsize=4096)(lambda x: function(np.array(x)))
    return lambda x: cached(tuple(x)).copy()


def trace(solver, case):
    """Each value, infinite where the point is infeasible; and how many points broke a linear constraint."""
    points, values = run(solver, case, max(BUDGETS) * (case.x0.size + 1))
    counts = np.isfinite(values) & np.array([case.violation(x) <= FEASIBLE for x in points], dtype=bool)
    return np.where(counts, values, np.inf), sum(case.linear_violation(x) > FEASIBLE for x in points)


def starting_value(case, traces):
    """With nonlinear constraints, the worst of the solvers' first feasible values."""
    if case.nonlinear:
        return max((each[np.isfinite(each)][0] for each in traces if np.isfinite(each).any()), default=np.inf)
    try:
        return case.fun(project(read_problem(case.x0, case.bounds, case.linear).polytope, case.x0))
    except ValueError:
        return np.inf


def evaluations_to_solve(case, traces):
    """Close all but ACCURACY of the gap from the start to the best value that any solver found."""
    best = min(each.min(initial=np.inf) for each in traces)
    if not np.isfinite(best):
        return [np.inf] * len(traces)
    gap = starting_value(case, traces) - best
    # A point that uses up the feasibility allowance gains about this much over an exact one.
    floor = (10 if case.nonlinear else 0.01) * FEASIBLE * max(1.0, abs(best))
    target = best + max(ACCURACY * gap if np.isfinite(gap) else 0.0, floor)
    return [np.argmax(each <= target) + 1 if (each <= target).any() else np.inf for each in traces]


def compare(suite):
    peers = {"COBYQA": cobyqa} if suite.startswith("hock") else linear_peers()
    solvers = {"ours": ours, **peers}
    costs, outside, evaluations = [], [], []
    names = problem_names(suite)
    for case in map(load, names):
        traces, broken = zip(*(trace(solver, case) for solver in solvers.values()), strict=True)
        costs.append(np.array(evaluations_to_solve(case, traces)) / (case.x0.size + 1))
        outside.append(broken)
        evaluations.append([len(each) for each in traces])
    print(f"\nCUTEst, {suite}: {len(names)} problems. Target: as many as the best peer, with none outside.")
    print(f"{'':22}{'in 25(n+1)':>12}{'in 100(n+1)':>13}{'evaluations outside the linear constraints':>45}")
    for solver, cost, broken, count in zip(
        solvers, *map(np.transpose, (costs, outside, evaluations)), strict=True
    ):
        quick, slow = ((cost <= budget).sum() for budget in BUDGETS)
        print(f"{solver:22}{quick:12}{slow:13}{f'{broken.sum()} of {count.sum()}':>45}")
    print("We miss:", ", ".join(name for name, cost in zip(names, costs, strict=True) if np.isinf(cost[0])))


if __name__ == "__main__":
    for chosen in sys.argv[1:] or ["linear", "hock-schittkowski"]:
        compare(chosen)
