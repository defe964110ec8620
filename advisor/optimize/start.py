"""The first sample of a solve, when the black box may fail at the starting point."""

import numpy as np

from advisor.optimize.arrays import Vector
from advisor.optimize.evaluator import Evaluator, Observation, Sample
from advisor.optimize.polytope import Polytope
from advisor.optimize.projection import project

_TRIES_AT_THE_START = 2


def first_sample(
    evaluator: Evaluator[Observation], polytope: Polytope, x0: Vector, spread: Vector
) -> Sample[Observation]:
    """Evaluate the feasible point nearest ``x0``; if that keeps failing, points ever farther from it.

    ``spread`` is a modest move in each variable. Raises `EmptyPolytope`, or `Stopped` when the evaluator
    gives up.
    """
    weights = 1 / np.where(spread > 0, spread, 1.0) ** 2
    x = start = project(polytope, x0, weights)
    random = np.random.default_rng(0)
    failures = 0
    while (observation := evaluator.evaluate([x])[0]) is None:
        failures += 1
        if failures >= _TRIES_AT_THE_START:
            reach = 0.25 * 1.6 ** min(failures - _TRIES_AT_THE_START, 12)
            # Each second point mirrors the one before, so both sides of a failing region's edge are tried.
            move = start - x if failures % 2 else reach * spread * random.uniform(-1, 1, x0.size)
            x = project(polytope, start + move, weights)
    return Sample(x, observation)
