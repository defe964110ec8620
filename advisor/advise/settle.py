"""Settles on the numbers to advise: last cycle's if they are still good, or else the optimum, rounded."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from advisor.advise.freedom import Freedom, Ranges
from advisor.advise.local import Optimum
from advisor.advise.rounding import Rounding
from advisor.advise.situation import OIL, Situation
from advisor.advise.trials import Trial, Trials
from advisor.field.value import Array

# Earlier advice stands while it falls short of the best by less than this share of the gain.
_STANDING_SHORTFALL = 0.02
_TIGHTENINGS = 6


def earlier_rates(situation: Situation, freedom: Freedom) -> Array | None:
    """Last cycle's advice, if the wells' ranges and the gas limits still allow it."""
    earlier = situation.inputs.earlier_rates
    if earlier is None or set(earlier) != set(situation.names):
        return None
    rates = np.array([earlier[name] for name in situation.names])
    over = situation.too_much_gas(rates)
    allowed = freedom.with_lift_off(freedom.is_off(rates))
    return rates if allowed.hold(rates).all() and not over.any() else None


def still_stands(situation: Situation, earlier: Trial, optimum: Optimum, present_value: float) -> bool:
    move = np.abs(earlier.rates - situation.current)
    if situation.too_much(earlier.used).any() or not move.any():
        return False
    if ((move > 0) & (move < situation.min_move - 1e-9) & optimum.ranges.hold(situation.current)).any():
        return False
    best, min_gain = optimum.trial, situation.min_gain(present_value)
    margin = max(min_gain / 2, _STANDING_SHORTFALL * (best.value - present_value)) if min_gain else 0.0
    same_optimum = (
        np.abs(best.rates - earlier.rates) <= 2 * situation.tolerance + situation.resolutions
    ).all()
    return bool(same_optimum or best.value - earlier.value <= margin + 3 * optimum.noise)


def rounded(situation: Situation, trials: Trials, optimum: Optimum) -> tuple[Trial, list[str]]:
    """The rounded optimum, simulated and within every limit, and a warning if a rule had to give way."""
    attempts: list[tuple[float, list[str]]] = [
        (situation.min_move, []),
        (0.0, ["Some moves are below min_move, because the limits need them."]),
    ]
    for min_move, warnings in attempts:
        tried = _roundings(situation, trials, optimum, min_move)
        if fitting := [trial for trial in tried if not situation.too_much(trial.used).any()]:
            return max(fitting, key=lambda trial: trial.value), warnings
    return optimum.trial, ["The rates are not rounded: no rounded rates were simulated within the limits."]


def _roundings(situation: Situation, trials: Trials, optimum: Optimum, min_move: float) -> Iterator[Trial]:
    """Simulated one after another, until one keeps the limits and every well that flowed."""
    best, ranges, ceilings = optimum.trial, optimum.ranges, situation.ceilings
    for _ in range(_TIGHTENINGS):
        rates = Rounding(situation, replace(optimum, ranges=ranges), min_move).setpoints(ceilings)
        if rates is None or (trial := trials.at(rates)) is None:
            return
        yield trial
        died = (trial.rates < best.rates) & (trial.outputs[:, OIL] <= 0) & (best.outputs[:, OIL] > 0)
        if not (died.any() or situation.too_much(trial.used).any()):
            return
        # Round up the wells that fell below their kick-off rate.
        ranges = ranges.where(died, Ranges(best.rates, ranges.upper))
        # The slopes underrated a flow: aim further inside its limit.
        predicted = best.used + optimum.limit_slopes @ (trial.rates - best.rates)
        excess = trial.used - situation.ceilings
        ceilings = np.where(excess > 0, np.minimum(predicted, ceilings) - 2 * excess, ceilings)
