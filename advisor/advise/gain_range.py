"""How sure a predicted gain is.

An optimiser gives gas to the wells whose slopes err upwards. With a slope known to within s and a curvature
c, that overstates a well's gain by s² / c on average: the optimiser's curse. A posterior mean is free of it
only as far as its prior is right (Smith and Winkler, Management Science 52, 2006).
"""

import numpy as np
from scipy.special import ndtr

from advisor.field.recommendation import GainRange
from advisor.field.value import Array
from advisor.model.well_curves import RANGE_DEVIATE, WellCurves

# The share of that optimism that is left in a fitted curve, and in an untested one.
_OPTIMISM_IF_FITTED, _OPTIMISM_IF_UNTESTED = 0.08, 0.5
# Wells' errors are not independent: this share of the error in their bends is common to all.
_SHARED_BEND = 0.25
# Of the gain: no curve is quite of the family that the fit assumes.
_UNMODELLED = 0.03


def gain_range(curves: WellCurves, before: Array, after: Array, gain: float) -> GainRange | None:
    """The 80% range of the true gain, given the simulated one. None when no moved well has been fitted."""
    if not curves.is_fitted[before != after].any():
        return None
    oil, errors = curves.at(np.array([before, (before + after) / 2, after]))
    values = np.abs(curves.oil_values)
    error = np.linalg.norm(errors[2] - errors[0], axis=1)
    bend, bend_error = (
        4 * (2 * oil[1] - oil[0] - oil[2]),
        2 * np.linalg.norm(errors[0] + errors[2] - 2 * errors[1], axis=1),
    )
    # A move that a bound cut short cannot follow the error so far.
    overstated = error**2 / np.maximum(np.maximum(bend, error), 1e-300)
    expected = gain - float(
        values * overstated @ np.where(curves.is_fitted, _OPTIMISM_IF_FITTED, _OPTIMISM_IF_UNTESTED)
    )
    deviation = float(
        np.linalg.norm([*(values * error), _SHARED_BEND * values @ bend_error, _UNMODELLED * gain])
    )
    return GainRange(
        low=expected - RANGE_DEVIATE * deviation,
        expected=expected,
        high=expected + RANGE_DEVIATE * deviation,
        chance_of_gain=float(ndtr(expected / deviation)) if deviation > 0 else float(expected > 0),
    )
