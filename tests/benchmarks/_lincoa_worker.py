"""Runs LINCOA in an interpreter of its own, since pdfo needs NumPy 1. It asks its parent for every value."""

import json
import os
import sys
import warnings

import numpy as np
from pdfo import pdfo
from scipy.optimize import Bounds, LinearConstraint


def ask(x):
    print(json.dumps(x.tolist()), flush=True)
    if not (reply := sys.stdin.readline()):
        os._exit(0)  # The parent has seen enough; an exception would have to cross the Fortran code.
    return json.loads(reply)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    problem = json.loads(sys.stdin.readline())
    pdfo(
        ask,
        np.array(problem["x0"]),
        method="lincoa",
        bounds=Bounds(*problem["bounds"]),
        constraints=[LinearConstraint(*rows) for rows in problem["rows"]],
        options=problem["options"],
    )
