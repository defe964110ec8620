"""The limits and the warnings of a recommendation."""

import numpy as np

from advisor.advise.freedom import Freedom
from advisor.advise.local import Optimum
from advisor.advise.situation import OIL, Situation
from advisor.advise.trials import Trial, Trials
from advisor.field.recommendation import LimitUse
from advisor.field.value import Array
from advisor.optimize.stop import StopReason

_EARLY_STOPS = {
    StopReason.BUDGET: "the budget of simulations ran out",
    StopReason.TIME: "its time ran out",
    StopReason.FAILURES: "too many simulations failed",
    StopReason.STALLED: "it stopped making progress",
}


def change_of(before: Trial, after: Trial) -> str:
    moves = int((after.rates != before.rates).sum())
    return f"Change {moves} well{'s' * (moves != 1)}"


def effect_of(situation: Situation, gain: float) -> str:
    return f"{'gains' if gain >= 0 else 'costs'} {situation.money(abs(gain))} a day"


def limit_uses(situation: Situation, before: Trial, after: Trial, prices: Array) -> tuple[LimitUse, ...]:
    return tuple(
        LimitUse(**limit.model_dump(), used=used, used_now=used_now, shadow_price=price, binding=price > 0)
        for limit, used, used_now, price in zip(
            situation.limits, after.used.tolist(), before.used.tolist(), prices.tolist(), strict=True
        )
    )


def breaches(situation: Situation, freedom: Freedom, before: Trial) -> list[str]:
    """The hard limits that the plant is outside now."""
    found = [
        situation.excess(index, before.used)
        for index in map(int, np.flatnonzero(situation.broken(before.used)))
    ]
    outside = ~freedom.hard.hold(before.rates) & ~freedom.stopped_now
    if outside.any():
        found.append(f"outside min_rate or max_rate: {situation.listed(outside)}")
    return found


def well_warnings(situation: Situation, freedom: Freedom, before: Trial, after: Trial) -> list[str]:
    rates, off = after.rates, freedom.is_off(after.rates)
    unmodelled = np.array([model.hold_reason is not None for model in situation.inputs.calibration.models])
    moved = rates != situation.current
    overridden = "Hard limits outrank move limits: to get back inside, these wells move more than max_move"
    reach = np.array(
        [np.inf if well.max_move is None else well.max_move for well in situation.settings.wells]
    )
    too_far = (np.abs(rates - situation.current) > reach * (1 + 1e-9) + 1e-9) & ~freedom.stopped_now
    cases = (
        (off & moved, "Stops lift on"),
        (freedom.stopped_now & moved, "Starts lift on"),
        (too_far & ~off, overridden),
        (moved & ~off & ~freedom.tested.hold(rates), "The limits push these wells beyond their tested rates"),
        (np.isin(situation.names, list(before.dead)), "Dead in the simulation, at their present lift gas"),
        (unmodelled, "Held for want of a credible model"),
        ((after.outputs[:, OIL] <= 0) & ~freedom.held & ~off, "No oil is expected at the advised rate from"),
    )
    return [f"{text}: {situation.listed(wells)}." for wells, text in cases if wells.any()]


def search_warnings(trials: Trials, optimum: Optimum) -> list[str]:
    warnings = []
    if cause := _EARLY_STOPS.get(optimum.stop):
        warnings.append(f"The search ended early because {cause}: this is the best allocation it found.")
    if trials.failures:
        warnings.append(f"{len(trials.failures)} of {trials.count} simulations failed: {trials.failures[-1]}")
    return warnings
