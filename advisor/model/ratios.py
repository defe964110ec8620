"""Gas and water per unit of oil, which follow the recent tests."""

from collections.abc import Sequence
from statistics import median

import numpy as np

from advisor.field.units import UnitSystem
from advisor.field.value import Array
from advisor.field.well_tests import WellTest
from advisor.model.rounding import rounded

# A test's weight halves in this time, or in proportion longer where ratios scatter by more than this share.
_HALF_LIFE_DAYS, _SCATTER = 30.0, 0.03
# A ratio this close to the recent ones always agrees with them.
_AGREEMENT = 0.12
_MOST_TESTS = 30


def per_oil(units: UnitSystem, gor: float | None, water_cut_pct: float | None) -> tuple[float, float]:
    """Gas and water rates for one unit of oil rate."""
    cut = water_cut_pct or 0.0
    return (gor or 0.0) * units.gas_per_gor, cut / (100 - cut)


def gor_and_cut(units: UnitSystem, gas_per_oil: float, water_per_oil: float) -> tuple[float, float]:
    cut = 100 * water_per_oil / (1 + water_per_oil)
    return rounded(gas_per_oil / units.gas_per_gor), min(rounded(cut), 99.999)


def recent_ratio(
    tests: Sequence[WellTest], stream: str, simulated: tuple[Array, Array] | None = None
) -> tuple[float, float] | None:
    """Today's "gas" or "water" per unit of oil, and how far above a simulator's (rates, ratios) that is.

    None when no test measured the stream.
    """
    measured = [test for test in tests if test.oil > 0 and getattr(test, stream) is not None][-_MOST_TESTS:]
    if not measured:
        return None
    ratios = np.array([max(getattr(test, stream), 0.0) / test.oil for test in measured])
    shifts = ratios - np.interp([test.lift_gas for test in measured], *simulated) if simulated else ratios
    days = np.array([(measured[-1].time - test.time).total_seconds() / 86400 for test in measured])
    # It takes two tests to show a change, or an engineer's word.
    centre = median(shifts[-3:]) if len(shifts) >= 3 and measured[-1].overruled != "accept" else shifts[-1]
    # The lower quartile of the steps between tests sees noise, and neither outliers nor changes.
    noise = 2.2 * np.sort(np.abs(np.diff(shifts)))[len(shifts) // 4] if len(shifts) >= 5 else 0.0
    usual = median(ratios[-3:])
    half_life = _HALF_LIFE_DAYS * max(noise / (_SCATTER * usual), 1.0) if usual > 0 else _HALF_LIFE_DAYS
    agrees = np.abs(shifts - centre) <= max(3 * noise, _AGREEMENT * usual)
    weights = 0.5 ** np.minimum(days / half_life, 100) * agrees
    return float(np.average(ratios, weights=weights)), float(np.average(shifts, weights=weights))
