"""Which well to test next, and at what rate."""

import numpy as np

from advisor.advise.information import WellProfit
from advisor.advise.problem import AdviceProblem
from advisor.field.recommendation import NextTest
from advisor.field.value import Array
from advisor.field.well_model import WellModel
from advisor.model.spline import spaced_rates
from advisor.model.well_curves import WellCurves

MOST_SUGGESTIONS = 10
_TRIALS = 9
# A test must be one that an engineer would run: within this factor of the advised rate,
# and at most this factor beyond the range in which advice may move the well.
_MOST_STEP, _BEYOND_RANGE = 2.0, 1.25
# Of its top rate: what a well with little or no lift gas may be asked to take.
_FIRST_STEP = 0.05
_UNCHECKED = "no test has checked its configured model"


def rank_next_tests(
    problem: AdviceProblem, curves: WellCurves, rates: Array, gas_price: float
) -> tuple[NextTest, ...]:
    """The most useful tests, best first. Wells that no model can speak for come before all others.

    A test fits the gas there is while the other wells are at their advised rates.
    """
    unknown, ranked = [], []
    ceilings = np.minimum(rates + problem.spare_gas(rates), problem.whole.bounds.upper)
    for index, (well, model) in enumerate(
        zip(problem.settings.wells, problem.inputs.calibration.models, strict=True)
    ):
        if well.locked or well.min_rate >= well.max_rate or ceilings[index] < well.min_rate:
            continue
        if reason := _needed_first(model):
            at = rates[index] if model.retest_at is None else model.retest_at
            at = min(max(at, well.min_rate), ceilings[index])
            unknown.append(NextTest(well=well.name, lift_gas=at, expected_benefit=0.0, reason=reason))
        elif curves.has_curve[index]:
            profit = WellProfit(problem, curves, index, rates[index], gas_price)
            ranked.append(_best_test(problem, curves, index, profit, ceilings[index]))
    ranked.sort(key=lambda test: -test.expected_benefit)
    return tuple([*unknown, *(test for test in ranked if test.expected_benefit > 0)][:MOST_SUGGESTIONS])


def _needed_first(model: WellModel) -> str | None:
    """The reason for a test whose worth no model can tell."""
    if model.retest_at is not None:
        return "its newest test was rejected; a repeat will show if the well has changed"
    if model.is_dead or (model.band is None and model.last_test is None):
        return f"it is held: {model.hold_reason}" if model.hold_reason else _UNCHECKED
    return None


def _best_test(
    problem: AdviceProblem, curves: WellCurves, index: int, profit: WellProfit, ceiling: float
) -> NextTest:
    well, model, first_step = (
        problem.settings.wells[index],
        problem.inputs.calibration.models[index],
        _FIRST_STEP * curves.top_rates[index],
    )
    least = max(profit.rate / _MOST_STEP, profit.low / _BEYOND_RANGE, well.min_rate)
    most = max(
        min(max(profit.rate, model.trusted_min or 0.0) * _MOST_STEP, profit.high * _BEYOND_RANGE), first_step
    )
    trials = spaced_rates(min(least, ceiling), max(min(most, ceiling), 1e-6), _TRIALS)
    oil, errors = curves.at(trials, index)
    benefits = profit.benefits(trials, errors, curves.test_noise[index] * np.hypot(oil, 0.15 * oil.max()))
    best = int(np.argmax(benefits))
    at = min(max(float(f"{trials[best]:.3g}"), well.min_rate), ceiling)
    doubt = float(np.linalg.norm(errors[best]) / max(oil[best], 0.1 * oil.max(), 1e-300))
    tested = [residual.lift_gas for residual in model.residuals] or [np.inf]
    reason = _reason(model, problem.gas(at), min(tested) <= at <= max(tested), doubt)
    return NextTest(
        well=well.name, lift_gas=at, expected_benefit=round(float(benefits[best]), 2), reason=reason
    )


def _reason(model: WellModel, rate: str, within_tested: bool, doubt: float) -> str:
    if model.correction is None:
        return _UNCHECKED
    if not model.slope_supported:
        return f"its tests do not show what more or less gas gives; one at {rate} would"
    if not within_tested:
        return f"it has not been tested near {rate}, where its oil is uncertain by {doubt:.0%}"
    return f"its oil at {rate} is uncertain by {doubt:.1%}, which leaves its best rate in doubt"
