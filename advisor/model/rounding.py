"""Stored figures are rounded, which keeps a calibration compact."""

import numpy as np

from advisor.field.value import Array


def significant(numbers: Array, digits: int = 7) -> tuple[float, ...]:
    places = digits - 1 - np.floor(np.log10(np.maximum(np.abs(numbers), 1e-15)))
    # Only whole powers of ten are exact, so one divides where the other multiplies.
    up, down = 10.0 ** np.maximum(places, 0), 10.0 ** np.maximum(-places, 0)
    return tuple((np.round(numbers * up / down) / up * down + 0.0).tolist())


def rounded(number: float, digits: int = 7) -> float:
    return float(f"{number:.{digits}g}")
