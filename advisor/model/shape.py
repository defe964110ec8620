"""Keeps a fitted curve physical: diminishing returns, or at the least a single peak."""

import numpy as np
from scipy.optimize import nnls

from advisor.field.value import Array

# Past this chi-square the tests have shown that returns do not diminish, as in a well near kick-off.
_REFUTED = 9.0


def physical_weights(weights: Array, factor: Array, design: Array, rates: Array, scale: float) -> Array:
    """The most probable weights whose curve, `design @ weights` at `rates`, has a physical shape.

    `factor` is a square root of the covariance. Where the starting curve bends upwards, so may the fit.
    """
    not_inverted = -np.eye(1, len(weights))
    slopes = np.diff(design, axis=0) / np.diff(rates)[:, None]
    bends = np.diff(slopes, axis=0)
    rows, most = np.vstack([bends, not_inverted]), np.append(np.maximum(scale * bends[:, 0], 0), 0.0)
    concave, cost = _nearest(weights, factor, rows, most)
    if cost <= _REFUTED:
        return concave
    rising = np.arange(len(slopes)) < np.argmax(design @ weights)
    rows = np.vstack([np.where(rising[:, None], -slopes, slopes), not_inverted])
    peaked, cost = _nearest(weights, factor, rows, np.append(np.zeros(len(slopes)), 0.0))
    return peaked if np.isfinite(cost) else weights


def _nearest(mean: Array, factor: Array, rows: Array, most: Array) -> tuple[Array, float]:
    """The point with rows @ x <= most that is nearest the mean, and its chi-square.

    A least-distance problem, solved through its dual (Lawson and Hanson, chapter 23).
    """
    normals, excess = rows @ factor, rows @ mean - most
    if (excess <= 0).all():
        return mean, 0.0
    system = np.vstack([-normals.T, excess]) / np.maximum(np.linalg.norm(normals, axis=1), 1e-300)
    target = np.eye(1, len(system), len(system) - 1)[0]
    try:
        residual = system @ nnls(system, target, maxiter=50 * len(rows))[0] - target
    except RuntimeError:
        return mean, np.inf
    if residual[-1] > -1e-9:
        return mean, np.inf
    step = -residual[:-1] / residual[-1]
    return mean + factor @ step, float(step @ step)
