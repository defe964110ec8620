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

    if high - low < (_LEAST_SPAN - 1) * max(low, least):
        doubt = f"its tests lie at nearly one rate ({span if high > low else f'{format_amount(low)} {unit}'})"
        reach /= 4 if borrowed else 2
    elif (cause := _doubt(fit, posterior, rates, oil, series.age_years[good])) is not None:
        doubt, low, high = f"its tests at {span} {cause}", float(rates[-1]), float(rates[-1])
        reach /= 4 if borrowed or cause != _SCATTERED else 2
    else:
        doubt = None
    margin = reach * least
    return Support(max(min(low / (1 + reach), low - margin), 0.0), high + max(reach * high, margin), doubt)


_FALLING = "seem to give less oil with more gas, which decline or a change in the well can explain"
_CONFOUNDED = "moved too seldom to tell the effect of gas from changes in the well"
_SCATTERED = "scatter too much to show what more gas gives"


def _doubt(fit: Regression, posterior: Posterior, rates: Array, oil: Array, ages: Array) -> str | None:
    """Judges the mean slope over the tested rates, as the elasticity of oil to lift gas."""
    least = 0.02 * fit.top_rate
    design = fit.design_at(np.linspace(rates.min(), rates.max(), 9))
    curve, span = design @ posterior.weights, np.log((rates.max() + least) / (rates.min() + least))
    across = (design[-1] - design[0]) / (span * max(curve.mean(), 0.1 * fit.typical_oil))
    elasticity, error = across @ posterior.weights, np.sqrt(max(across @ posterior.covariance @ across, 0))
    # Rates that moved slowly over months, not up and down, cannot be told from the well's own changes.
    steps = np.abs(np.diff(rates))
    slow = np.mean(steps**2) < 0.9 * rates.var() or np.median(steps) < 0.05 * np.ptp(rates)
    confounded = np.ptp(ages) > 0.1 and slow
    if confounded:
        error = np.hypot(error, 0.3 * np.ptp(np.log(posterior.level)) / span)
    known = error < _KNOWN_ELASTICITY or abs(elasticity) > 4 * error
    fails_to_rise = design[-1, 0] > design[0, 0] and elasticity < max(2 * error, 0.03)
    if known and not (fails_to_rise and confounded):
        return None
    if elasticity < 2 * error and _correlation(rates, oil) < -0.3:
        return _FALLING
    return _CONFOUNDED if confounded else _SCATTERED


def _correlation(first: Array, second: Array) -> float:
    first, second = first - first.mean(), second - second.mean()
    return float(first @ second / max(np.sqrt((first @ first) * (second @ second)), 1e-300))
