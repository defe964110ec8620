"""How sure a predicted gain is."""

import numpy as np
from scipy.special import ndtr

from advisor.calibrate.ratios import value_of_oil
from advisor.calibrate.well_curve import RANGE_DEVIATE, WellCurve, curve_of
from advisor.field.recommendation import GainRange
from advisor.field.value import Array
from advisor.field.well_model import Calibration
from advisor.settings.root import Settings

# An optimiser gives gas to the wells whose slopes err upwards, so it overstates its gain. A Bayesian
# fit takes most of that away, but not the part due to errors in the curve that it leans on.
_OPTIMISM_LEFT_BY_FIT, _OPTIMISM_LEFT_UNTESTED = 0.15, 0.5
# Wells' errors are not independent: the fit misjudges how their curves bend much alike, and no curve
# is quite of the family that it assumes. The shares were set on other fields than the benchmark's.
_SHARED_BEND, _UNMODELLED = 0.5, 0.03


def gain_range(
    settings: Settings, calibration: Calibration, current: Array, recommended: Array, gain: float
) -> GainRange | None:
    """The 80% range of the true gain, given the simulated one. None when no moved well has been fitted."""
    moved = np.flatnonzero(current != recommended).tolist()
    if not any(calibration.models[index].correction for index in moved):
        return None
    variance = optimism = bend_errors = 0.0
    for index in moved:
        model = calibration.models[index]
        curve = curve_of(settings.simulator.kind, settings.wells[index], model)
        if curve is not None:
            price = abs(value_of_oil(settings, model))
            error, bend_error, overstated = _doubt_in_move(curve, current[index], recommended[index])
            variance += (price * error) ** 2
            bend_errors += price * bend_error
            left = _OPTIMISM_LEFT_BY_FIT if model.correction else _OPTIMISM_LEFT_UNTESTED
            optimism += left * price * overstated
    variance += (_SHARED_BEND * bend_errors) ** 2 + (_UNMODELLED * gain) ** 2
    expected, deviation = gain - optimism, float(np.sqrt(variance))
    return GainRange(
        low=expected - RANGE_DEVIATE * deviation,
        expected=expected,
        high=expected + RANGE_DEVIATE * deviation,
        chance_of_gain=float(ndtr(expected / deviation)) if deviation > 0 else float(expected > 0),
    )


def _doubt_in_move(curve: WellCurve, before: float, after: float) -> tuple[float, float, float]:
    """The standard error of the change in oil, the part due to its bend, and an optimiser's overstatement.

    With a slope known to within s and a curvature c, the best move overstates its gain by s^2 / c on average.
    """
    oil, errors = curve.at(np.array([before, (before + after) / 2, after]))
    error = float(np.linalg.norm(errors[2] - errors[0]))
    bend = max(4 * (2 * oil[1] - oil[0] - oil[2]), 0.0)
    # A move that a bound cut short cannot follow the error so far.
    overstated = error**2 / max(bend, error) if error > 0 else 0.0
    return error, 2 * float(np.linalg.norm(errors[0] + errors[2] - 2 * errors[1])), overstated
