"""Whether applied advice paid, judged by the wells' gauges within days, and by their tests later."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import datetime
from typing import Literal

import numpy as np

from advisor.advise.applied_moves import AppliedMoves
from advisor.advise.proof_by_gauges import extra_oil_by_gauges, near_in_time
from advisor.advise.proof_by_tests import DECLINE_HISTORY, extra_oil_by_tests
from advisor.field.gauge_steps import GaugeStep
from advisor.field.recommendation import Recommendation, WellAdvice
from advisor.field.units import format_amount
from advisor.field.value import Mask, Value
from advisor.field.well_model import Calibration
from advisor.field.well_tests import WellTest
from advisor.model.well_curves import RANGE_DEVIATE
from advisor.settings.root import Settings

# A verdict waits until the measured wells account for this share of the gas that was moved.
_ENOUGH = 0.9
# In standard errors. A claim takes more than the 80% range: one in five would be made on noise alone.
_CLAIM = 2.0
_NOT_KNOWN = (
    "Not known yet: no gauge has shown a move, and no moved well has been tested both before the change "
    "and at its new rate."
)

Outcome = Literal["untested", "partly_tested", "within_noise", "gain", "loss"]


class RealisedGain(Value):
    """Money a day. The realised gain and its 80% range cover the moved wells that were measured since."""

    predicted: float
    # For those wells alone.
    predicted_for_tested: float = 0.0
    realised: float | None = None
    low: float | None = None
    high: float | None = None
    wells_moved: int
    # By a well test, by a gauge, and by either.
    wells_tested: int = 0
    wells_gauged: int = 0
    wells_measured: int = 0
    outcome: Outcome
    verdict: str


def realised_gain(
    settings: Settings,
    recommendation: Recommendation,
    calibration_then: Calibration,
    applied_rates: Mapping[str, float],
    applied_at: datetime,
    tests: Sequence[WellTest],
    until: datetime,
    steps: Sequence[GaugeStep] = (),
    approved_at: datetime | None = None,
) -> RealisedGain:
    """`applied_rates` names the wells that were really moved; `until` is when those rates ended, or now.

    The moves were made between `approved_at` and `applied_at`.
    """
    advised = {one.name: one for one in recommendation.wells}
    rates = {name: applied_rates.get(name, one.current) for name, one in advised.items()}
    gas_moved = sum(abs(rate - advised[name].current) for name, rate in rates.items())
    expected = {name: _in_proportion(advised[name], rate) for name, rate in rates.items()}
    if not any(well.name in advised for well in settings.wells):
        return _unmeasured(recommendation, rates, expected)
    moves = AppliedMoves(settings, advised, calibration_then, rates)
    for name, place in moves.places.items():
        if moves.curves.is_fitted[place] and rates[name] != advised[name].recommended:
            expected[name] = float(moves.modelled_gains[place])
    proof = _unmeasured(recommendation, rates, expected)

    accepted = [one for one in tests if one.accepted and applied_at - DECLINE_HISTORY <= one.time <= until]
    tested = extra_oil_by_tests(moves, accepted, applied_at)
    gauged = extra_oil_by_gauges(moves, near_in_time(steps, approved_at or applied_at, applied_at))

    def share_moved(wells: Mask) -> float:
        return float(np.abs(moves.after - moves.before)[wells].sum() / (gas_moved or np.inf))

    if share_moved(gauged.is_known) >= _ENOUGH:
        # The other moves are small, and a test of one would add far more noise than gain.
        tested = replace(tested, variance=np.where(gauged.is_known, tested.variance, np.inf))
    extra = tested.combined(gauged)
    if not (measured := [name for name, place in moves.places.items() if extra.is_known[place]]):
        return proof
    known, prices = extra.is_known, moves.curves.oil_values
    gain = float((prices * extra.oil - moves.gas_costs)[known].sum())
    error = float(np.sqrt((prices**2)[known] @ extra.variance[known] + (prices @ extra.shared_error) ** 2))
    figures = {
        "predicted_for_tested": sum(expected[name] for name in measured),
        "realised": gain,
        "low": gain - RANGE_DEVIATE * error,
        "high": gain + RANGE_DEVIATE * error,
        "wells_tested": int(tested.is_known.sum()),
        "wells_gauged": int(gauged.is_known.sum()),
        "wells_measured": len(measured),
        "outcome": _outcome(gain, error, share_moved(known)),
    }
    proof = proof.model_copy(update=figures)
    return proof.model_copy(update={"verdict": _verdict(proof, settings.field.currency)})


def _in_proportion(advice: WellAdvice, rate: float) -> float:
    return advice.gain * (rate - advice.current) / (advice.recommended - advice.current or np.inf)


def _unmeasured(
    recommendation: Recommendation, rates: Mapping[str, float], expected: Mapping[str, float]
) -> RealisedGain:
    moved = sum(rates[one.name] != one.current for one in recommendation.wells)
    # The whole advice also counts what the moves do to the wells that stayed.
    is_whole = moved and all(rates[one.name] == one.recommended for one in recommendation.wells)
    predicted = recommendation.value.gain if is_whole else sum(expected.values())
    return RealisedGain(predicted=predicted, wells_moved=moved, outcome="untested", verdict=_NOT_KNOWN)


def _outcome(gain: float, error: float, share_measured: float) -> Outcome:
    if share_measured < _ENOUGH:
        return "partly_tested"
    if abs(gain) <= _CLAIM * error:
        return "within_noise"
    return "gain" if gain > 0 else "loss"


def _verdict(proof: RealisedGain, currency: str) -> str:
    predicted = proof.predicted_for_tested if proof.wells_measured < proof.wells_moved else proof.predicted
    gain, low, high, expected = (
        f"{'-' if amount < 0 else ''}{currency}{format_amount(abs(amount))}"
        for amount in (proof.realised or 0.0, proof.low or 0.0, proof.high or 0.0, predicted)
    )
    sources = " and ".join(["gauges"] * bool(proof.wells_gauged) + ["tests"] * bool(proof.wells_tested))
    opening = {
        "partly_tested": f"Too early to say: for {proof.wells_measured} of {proof.wells_moved} moved wells",
        "within_noise": "It cannot be told from noise:",
        "gain": "It paid:",
        "loss": "It lost money:",
    }[proof.outcome]
    return f"{opening} the {sources} show {gain} a day ({low} to {high}) against a predicted {expected}."
