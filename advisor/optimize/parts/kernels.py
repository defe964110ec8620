"""Covariances between positions on one part's curve, and between the states that parts share."""

import numpy as np

from advisor.optimize.parts.problem import Array

SHAPES = 3
"""A curve is the sum of a broad trend, bends over a short range, and corners."""

_TREND_LENGTH = 2.0
_BEND_LENGTH = 0.6
_CORNER_LENGTH = 1.0
_HIGHER_ORDER = 0.05


def trend(gap: Array) -> Array:
    return np.exp(gap * gap * (-0.5 / _TREND_LENGTH**2))


def shapes(gap: Array) -> Array:
    """The three covariances, on a new first axis. The last is Matérn 3/2, which acts as a cubic spline."""
    distance = np.abs(gap) / _CORNER_LENGTH
    bend = np.exp(gap * gap * (-0.5 / _BEND_LENGTH**2))
    return np.stack([trend(gap), bend, (1 + distance) * np.exp(-distance)])


def shape_drops(gap: Array) -> Array:
    """1 - shapes(gap), exact for tiny gaps too."""
    distance = np.abs(gap) / _CORNER_LENGTH
    return -np.stack(
        [
            np.expm1(gap * gap * (-0.5 / _TREND_LENGTH**2)),
            np.expm1(gap * gap * (-0.5 / _BEND_LENGTH**2)),
            np.expm1(np.log1p(distance) - distance),
        ]
    )


def response(product: Array) -> Array:
    """Covariance of two states' effects, from their inner product: nearly linear, zero at the centre."""
    return product * (1 + _HIGHER_ORDER * product * (1 + _HIGHER_ORDER * product))


def response_slope(product: Array) -> Array:
    return 1 + _HIGHER_ORDER * product * (2 + 3 * _HIGHER_ORDER * product)
