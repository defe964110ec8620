"""The limits and the warnings of a recommendation."""

import numpy as np

from advisor.advise.bounds import WellBounds
from advisor.advise.problem import AdviceProblem
from advisor.allocate.problem import OIL
from advisor.allocate.simulations import Simulation, SimulationLog
from advisor.field.recommendation import LimitUse
from advisor.field.value import Array
from advisor.optimize.stop import StopReason

_EARLY_STOPS = {
    StopReason.BUDGET: "the budget of simulations ran out",
    StopReason.TIME: "its time ran out",
    StopReason.FAILURES: "too many simulations failed",
    StopReason.STALLED: "it stopped making progress",
}


def change_of(before: Simulation, after: Simulation) -> str:
    moves = int((after.rates != before.rates).sum())
    return f"Change {moves} well{'s' * (moves != 1)}"


def effect_of(problem: AdviceProblem, gain: float) -> str:
    return f"{'gains' if gain >= 0 else 'costs'} {problem.money(abs(gain))} a day"


def limit_uses(
    problem: AdviceProblem, before: Simulation, after: Simulation, prices: Array
) -> tuple[LimitUse, ...]:
    used = problem.used(after.streams)
    figures = [
        used,
        problem.used(before.streams),
        prices,
        (used - problem.figures) * problem.broken(used) + 0.0,
    ]
    return tuple(
        LimitUse(
            **dict(limit), used=use, used_now=now, shadow_price=price, binding=price > 0, shortfall=short
        )
        for limit, (use, now, price, short) in zip(problem.limits, np.array(figures).T.tolist(), strict=True)
    )


def breaches(problem: AdviceProblem, bounds: WellBounds, before: Simulation) -> list[str]:
    """The hard limits that the plant is outside now."""
    used = problem.used(before.streams)
    found = problem.excesses(problem.broken(used), used)
    outside = ~bounds.hard.contain(before.rates) & ~bounds.stopped_now
    if outside.any():
        found.append(f"outside min_rate or max_rate: {problem.listed(outside)}")
    return found


def shortfalls(problem: AdviceProblem, after: Simulation) -> str:
    """What is still missing under each limit that nothing fits."""
    used = problem.used(after.streams)
    return ", and ".join(
        f"{problem.limits[index].name} is still short by "
        f"{problem.of_limit(index, used[index] - problem.figures[index])}"
        for index in map(int, np.flatnonzero(problem.broken(used)))
    )


def limit_warnings(
    problem: AdviceProblem, bounds: WellBounds, before: Simulation, after: Simulation
) -> list[str]:
    found = breaches(problem, bounds, before)
    warnings = [f"The plant is outside its limits: {'; '.join(found)}."] if found else []
    if missing := shortfalls(problem, after):
        held = (
            bounds.held & problem.covered_by(problem.broken(problem.used(after.streams))) & (after.rates > 0)
        )
        warnings.append(
            f"No allocation fits: at the minimum rates, {missing}. "
            + (
                f"Held wells take {problem.gas(after.rates[held].sum())}: {problem.listed(held)}. "
                * bool(held.any())
            )
            + "Shut wells in, or set can_stop_lift on those that may lose their lift."
        )
    return warnings


def well_warnings(
    problem: AdviceProblem, bounds: WellBounds, before: Simulation, after: Simulation
) -> list[str]:
    rates, off = after.rates, bounds.allowed.is_off(after.rates)
    models, moved = problem.inputs.calibration.models, rates != problem.current
    unmodelled = np.array([model.hold_reason is not None for model in models])
    reach = np.array([np.inf if well.max_move is None else well.max_move for well in problem.settings.wells])
    too_far = (np.abs(rates - problem.current) > reach * (1 + 1e-9) + 1e-9) & ~bounds.stopped_now
    overridden = "Hard limits outrank move limits: to get back inside, these wells move more than max_move"
    cases = (
        (off & moved, "Stops lift on"),
        (bounds.stopped_now & moved, "Starts lift on"),
        (too_far & ~off, overridden),
        (
            moved & ~off & ~bounds.trusted.contain(rates),
            "The limits push these wells beyond their tested rates",
        ),
        (moved & ~off & (rates < bounds.valves.lower), "The limits cut these wells into casing heading"),
        (np.isin(problem.names, list(before.dead)), "Dead in the simulation, at their present lift gas"),
        (unmodelled & bounds.held, "Held for want of a credible model"),
        (unmodelled & moved, "Cut for want of gas, though they have no credible model"),
        ((after.streams[:, OIL] <= 0) & ~bounds.held & ~off, "No oil is expected at the advised rate from"),
    )
    warnings = [f"{text}: {problem.listed(wells)}." for wells, text in cases if wells.any()]
    if (most := problem.settings.advice.max_moves) is not None and moved.sum() > most:
        warnings.append(f"The limits need {moved.sum()} wells to change, which is more than max_moves.")
    return warnings


def search_warnings(log: SimulationLog, stop: StopReason) -> list[str]:
    warnings = []
    if cause := _EARLY_STOPS.get(stop):
        warnings.append(f"The search ended early because {cause}: this is the best allocation it found.")
    if log.failures:
        warnings.append(f"{len(log.failures)} of {log.count} simulations failed: {log.failures[-1]}")
    return warnings
