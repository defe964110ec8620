"""How a well's true curve may depart from a curve of its prior, and how it changes with time.

In log oil, with u the logarithm of the rate over the usual one and s their difference over the top rate:

    shape   k = a² (Σ trend(u, s) trend(u', s') + b² (M(u - u'; 1.8) + M(s - s'; 0.8))) + a⁴ c² M(u - u'; 0.4)
    drift   k = decline² t t' + (walk² + pace² shape(a = 1)) min(t, t')

M is the Matérn 5/2 kernel with its length after the semicolon, and min(t, t') that of a random walk in a
test's age (Rasmussen and Williams, Gaussian Processes for Machine Learning, 4.2 and appendix B).
"""

import numpy as np

from advisor.field.value import Array
from advisor.model.spline import OFFSET

# At a = 1, doubling the lift gas gives about 6% more or less oil than the prior's curve says.
_SLOPE, _BEND, _FRICTION, _WAVES, _KINKS = 0.08, 0.025, 0.2, 0.04, 0.002
# Lift bends a curve at low rates, and friction at high ones.
_LIFT_LENGTH, _FRICTION_LENGTH, _KINK_LENGTH = 1.8, 0.8, 0.4


def _matern(positions: Array) -> Array:
    distance = np.sqrt(5) * np.abs(positions[:, None] - positions)
    return np.asarray((1 + distance + distance**2 / 3) * np.exp(-distance))


class ShapeKernel:
    def __init__(self, rates: Array, usual_rate: float, top_rate: float) -> None:
        offset = OFFSET * top_rate
        logs, shares = np.log((rates + offset) / (usual_rate + offset)), (rates - usual_rate) / top_rate
        # (rates, 3)
        self.trends = np.column_stack([_SLOPE * logs, _BEND * logs**2, _FRICTION * shares])
        waves = _matern(logs / _LIFT_LENGTH) + _matern(shares / _FRICTION_LENGTH)
        self._smooth = self.trends @ self.trends.T + _WAVES**2 * waves
        self._kinks = _KINKS**2 * _matern(logs / _KINK_LENGTH)

    def at(self, size: Array | float) -> Array:
        squared = np.asarray(size)[..., None, None] ** 2
        return np.asarray(squared * self._smooth + squared**2 * self._kinks)


def drift_kernel(age_years: Array, drift: Array, shape: Array) -> Array:
    """For (..., 3) of decline, walk and pace. `shape` is the shape's kernel at a = 1."""
    decline, walk, pace = np.moveaxis(drift, -1, 0)[..., None, None] ** 2
    walked = np.minimum.outer(age_years, age_years)
    return np.asarray(decline * np.outer(age_years, age_years) + (walk + pace * shape) * walked)
