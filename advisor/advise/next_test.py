"""Which well to test next, and at what rate.

At the shadow price of lift gas each well has its own best rate. A test is worth the amount by which
it should raise that well's best profit: the knowledge gradient, which a Gaussian model gives cheaply.
"""

import numpy as np

from advisor.calibrate.ratios import value_of_oil
from advisor.calibrate.spline import spaced_rates
from advisor.calibrate.well_curve import WellCurve, curve_of
from advisor.field.recommendation import NextTest
from advisor.field.units import format_amount
from advisor.field.value import Array
from advisor.field.well_model import Calibration, WellModel
from advisor.field.wells import Well
from advisor.settings.root import Settings

MOST_SUGGESTIONS = 10
_GRID, _TRIALS = 31, 9
_SURPRISES, _CHANCES = np.polynomial.hermite_e.hermegauss(9)
# A test must be one that an engineer would run: within this factor of the advised rate,
# and at most this factor beyond the range in which advice may move the well.
_MOST_STEP, _BOLDNESS = 2.0, 1.25
_UNCHECKED = "no test has checked its configured model"


def rank_next_tests(
    settings: Settings, calibration: Calibration, rates: Array, gas_price: float
) -> tuple[NextTest, ...]:
    """The most useful tests, best first. Wells that no model can speak for come before all others."""
    unknown, ranked = [], []
    for well, model, rate in zip(settings.wells, calibration.models, rates.tolist(), strict=True):
        if well.locked or well.min_rate >= well.max_rate:
            continue
        if first := _needed_first(well, model, rate):
            unknown.append(first)
        elif curve := curve_of(settings.simulator.kind, well, model):
            ranked.append(_best_test(settings, well, model, curve, rate, gas_price))
    ranked.sort(key=lambda test: -test.expected_benefit)
    return tuple([*unknown, *(test for test in ranked if test.expected_benefit > 0)][:MOST_SUGGESTIONS])


def _needed_first(well: Well, model: WellModel, rate: float) -> NextTest | None:
    """A test whose worth no model can tell."""
    if model.retest_at is not None:
        rate, reason = (
            model.retest_at,
            "its newest test was rejected; a repeat will show if the well has changed",
        )
    elif model.band is None and model.last_test is None:
        reason = f"it is held: {model.hold_reason}" if model.hold_reason else _UNCHECKED
    else:
        return None
    at = min(max(rate, well.min_rate), well.max_rate)
    return NextTest(well=well.name, lift_gas=at, expected_benefit=0.0, reason=reason)


def _best_test(
    settings: Settings, well: Well, model: WellModel, curve: WellCurve, rate: float, gas_price: float
) -> NextTest:
    running = min(max(rate, well.min_rate), well.max_rate)
    low, high = (
        (running, running) if model.trusted_max is None else (model.trusted_min or 0.0, model.trusted_max)
    )
    low, high = min(low, running), max(high, running)
    reach = 1 + settings.calibration.max_extrapolation_pct / 100
    least = max(running / _MOST_STEP, well.min_rate)
    most = min(
        max(running * _MOST_STEP, (model.trusted_min or 0.0) * reach, 0.05 * curve.top_rate), well.max_rate
    )
    if model.trusted_max is not None:
        least, most = max(least, low / _BOLDNESS), min(most, max(high * _BOLDNESS, 0.05 * curve.top_rate))
    grid = np.r_[
        spaced_rates(least, max(most, 1e-6), _TRIALS),
        spaced_rates(min(low, least / reach), max(high, most * reach, 1e-6), _GRID),
        low,
        high,
        running,
    ].clip(well.min_rate, well.max_rate)
    oil, errors = curve.at(grid)
    price = value_of_oil(settings, model)
    profit = price * oil - (settings.prices.lift_gas + gas_price) * grid

    trials = np.arange(_TRIALS)
    noise = curve.test_noise * np.hypot(oil[trials], 0.15 * oil.max())
    surprise = np.maximum(np.sqrt((errors[trials] ** 2).sum(axis=1) + noise**2), 1e-300)
    shifts = price * errors[trials] @ errors.T / surprise[:, None]
    # A test also widens the range within which the well may be moved.
    tested = grid[trials, None]
    open_now = (grid >= low) & (grid <= high) | (model.trusted_max is None)
    open_after = open_now | (grid >= np.minimum(tested / reach, low)) & (
        grid <= np.maximum(tested * reach, high)
    )
    outcomes = np.where(open_after, profit + _SURPRISES[:, None, None] * shifts, -np.inf).max(axis=2)
    benefits = _CHANCES @ outcomes / _CHANCES.sum() - profit[open_now].max()

    best = int(np.argmax(benefits))
    at = min(max(float(f"{grid[trials[best]]:.3g}"), well.min_rate), well.max_rate)
    doubt = float(np.linalg.norm(errors[trials[best]]) / max(oil[trials[best]], 0.1 * oil.max(), 1e-300))
    return NextTest(
        well=well.name,
        lift_gas=at,
        expected_benefit=round(max(float(benefits[best]), 0.0), 2),
        reason=_reason(model, f"{format_amount(at)} {settings.field.units.gas}", low <= at <= high, doubt),
    )


def _reason(model: WellModel, rate: str, within_tested: bool, doubt: float) -> str:
    if model.correction is None:
        return _UNCHECKED
    if not model.slope_supported:
        return f"its tests do not show what more or less gas gives; one at {rate} would"
    if not within_tested:
        return f"it has not been tested near {rate}, where its oil is uncertain by {doubt:.0%}"
    return f"its oil at {rate} is uncertain by {doubt:.1%}, which leaves its best rate in doubt"
