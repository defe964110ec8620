"""How far two readings of a tag may differ with nothing changed.

The trend's values are compared in pairs, an eighth of the trend apart, so that slow wander shows as well as
noise. With d the pairs' relative differences,

    scatter = 3 * 1.4826 * median(|d - median(d)|)

which is three standard deviations of a difference, by the median absolute deviation.
A step falls within only an eighth of the pairs, and a ramp moves them all alike, so neither adds to it.
"""

from collections.abc import Sequence
from statistics import median
from typing import NamedTuple


class ScatterBounds(NamedTuple):
    """Shares of the reading."""

    least: float
    most: float


# From 0.5% above a level to 0.5% below it. Beyond the most, a change is real whatever the trend shows.
LIMIT_SCATTER = ScatterBounds(least=1.005 / 0.995 - 1, most=0.05)
# A gas meter is compared with a setpoint, so its bias counts too.
METER_SCATTER = ScatterBounds(least=0.03, most=0.10)
_FEWEST_VALUES = 12
_LAGS_IN_A_TREND = 8
_DEVIATIONS = 3
_DEVIATION_PER_MAD = 1.4826


def scatter_share(values: Sequence[float], bounds: ScatterBounds) -> float:
    lag = max(len(values) // _LAGS_IN_A_TREND, 1)
    pairs = zip(values, values[lag:], strict=False)
    differences = [
        2 * (later - earlier) / (later + earlier) for earlier, later in pairs if earlier + later > 0
    ]
    # Trips can fill a trend, and must not be learnt as its habit.
    small = [difference for difference in differences if abs(difference) <= bounds.most]
    if len(small) < _FEWEST_VALUES - 1:
        return bounds.least
    centre = median(small)
    deviation = _DEVIATION_PER_MAD * median(abs(difference - centre) for difference in small)
    return min(max(_DEVIATIONS * deviation, bounds.least), bounds.most)
