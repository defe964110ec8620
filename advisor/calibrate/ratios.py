"""Gas and water per unit of oil, which follow the recent tests."""

from collections.abc import Sequence
from statistics import median

import numpy as np

from advisor.calibrate.rounding import rounded
from advisor.field.units import UnitSystem
from advisor.field.value import Array
from advisor.field.well_model import WellModel
from advisor.field.well_tests import WellTest
from advisor.settings.root import Settings

_HALF_LIFE_DAYS = 30.0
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
    weights = 0.5 ** (np.minimum(days / _HALF_LIFE_DAYS, 100)) * _agreeing(shifts, ratios, measured)
    return float(np.average(ratios, weights=weights)), float(np.average(shifts, weights=weights))


def _agreeing(shifts: Array, ratios: Array, tests: Sequence[WellTest]) -> Array:
    """1 for the tests that agree with the middle one of the last three: it takes two to show a change."""
    centre = median(shifts[-3:]) if len(shifts) >= 3 and tests[-1].overruled != "accept" else shifts[-1]
    # The lower quartile of the steps between tests sees noise, and neither outliers nor changes.
    noise = 2.2 * np.sort(np.abs(np.diff(shifts)))[len(shifts) // 4] if len(shifts) >= 5 else 0.0
    return np.asarray(np.abs(shifts - centre) <= max(3 * noise, 0.12 * median(ratios[-3:])), dtype=float)


def value_of_oil(settings: Settings, model: WellModel) -> float:
    """What one unit of a well's oil earns, with the gas and water that come with it."""
    gas, water = per_oil(settings.field.units, model.gor, model.water_cut_pct)
    return settings.prices.oil + settings.prices.gas * gas - settings.prices.water * water
