"""Small tools for a series of rows, in which NaN is a row without a value."""

import numpy as np
from scipy.ndimage import median_filter

from advisor.field.value import Array, Indices, Mask

_SD_PER_MAD = 1.4826
# In standard deviations.
_TRIMMED_BEYOND = 3.5
_SPIKE_Z = 6.0
_SPIKE_WINDOW = 5


def known_rows(values: Array) -> Indices:
    return np.flatnonzero(np.isfinite(values))


def held_forward(values: Array) -> Array:
    latest = np.maximum.accumulate(np.where(np.isnan(values), 0, np.arange(len(values))))
    return values[latest]


def prolonged(marked: Mask, after: int, before: int = 0) -> Mask:
    counts, rows = np.concatenate(([0], np.cumsum(marked))), np.arange(len(marked))
    return np.asarray(
        counts[np.minimum(rows + before + 1, len(marked))] > counts[np.maximum(rows - after, 0)]
    )


def lasting(marked: Mask, values: Array) -> Mask:
    """Without the odd marked row, which is only a spike, and held through the rows that have no value."""
    rows, verdicts = known_rows(values), np.full(len(values), np.nan)
    # SciPy's filter is wrong on fewer rows than its window.
    window = _SPIKE_WINDOW if len(rows) >= _SPIKE_WINDOW else 1
    verdicts[rows] = median_filter(marked[rows].astype(float), window, mode="mirror")
    return held_forward(verdicts) > 0


def crossing(rows: Indices, marked: Mask) -> Mask:
    """For each pair of successive rows, whether a marked row lies after the first and up to the second."""
    return np.diff(np.cumsum(marked)[rows]) > 0


def robust_variance(differences: Array) -> float:
    if not len(differences):
        return 0.0
    deviations = np.abs(differences - np.median(differences))
    return float(
        np.mean(deviations[deviations <= _TRIMMED_BEYOND * _SD_PER_MAD * np.median(deviations)] ** 2)
    )


def without_spikes(values: Array, least_noise: float) -> Array:
    """Blanks one or two rows that lie far from the median of five, which a step leaves alone."""
    rows, cleaned = known_rows(values), values.copy()
    if len(rows) >= _SPIKE_WINDOW:
        noise = max(np.sqrt(robust_variance(np.diff(values[rows])) / 2), least_noise)
        distances = np.abs(values[rows] - median_filter(values[rows], _SPIKE_WINDOW, mode="mirror"))
        cleaned[rows[distances > _SPIKE_Z * noise]] = np.nan
    return cleaned
