"""A simulator's curve for one well, from its flows at a few rates."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.interpolate import PchipInterpolator

from advisor.field.curves import TableCurve
from advisor.field.value import Array
from advisor.field.well_model import Tuning
from advisor.model.rounding import significant
from advisor.model.spline import OFFSET, spaced_rates

_STORED_POINTS = 25


@dataclass(frozen=True)
class Trace:
    curve: TableCurve
    # (rates, gas or water per unit of oil)
    gas: tuple[Array, Array]
    water: tuple[Array, Array]
    tuning: Tuning | None = None


def interpolated(rates: Array, oil: Array) -> Callable[[Array], Array]:
    """Along the last axis. Curves are nearly straight in log rate, so a few points will do."""
    offset = OFFSET * rates[-1]
    curve = PchipInterpolator(np.log(rates + offset), oil, axis=-1)
    return lambda at: np.asarray(curve(np.log(np.clip(at, rates[0], rates[-1]) + offset)))


def trace_of(
    rates: Array, oil: Array, gas: Array, water: Array, *, tuning: Tuning | None = None
) -> Trace | None:
    """From flows at rising rates, with NaN where they are not known. None when the well never flows."""
    solved, flowing = np.isfinite(oil), oil > 0
    if not flowing.any() or solved.sum() < 2:
        return None
    fine = np.unique(significant(spaced_rates(rates[solved][0], rates[solved][-1], _STORED_POINTS)))
    smooth = interpolated(rates[solved], oil[solved])(fine)
    return Trace(
        TableCurve(lift_gas=significant(fine), oil=significant(np.maximum(smooth, 0.0), 6)),
        (rates[flowing], gas[flowing] / oil[flowing]),
        (rates[flowing], water[flowing] / oil[flowing]),
        tuning,
    )
