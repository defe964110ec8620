"""The cubic B-spline that corrects a starting curve. Models store its weights, so its knots are fixed."""

import numpy as np
from scipy.interpolate import BSpline

from advisor.field.value import Array

SIZE = 16
# Knots are evenly spaced in the cube root of the rate plus this share of the top one: closest where curves
# bend.
OFFSET = 0.01
_LOW, _HIGH = float(np.cbrt(OFFSET)), float(np.cbrt(1 + OFFSET))
_BASIS = BSpline(np.arange(-3.0, SIZE + 1), np.eye(SIZE), 3)


def spaced_rates(low: float, high: float, count: int) -> Array:
    """Rates from low to high, spaced like the knots."""
    offset = OFFSET * high
    first, last = np.cbrt([low + offset, high + offset])
    rates = (first + (last - first) / (count - 1) * np.arange(count)) ** 3 - offset
    rates[0], rates[-1] = low, high
    return np.asarray(rates.clip(low, high))


def basis(share: Array) -> Array:
    """Each basis function at each share of the top rate, on one more axis."""
    return np.asarray(
        _BASIS((np.cbrt(np.minimum(np.abs(share), 1) + OFFSET) - _LOW) / (_HIGH - _LOW) * (SIZE - 3))
    )


def design(start_oil: Array, share: Array) -> Array:
    """The matrix that takes a correction's weights to oil: the starting curve, then the spline."""
    return np.concatenate([start_oil[..., None], basis(share)], axis=-1)
