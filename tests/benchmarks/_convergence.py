"""Per-well models and general solvers from the same starts: counts, own time, and a plot."""

import time
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from scipy.optimize import Bounds, LinearConstraint, minimize

from tests.benchmarks._solver_runs import Case, linear_peers, run
from tests.support import fields

PLOT = Path(__file__).parents[2] / "docs" / "convergence.png"
OURS = "Per-well models"
COLOURS = {OURS: "#0072b2", "COBYQA": "#d55e00", "LINCOA": "#009e73", "SLSQP": "#cc79a7"}
STARTS = 3
BUDGET = 1000
# The peers work in units of 100 Mscf/d and 1,000 a day, so that their first steps suit the problem.
RATE_UNIT, VALUE_UNIT = 100.0, 1000.0


def slsqp(fun, case, budget):
    options = {"maxiter": budget // case.x0.size, "ftol": 1e-10}
    minimize(fun, case.x0, method="SLSQP", bounds=case.bounds, constraints=case.linear, options=options)


def calls_of(solver, field, start):
    """The rates that a solver evaluates up to its own stop; None stands for ours."""
    if solver is None:
        box = fields.BlackBox(field)
        box.solve(start)
        return np.array(box.calls)
    case = Case(
        "field",
        lambda scaled: -field.value(np.maximum(scaled * RATE_UNIT, 0.0)) / VALUE_UNIT,
        start / RATE_UNIT,
        Bounds(field.lower / RATE_UNIT, field.upper / RATE_UNIT),
        [LinearConstraint(np.ones((1, start.size)), ub=field.gas / RATE_UNIT)],
    )
    return run(solver, case, BUDGET)[0] * RATE_UNIT


def compare(title, field, axes, solvers):
    """Draws the share of the gain missing at the best feasible point. Returns each solver's CPU time."""
    best, seconds = fields.optimum(field), {}
    print(f"{title}: medians of {STARTS} starts")
    for name, solver in solvers.items():
        reached, used = [], []
        for seed in range(STARTS):
            start, began = field.random_start(seed), time.process_time()
            calls = calls_of(solver, field, start)
            seconds[name] = seconds.get(name, 0.0) + time.process_time() - began
            feasible = [field.allows(rates) for rates in calls]
            missing = [
                1 - field.share_of_gain(q, start, best) if ok else 1
                for q, ok in zip(calls, feasible, strict=True)
            ]
            missing = np.minimum.accumulate(missing)
            close = feasible & (np.abs(calls - best).max(axis=1) <= 1)
            reached.append([first(missing <= 1e-3), first(close)])
            used.append(len(calls))
            label = None if seed else name
            axes.step(
                np.arange(len(calls)) + 1, np.maximum(missing, 1e-8), COLOURS[name], where="post", label=label
            )
        gain, rates = np.median(reached, axis=0)
        print(f"  {name:16} 99.9% of the gain at {gain:.0f}, within 1 Mscf/d at {rates:.0f},", end=" ")
        print(f"stops at {np.median(used):.0f}")
    axes.set(
        title=title, xscale="log", yscale="log", xlabel="Simulations", ylim=(1e-7, 1.5), xlim=(1, BUDGET)
    )
    axes.xaxis.set_major_formatter("{x:,.0f}")
    axes.grid(alpha=0.3)
    return seconds


def first(happened):
    return happened.argmax() + 1 if happened.any() else np.inf


def peers():
    solvers = {OURS: None, **linear_peers(), "SLSQP": slsqp}
    figure = Figure(figsize=(10, 4), layout="constrained")
    left, right = figure.subplots(1, 2, sharey=True)
    seconds = compare("smooth32, scenario 7", fields.smooth32(fields.SMOOTH32_GAS[6]), left, solvers)
    print(f"  our time is {seconds[OURS] / seconds['COBYQA']:.3f} of COBYQA's (target: at most 0.1)")
    compare("32 made-up wells on 3 manifolds", fields.coupled(seed=10), right, solvers)
    left.set_ylabel("Share of the possible gain still missing")
    figure.legend(*left.get_legend_handles_labels(), loc="outside upper center", ncols=4, frameon=False)
    figure.supxlabel(
        "Per-well models read every well's flows. The other solvers can take only the total.", size=9
    )
    figure.savefig(PLOT, dpi=110, metadata={"Software": None})
    print(f"wrote {PLOT.relative_to(PLOT.parents[1])}")
