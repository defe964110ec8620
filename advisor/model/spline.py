"""The cubic B-spline that corrects a starting curve. Models store its weights, so its knots are fixed."""

import numpy as np
from scipy.interpolate import BSpline

from advisor.field.value import Array, Indices

SIZE = 16
# Knots are evenly spaced in the cube root of the rate plus this share of the top one: closest where curves
# bend.
OFFSET = 0.01
_LOW, _HIGH = float(np.cbrt(OFFSET)), float(np.cbrt(1 + OFFSET))
_KNOTS = np.arange(-3.0, SIZE + 1)


def spaced_rates(low: float, high: float, count: int) -> Array:
    """Rates from low to high, spaced like the knots."""
    offset = OFFSET * high
    rates = np.linspace(np.cbrt(low + offset), np.cbrt(high + offset), count) ** 3 - offset
    rates[0], rates[-1] = low, high
    return np.clip(rates, low, high)


def pieces(share: Array) -> tuple[Indices, Array]:
    """The indices and values of the four basis functions that are not 0 at each share of the top rate."""
    position = (np.cbrt(np.clip(share, 0, 1) + OFFSET) - _LOW) / (_HIGH - _LOW) * (SIZE - 3)
    basis = BSpline.design_matrix(np.append(position, 0.0), _KNOTS, 3, extrapolate=True)
    return basis.indices[:-4].reshape(*share.shape, 4), basis.data[:-4].reshape(*share.shape, 4)


def design(start_oil: Array, share: Array) -> Array:
    """The matrix that takes a correction's weights to oil: the starting curve, then the spline."""
    indices, values = pieces(share)
    matrix = np.zeros((*share.shape, 1 + SIZE))
    matrix[..., 0] = start_oil
    np.put_along_axis(matrix, 1 + indices, values, axis=-1)
    return matrix
