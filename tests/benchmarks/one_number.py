"""smooth32 as one number per call: `minimize` beside LINCOA and COBYQA.

python -m tests.benchmarks.one_number [SCENARIO]...
"""

import sys
from contextlib import suppress
from functools import partial

import numpy as np
from scipy.optimize import Bounds, LinearConstraint

from tests.benchmarks._solver_runs import Case, linear_peers, ours, run
from tests.support.fields import optimum, smooth32

STARTS = 3
BUDGET = 2000
# LINCOA samples a radius beyond the bounds, and the curves end 80 Mscf/d below them.
PEER_RADIUS = 50.0


class Arrived(Exception):
    pass


def scenario(number):
    return smooth32(2800 * 10 ** ((number - 1) / 9))


def as_case(field, seed):
    total = LinearConstraint(np.ones(field.lower.size), ub=field.gas)
    return Case(
        "smooth32",
        lambda q: -field.value(q),
        field.random_start(seed),
        Bounds(field.lower, field.upper),
        [total],
    )


def evaluations_to_arrive(solver, case, best):
    """Up to the first feasible point with every well within 1 Mscf/d of the optimum."""
    count = 0

    def watched(rates):
        nonlocal count
        count += 1
        if np.abs(rates - best).max() <= 1 and case.linear_violation(rates) <= 1e-6:
            raise Arrived
        return case.fun(rates)

    with suppress(Arrived):
        solver(watched, case, BUDGET)
        return np.inf
    return count


def our_figures(case, best):
    """Evaluations to arrive, evaluations to the solver's own stop, and the largest error then."""
    points, values = run(ours, case, BUDGET, tolerance=0.5)
    errors = np.abs(points - best).max(axis=1)
    return np.argmax(errors <= 1) + 1 if errors.min() <= 1 else np.inf, len(points), errors[values.argmin()]


def main(numbers):
    peers = {name: partial(peer, radius=PEER_RADIUS) for name, peer in linear_peers().items()}
    print(f"Evaluations to come within 1 Mscf/d, median of {STARTS} starts. Target: no more than the peers.")
    print(*(f"{name:>9}" for name in ("scenario", *peers, "ours", "to stop", "error")))
    for number in numbers:
        field = scenario(number)
        best, cases = optimum(field), [as_case(field, seed) for seed in range(STARTS)]
        counts = [[evaluations_to_arrive(peer, case, best) for case in cases] for peer in peers.values()]
        *our_counts, errors = zip(*(our_figures(case, best) for case in cases), strict=True)
        medians = [f"{np.median(each):9.0f}" for each in (*counts, *our_counts)]
        print(f"{number:9}", *medians, f"{max(errors):9.2f}", flush=True)


if __name__ == "__main__":
    main([int(each) for each in sys.argv[1:]] or range(1, 11))
