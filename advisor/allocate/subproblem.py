"""The trust region's subproblem: the best allocation on the surrogate.

With back-pressure, the surrogate is linearised about a guess x and solved as a separable problem, which gives
F(x). The answer is the fixed point of F. Wells that share a pipe overshoot together, so each step is damped:

    x += w r,   r = F(x) - x,   w = -w₀ r₀·(r - r₀) / |r - r₀|²    (Irons and Tuck, IJNME 1, 1969)
"""

import numpy as np

from advisor.allocate.piecewise import Mix
from advisor.allocate.problem import AllocationProblem
from advisor.allocate.separable import refine, survey
from advisor.allocate.surrogate import Surrogate
from advisor.field.value import Array

_MOST_LINEARISATIONS = 12
_LEAST_DAMPING = 0.1
# Each separable solve need only be this exact, as a share of how far it moves.
_COARSENESS = 0.1
# As shares of the tolerance, and of the whole step: a fixed point this exact will do.
_OF_TOLERANCE, _OF_STEP = 0.2, 0.003


def best_plan(problem: AllocationProblem, surrogate: Surrogate, start: Array) -> Mix:
    model = surrogate.separable(problem.weights, start)
    plan = survey(problem, model)
    if not surrogate.is_coupled:
        return refine(problem, model, plan)
    guess, damping, earlier = start, 1.0, None
    size = surrogate.scale.size(start)
    for _ in range(_MOST_LINEARISATIONS):
        plan = refine(problem, model, plan, _COARSENESS)
        residual = (plan.rates - guess) / size
        step = np.abs((plan.rates - start) / size).max()
        if (np.abs(residual) <= np.maximum(_OF_TOLERANCE * problem.tolerance / size, _OF_STEP * step)).all():
            break
        if earlier is not None and (change := residual - earlier).any():
            damping = float(np.clip(-damping * (earlier @ change) / (change @ change), _LEAST_DAMPING, 1.0))
        guess, earlier = plan.pieces.clip(guess + damping * residual * size), residual
        model = surrogate.separable(problem.weights, guess)
    return plan
