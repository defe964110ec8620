"""The cubic spline that corrects a starting curve, and what is believed of it before any test."""

import numpy as np
from numpy.typing import NDArray

from advisor.field.value import Array

SIZE = 16
# Knots are evenly spaced in the cube root of the rate: closest where curves bend most.
_OFFSET = 0.01
_LOW, _HIGH = float(np.cbrt(_OFFSET)), float(np.cbrt(1 + _OFFSET))
_POWERS_TO_PIECES = np.array([[1, 4, 1, 0], [-3, 0, 3, 0], [3, -6, 3, 0], [-1, 3, -3, 1]]) / 6


def spaced_rates(low: float, high: float, count: int) -> Array:
    """Rates from low to high, spaced like the knots."""
    offset = _OFFSET * high
    rates = np.linspace(np.cbrt(low + offset), np.cbrt(high + offset), count) ** 3 - offset
    rates[0], rates[-1] = low, high
    return np.clip(rates, low, high)


def pieces(share: Array) -> tuple[NDArray[np.intp], Array]:
    """The indices and values of the four basis functions that are not 0 at each share of the top rate."""
    position = (np.cbrt(np.clip(share, 0, 1) + _OFFSET) - _LOW) / (_HIGH - _LOW) * (SIZE - 3)
    first = np.clip(position.astype(np.intp), 0, SIZE - 4)
    powers = (position - first)[..., None] ** np.arange(4)
    return first[..., None] + np.arange(4), powers @ _POWERS_TO_PIECES


def design(start_oil: Array, share: Array) -> Array:
    """The matrix that takes a correction's weights to oil."""
    indices, values = pieces(share)
    matrix = np.zeros((len(share), 1 + SIZE))
    matrix[:, 0] = start_oil
    matrix[np.arange(len(share))[:, None], 1 + indices] = values
    return matrix


# Whole curves are sampled at these shares of the top rate.
SHARES = spaced_rates(0.0, 1.0, 33)
_LOGS = np.log(SHARES + _OFFSET)
_VALUES_TO_WEIGHTS = np.linalg.pinv(design(SHARES, SHARES)[:, 1:])


def _wiggles(axis: Array) -> Array:
    """A Matern covariance with a length of 1 along the axis."""
    distance = np.sqrt(5) * np.abs(axis[:, None] - axis)
    matern = (1 + distance + distance**2 / 3) * np.exp(-distance)
    return np.asarray(_VALUES_TO_WEIGHTS @ matern @ _VALUES_TO_WEIGHTS.T)


# Lift bends a curve at low rates, and friction at high ones.
_BENDS = _wiggles(_LOGS / 1.8) + _wiggles(SHARES / 0.8)
_KINKS = _wiggles(_LOGS / 0.4)


def weights_of(oil: Array) -> Array:
    """The spline that best matches a curve sampled at SHARES."""
    return np.asarray(_VALUES_TO_WEIGHTS @ oil)


def weights_through(share: Array, oil: Array) -> Array:
    """The spline that best matches part of a curve, and runs on straight beyond it."""
    rows = np.vstack([design(oil, share)[:, 1:], 1e-2 * np.diff(np.eye(SIZE), 2, axis=0)])
    return np.asarray(np.linalg.lstsq(rows, np.append(oil, np.zeros(SIZE - 2)))[0])


def shape_trends(centre_share: float) -> Array:
    """Spline weights of usual errors in level, slope, bend and friction, for a well that gives 1."""
    away = _LOGS - np.log(centre_share + _OFFSET)
    return weights_of(
        np.array([0.1 + 0 * away, 0.08 * away, 0.02 * away**2, 0.1 * (SHARES - centre_share)]).T
    )


def shape_covariances(trends: Array, sizes: Array) -> Array:
    """The weights' covariance for each size of error in the starting shape.

    At size 1, doubling the lift gas may give about 6% more or less oil than the starting curve says.
    """
    size = sizes[:, None, None]
    covariances = np.zeros((len(sizes), 1 + SIZE, 1 + SIZE))
    covariances[:, 1:, 1:] = size**2 * (trends @ trends.T + 0.04**2 * _BENDS) + size**4 * 0.002**2 * _KINKS
    return covariances
