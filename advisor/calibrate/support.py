"""What a well's tests can support: whether they show its slope, and how far it may be moved."""

from dataclasses import dataclass

import numpy as np

from advisor.calibrate.regression import Posterior, Regression
from advisor.field.units import format_amount
from advisor.field.value import Array
from advisor.settings.root import Settings

# Oil's elasticity to lift gas is 0.1 to 0.4 in most wells; this much doubt leaves it known.
_KNOWN_ELASTICITY = 0.08
_LEAST_SPAN = 1.15


@dataclass(frozen=True)
class Support:
    low: float
    high: float
    # Why the tests do not show the slope, or None when they do.
    doubt: str | None


def support_of(settings: Settings, fit: Regression, posterior: Posterior, borrowed: bool) -> Support:
    series, unit = fit.series, settings.field.units.gas
    good = ~posterior.outliers & (series.oil > 0)
    if not good.any():
        good = series.oil > 0
    rates, oil = series.lift_gas[good], series.oil[good]
    low, high = float(rates.min()), float(rates.max())
    reach = settings.calibration.max_extrapolation_pct / 100
    # A well tested only without lift gas must still be allowed a first step.
    least = 0.02 * fit.top_rate
    span = f"{format_amount(low)} to {format_amount(high)} {unit}"
    usual = float(np.median(rates[-3:]))

    if high - low < (_LEAST_SPAN - 1) * max(low, least):
        doubt = f"its tests lie at nearly one rate ({span if high > low else f'{format_amount(low)} {unit}'})"
        reach /= 4 if borrowed else 2
    elif (cause := _doubt(fit, posterior, rates, oil, series.age_years[good])) is not None:
        doubt, low, high = f"its tests at {span} {cause}", usual, usual
        reach /= 4 if borrowed or cause == _FALLING else 2
    else:
        doubt = None
    margin = reach * least
    return Support(max(min(low / (1 + reach), low - margin), 0.0), high + max(reach * high, margin), doubt)


_FALLING = "seem to give less oil with more gas, which decline or a change in the well can explain"
_SCATTERED = "scatter or drift too much to show what more gas gives"


def _doubt(fit: Regression, posterior: Posterior, rates: Array, oil: Array, ages: Array) -> str | None:
    least = 0.02 * fit.top_rate
    probes = np.linspace(rates.min(), rates.max(), 9)
    design = fit.design_at(probes)
    curve = design @ posterior.weights
    across = (design[-1] - design[0]) / np.log((probes[-1] + least) / (probes[0] + least))
    across /= max(curve.mean(), 0.1 * fit.typical_oil)
    elasticity, error = across @ posterior.weights, np.sqrt(max(across @ posterior.covariance @ across, 0))
    # Rates that went only one way over months cannot be told from the well's own changes.
    confounded = ages.max() - ages.min() > 0.1 and abs(_correlation(rates, ages)) > 0.3
    rises_first = curve.max() > 1.02 * curve[0]
    seems_to_fall = _correlation(rates, oil) < -0.3 or (elasticity < 0 and not rises_first)
    start_falls = design[-1, 0] < design[0, 0]
    known = error < _KNOWN_ELASTICITY or abs(elasticity) > 4 * error
    if (
        seems_to_fall
        and not start_falls
        and elasticity < 2 * error
        and not (known and (rises_first or not confounded))
    ):
        return _FALLING
    return None if known else _SCATTERED


def _correlation(first: Array, second: Array) -> float:
    first, second = first - first.mean(), second - second.mean()
    return float(first @ second / max(np.sqrt((first @ first) * (second @ second)), 1e-300))
