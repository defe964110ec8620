"""Runs our solver and its peers on one problem, and records every point that each evaluates."""

import json
import os
import subprocess
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from scipy import optimize

from advisor.optimize import minimize

LINCOA_PYTHON = Path(os.environ.get("ADVISOR_LINCOA_PYTHON", "build/lincoa/bin/python"))
LINCOA_MISSING = (
    "LINCOA was not run. To add it: python3.11 -m venv build/lincoa && "
    "build/lincoa/bin/pip install 'numpy<2' scipy pdfo==2.2.0"
)


@dataclass
class Case:
    name: str
    fun: Callable
    x0: np.ndarray
    bounds: optimize.Bounds
    linear: list
    nonlinear: list = field(default_factory=list)

    def linear_violation(self, x):
        excesses = [-np.concatenate(each.residual(x)) for each in (self.bounds, *self.linear)]
        return np.concatenate(excesses).max(initial=0.0)

    def violation(self, x):
        values = [(each, each.fun(x)) for each in self.nonlinear]
        excesses = [np.maximum(each.lb - value, value - each.ub) for each, value in values]
        return np.concatenate([[self.linear_violation(x)], *excesses]).max()


def run(solver, case, budget, **options):
    """The points evaluated and their values, in order."""
    points, values = [], []

    def recorded(x):
        points.append(np.array(x))
        values.append(float(case.fun(x)))
        return values[-1]

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        solver(recorded, case, budget, **options)
    return np.array(points[:budget]).reshape(-1, case.x0.size), np.array(values[:budget])


def ours(fun, case, budget, **options):
    constraints = case.linear + case.nonlinear
    minimize(fun, case.x0, bounds=case.bounds, constraints=constraints, max_evaluations=budget, **options)


def cobyqa(fun, case, budget, radius=1.0):
    options = {"maxfev": budget, "initial_tr_radius": radius}
    constraints = case.linear + case.nonlinear
    optimize.minimize(
        fun, case.x0, method="COBYQA", bounds=case.bounds, constraints=constraints, options=options
    )


def lincoa(fun, case, budget, radius=1.0):
    problem = {
        "x0": case.x0,
        "bounds": [case.bounds.lb, case.bounds.ub],
        "rows": [[each.A, each.lb, each.ub] for each in case.linear],
        "options": {"maxfev": budget, "radius_init": radius},
    }
    command = [LINCOA_PYTHON, Path(__file__).with_name("_lincoa_worker.py")]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as worker:
        print(json.dumps(problem, default=np.ndarray.tolist), file=worker.stdin, flush=True)
        for line in worker.stdout:
            print(json.dumps(fun(np.array(json.loads(line)))), file=worker.stdin, flush=True)
    if worker.returncode:
        raise RuntimeError(f"LINCOA failed on {case.name}")


def linear_peers():
    if LINCOA_PYTHON.exists():
        return {"LINCOA": lincoa, "COBYQA": cobyqa}
    print(LINCOA_MISSING)
    return {"COBYQA": cobyqa}
