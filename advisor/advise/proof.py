"""Whether applied advice paid, judged by the well tests taken since.

A moved well's later tests are compared with what it would have given at its old rate: its
model of that day, less the decline seen in the field's tests that the advice did not touch.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Literal

import numpy as np

from advisor.field.recommendation import Recommendation, WellAdvice
from advisor.field.units import format_amount
from advisor.field.value import Array, Value
from advisor.field.well_model import Calibration, WellModel
from advisor.field.well_tests import WellTest
from advisor.model.evidence import YEAR_S, by_well
from advisor.model.ratios import per_oil
from advisor.model.well_curves import RANGE_DEVIATE, WellCurves
from advisor.settings.root import Settings

# As shares of a well's oil in a year: the doubt in a field's decline, in one well's, and its wandering.
_FIELD_DECLINE, _WELL_DECLINE, _WANDER = 0.3, 0.1, 0.04
DECLINE_HISTORY = timedelta(days=240)
# A test counts when its rate is within this share of the applied one.
_NEAR = 0.2
# A verdict waits until the tested wells account for this share of the gas that was moved.
_ENOUGH = 0.9

Outcome = Literal["untested", "partly_tested", "within_noise", "gain", "loss"]


class RealisedGain(Value):
    """Money a day. The realised gain and its 80% range cover the moved wells that were tested since."""

    predicted: float
    predicted_for_tested: float = 0.0
    realised: float | None = None
    low: float | None = None
    high: float | None = None
    wells_moved: int
    wells_tested: int = 0
    outcome: Outcome
    verdict: str


@dataclass(frozen=True)
class _Measured:
    well: str
    predicted: float
    # With no decline, and what each unit of yearly decline adds to that.
    gain: float
    gain_per_decline: float
    variance: float


def realised_gain(
    settings: Settings,
    recommendation: Recommendation,
    calibration_then: Calibration,
    applied_rates: Mapping[str, float],
    applied_at: datetime,
    tests: Sequence[WellTest],
    until: datetime,
) -> RealisedGain:
    """`applied_rates` names the wells that were really moved; `until` is when those rates ended, or now."""
    wells, models = {w.name: w for w in settings.wells}, {m.name: m for m in calibration_then.models}
    curves = {
        n: WellCurves(settings, [m], [wells[n]]) for n, m in models.items() if n in wells and m.correction
    }
    own = by_well(t for t in tests if t.accepted and applied_at - DECLINE_HISTORY <= t.time <= until)
    moves = {w.name: w for w in recommendation.wells if applied_rates.get(w.name, w.current) != w.current}
    fitted_at = max((m.last_test for m in models.values() if m.last_test), default=applied_at)

    measured, predicted = [], 0.0
    for name, advice in moves.items():
        rate, curve, price = applied_rates[name], curves.get(name), _value_of_oil(settings, models[name])
        gas_cost = settings.prices.lift_gas * (rate - advice.current)
        expected = _predicted(advice, rate, curve, price, gas_cost)
        predicted += expected
        later = [
            t for t in own.get(name, ()) if t.time > applied_at and abs(t.lift_gas - rate) <= _NEAR * rate
        ]
        if curve and later:
            oil, per_decline, variance = _extra_oil(curve, advice.current, rate, later, fitted_at)
            measured.append(
                _Measured(name, expected, price * oil - gas_cost, price * per_decline, price**2 * variance)
            )
    if len(moves) == len(recommendation.moves) and all(
        applied_rates[n] == w.recommended for n, w in moves.items()
    ):
        # The whole advice also counts what the moves do to the wells that stayed.
        predicted = recommendation.value.gain if moves else 0.0
    if not measured:
        verdict = "Not known yet: no moved well has been tested both before the change and at its new rate."
        return RealisedGain(predicted=predicted, wells_moved=len(moves), outcome="untested", verdict=verdict)

    untouched = {n: [t for t in own.get(n, ()) if n not in moves or t.time <= applied_at] for n in curves}
    trends = {name: _trend(curves[name], untouched[name], fitted_at) for name in curves}
    shifted = {name: abs(applied_rates[name] - advice.current) for name, advice in moves.items()}
    enough = sum(shifted[well.well] for well in measured) >= _ENOUGH * sum(shifted.values())
    return _report(settings, predicted, len(moves), measured, enough, *_total(measured, trends))


def _value_of_oil(settings: Settings, model: WellModel) -> float:
    gas, water = per_oil(settings.field.units, model.gor, model.water_cut_pct)
    return settings.prices.oil + settings.prices.gas * gas - settings.prices.water * water


def _predicted(
    advice: WellAdvice, rate: float, curve: WellCurves | None, price: float, gas_cost: float
) -> float:
    if curve is None or rate == advice.recommended:
        return advice.gain * (rate - advice.current) / (advice.recommended - advice.current or np.inf)
    before, after = curve.at(np.array([advice.current, rate]), 0)[0]
    return float(price * (after - before) - gas_cost)


def _years(tests: Sequence[WellTest], since: datetime) -> Array:
    return np.array([(test.time - since).total_seconds() / YEAR_S for test in tests])


def _extra_oil(
    curve: WellCurves, before: float, after: float, later: Sequence[WellTest], fitted_at: datetime
) -> tuple[float, float, float]:
    """The oil that the move added with no decline, what a yearly decline of 1 adds, and the variance."""
    oil, errors = curve.at(np.array([before, after, *(test.lift_gas for test in later)]), 0)
    # Tests are seldom at exactly the applied rate; the model bridges the small gap.
    seen = float(np.mean([test.oil for test in later]) + oil[1] - oil[2:].mean())
    error = errors[1] - errors[2:].mean(axis=0) - errors[0]
    years = max(float(_years(later, fitted_at).mean()), 0.0)
    variance = (
        error @ error + (curve.test_noise[0] * seen) ** 2 / len(later) + (_WANDER * oil[0]) ** 2 * years
    )
    return seen - float(oil[0]), float(oil[0]) * years, float(variance)


def _trend(curve: WellCurves, tests: Sequence[WellTest], fitted_at: datetime) -> tuple[float, float]:
    """A well's yearly decline by least squares, and the precision of that figure."""
    modelled = curve.at(np.array([test.lift_gas for test in tests]), 0)[0]
    measured = np.array([test.oil for test in tests])
    flowing = (modelled > 0) & (measured > 0)
    years, logs = _years(tests, fitted_at)[flowing], np.log(measured[flowing] / modelled[flowing])
    if len(years) < 2 or np.ptp(years) == 0:
        return 0.0, 0.0
    span, years = np.ptp(years), years - years.mean()
    slope = years @ logs / (years @ years)
    # A well that changed abruptly fits no line, and then says little of decline.
    misfit = np.sum((logs - logs.mean() - slope * years) ** 2) / max(len(years) - 2, 1)
    variance = max(curve.test_noise[0] ** 2, misfit) / (years @ years) + _WANDER**2 / span
    return float(-slope), float(1 / variance)


def _total(measured: Sequence[_Measured], trends: Mapping[str, tuple[float, float]]) -> tuple[float, float]:
    """The realised gain and its standard error. Each well's decline is drawn towards the field's."""
    own_share = {name: p * _WELL_DECLINE**2 / (1 + p * _WELL_DECLINE**2) for name, (_, p) in trends.items()}
    field_precision = sum(own_share.values()) / _WELL_DECLINE**2 + _FIELD_DECLINE**-2
    field_decline = sum(own_share[n] * trends[n][0] for n in trends) / _WELL_DECLINE**2 / field_precision
    gain = variance = shared = 0.0
    for well in measured:
        share = own_share[well.well]
        gain += well.gain + well.gain_per_decline * (
            share * trends[well.well][0] + (1 - share) * field_decline
        )
        variance += well.variance + (well.gain_per_decline * _WELL_DECLINE) ** 2 * (1 - share)
        shared += well.gain_per_decline * (1 - share)
    return gain, float(np.sqrt(variance + shared**2 / field_precision))


def _report(
    settings: Settings,
    predicted: float,
    moved: int,
    measured: Sequence[_Measured],
    enough: bool,
    gain: float,
    error: float,
) -> RealisedGain:
    def money(amount: float) -> str:
        return f"{'-' if amount < 0 else ''}{settings.field.currency}{format_amount(abs(amount))}"

    low, high = gain - RANGE_DEVIATE * error, gain + RANGE_DEVIATE * error
    for_tested = sum(well.predicted for well in measured)
    figures = f"{money(gain)} a day ({money(low)} to {money(high)}) against a predicted"
    outcome: Outcome
    if not enough:
        outcome = "partly_tested"
        verdict = f"Too early to say: {len(measured)} of {moved} moved wells were tested, and show {figures}"
    # A claim takes more than the 80% range: one in five would be made on noise alone.
    elif abs(gain) <= 2 * error:
        outcome, verdict = "within_noise", f"It cannot be told from noise: the tests show {figures}"
    elif gain > 0:
        outcome, verdict = "gain", f"It paid: the tests show {figures}"
    else:
        outcome, verdict = "loss", f"It lost money: the tests show {figures}"
    return RealisedGain(
        predicted=predicted,
        predicted_for_tested=for_tested,
        realised=gain,
        low=low,
        high=high,
        wells_moved=moved,
        wells_tested=len(measured),
        outcome=outcome,
        verdict=f"{verdict} {money(for_tested if len(measured) < moved else predicted)}.",
    )
