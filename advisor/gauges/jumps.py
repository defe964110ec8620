"""Sudden changes of level in a noisy, wandering series.

The series is a local level: y = m + e, where e is white with variance s and m is a random walk with variance
w a row. Its differences d then have a tridiagonal covariance C, with 2s + w dt on the diagonal and -s beside
it. With u = C^-1 d and h = diag(C^-1), a jump between two rows has the least-squares size u / h and the
z-score u / sqrt(h) (de Jong and Penzer, "Diagnosing shocks in time series", JASA 93, 1998).
A jump that is known gets an all but infinite w, and the search goes on.

s and w come from the variogram, var(y[i + k] - y[i]) = 2s + w dt, at two lags.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg.lapack import dpttrf, dpttrs
from scipy.ndimage import maximum_filter1d

from advisor.field.value import Array, Indices, Mask
from advisor.gauges.series import robust_variance

# The variance of a free jump, in units of the white noise's.
FREE_JUMP_VARIANCE = 1e10
# Chance gives one such score in 30 years of half-hour rows, or fewer.
_JUMP_Z = 5.0
_KEPT_JUMP_Z = 4.0
# A short lag shows quick wandering, which would pass for jumps; a long one measures a slow walk best.
_SHORT_LAG = 6
_LONG_LAG = 24
# With less, a jump is judged against the whole record, in which a short excursion is lost.
_LEAST_SEARCH_WALK = 0.002
# A large jump raises the scores of its neighbours, so each round takes only the highest of so many.
_PEAK_WIDTH = 25
_MOST_ROUNDS = 40


@dataclass(frozen=True)
class LocalLevel:
    white_variance: float
    walk_variance: float


def estimate_local_level(
    rows: Indices, values: Array, jumps: Mask, least_noise: float, lag: int = _LONG_LAG
) -> LocalLevel:
    """`jumps[i]` says that the level is free to jump between values i and i + 1."""
    stretch = np.concatenate(([0], np.cumsum(jumps)))
    while lag > 2 and np.count_nonzero(stretch[lag:] == stretch[:-lag]) < 2 * lag:
        lag = max(lag // 2, 2)
    near, far = (robust_variance((values[k:] - values[:-k])[stretch[k:] == stretch[:-k]]) for k in (1, lag))
    spacing = float(np.median(np.diff(rows)))
    # Chance alone parts the two by about this much.
    walk = max(far - near * (1 + 2 / np.sqrt(len(values))), 0.0) / (lag - 1)
    white = max((near - walk) / 2, near / 20, least_noise**2)
    return LocalLevel(white, max(walk, 1e-5 * white) / spacing)


def _shocks(rows: Indices, values: Array, jumps: Mask, noise: LocalLevel) -> tuple[Array, Array]:
    """u and h, in units of the white noise's variance."""
    diagonal = 2 + np.diff(rows) * noise.walk_variance / noise.white_variance + FREE_JUMP_VARIANCE * jumps
    beside = np.full(len(diagonal) - 1, -1.0)
    forward, factor, _ = dpttrf(diagonal, beside)
    backward = dpttrf(diagonal[::-1], beside)[0][::-1]
    return dpttrs(forward, factor, np.diff(values))[0], 1 / (forward + backward - diagonal)


def find_jumps(rows: Indices, values: Array, known: Mask, smallest: float, least_noise: float) -> Mask:
    """The known jumps, and those of at least the `smallest` size that stand out from the noise."""
    jumps = known.copy()
    if len(values) < 4:
        return jumps
    noise = estimate_local_level(rows, values, jumps, least_noise, _SHORT_LAG)
    noise = replace(noise, walk_variance=max(noise.walk_variance, _LEAST_SEARCH_WALK * noise.white_variance))
    for _ in range(_MOST_ROUNDS):
        u, h = _shocks(rows, values, jumps, noise)
        # Until the far side of a short excursion is found, the near side looks smaller than it is.
        scores = np.where(~jumps & (np.abs(u / h) >= smallest / 2), np.abs(u) / np.sqrt(h), 0.0)
        peaks = scores == maximum_filter1d(scores, _PEAK_WIDTH)
        found = peaks & (scores > _JUMP_Z * np.sqrt(noise.white_variance))
        if not found.any():
            break
        jumps |= found
    if np.array_equal(jumps, known):
        return jumps
    # Only with the jumps out of the way can a slow walk be measured. It may account for some of them.
    levels, errors = smoothed_levels(rows, values, jumps, least_noise)
    return known | (jumps & (np.abs(np.diff(levels)) >= np.maximum(smallest, _KEPT_JUMP_Z * errors)))


def smoothed_levels(rows: Indices, values: Array, jumps: Mask, least_noise: float) -> tuple[Array, Array]:
    """The level at each row, and the standard error of the jump between each row and the next."""
    noise = estimate_local_level(rows, values, jumps, least_noise)
    u, h = _shocks(rows, values, jumps, noise)
    variances = np.maximum(1 / h - FREE_JUMP_VARIANCE * jumps, 0.0) * noise.white_variance
    return values + np.diff(u, prepend=0.0, append=0.0), np.sqrt(variances)
