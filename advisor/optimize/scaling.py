"""Units for the variables in which a step of one size suits them all."""

import numpy as np

from advisor.optimize.arrays import Vector
from advisor.optimize.history import SampleHistory
from advisor.optimize.polytope import Polytope

_TOLERABLE_RATIO = 200
_MOST_DOUBLINGS = 20
_CLEAR_SIGNAL = 8.0
_DOUBLINGS_IN_NOISE = 3.0


def typical_sizes(polytope: Polytope, x0: Vector) -> Vector:
    """A first guess at the distance over which each variable matters: its range, or else its size."""
    span = polytope.upper - polytope.lower
    # A start near zero says nothing of size, and neither does a bound that stands for infinity.
    magnitude = np.maximum(np.abs(polytope.clip(x0)), 1.0)
    sizes = np.where(span <= 1e4 * magnitude, span, magnitude)
    return np.where(sizes > 0, sizes, 1.0)


def factors_above_noise(survey: SampleHistory, polytope: Polytope, noise: Vector) -> Vector:
    """Longer units if the objective's changes over the survey do not stand out from its noise; else all 1."""
    changes = np.abs(survey.outputs[1:, 0] - survey.outputs[0, 0])
    if changes.size == 0 or np.quantile(changes, 0.75) > _CLEAR_SIGNAL * noise[0]:
        return np.ones(polytope.dimension)
    return _powers_of_two(np.full(polytope.dimension, _DOUBLINGS_IN_NOISE), polytope)


def balancing_factors(survey: SampleHistory, polytope: Polytope, noise: Vector) -> Vector:
    """Units that even out the variables' effects on the outputs; all 1 unless those are far apart.

    Only samples that move one variable from the first count. A variable that shows no effect keeps its unit.
    """
    moved = survey.points[1:] != survey.points[0]
    alone = moved.sum(axis=1) == 1
    changes = np.maximum(np.abs(survey.outputs[1:] - survey.outputs[0]), noise)
    excess = np.full(polytope.dimension, -np.inf)
    for on_output in changes.T:
        effects = [on_output[alone & moves & (on_output > 0)] for moves in moved.T]
        shows = np.array([each.size > 0 for each in effects])
        if shows.sum() > 1:
            least, most = np.log2([(each.min(), each.max()) for each in effects if each.size]).T
            # Both sides must agree: one alone may have met a wall, or the mirror image of the start.
            usual = np.median([least, most])
            excess[shows] = np.maximum(excess[shows], np.clip(usual, least, most) - usual)
    # An effect grows with the square of the step, or more slowly, which the next survey then shows.
    factors = _powers_of_two(np.where(np.isinf(excess), 0.0, -excess / 2), polytope)
    return factors if factors.max() > _TOLERABLE_RATIO * factors.min() else np.ones(polytope.dimension)


def _powers_of_two(doublings: Vector, polytope: Polytope) -> Vector:
    """Such factors change no point by rounding. A unit longer than a variable's range is of no use."""
    in_range = np.floor(np.log2(np.maximum(polytope.upper - polytope.lower, 1.0)))
    factors: Vector = 2.0 ** np.clip(
        np.round(doublings), -_MOST_DOUBLINGS, np.minimum(in_range, _MOST_DOUBLINGS)
    )
    return factors
