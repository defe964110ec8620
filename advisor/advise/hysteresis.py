"""Whether earlier advice still stands. Advice that flips back and forth is not followed.

Its rates stand while the limits allow them and new ones are not clearly better. It keeps its id while the
new recommendation is practically the same.
"""

import math
from datetime import timedelta

import numpy as np

from advisor.advise.bounds import WellBounds
from advisor.advise.problem import AdviceProblem
from advisor.allocate.simulations import Simulation, SimulationLog
from advisor.allocate.solve import Optimum
from advisor.field.recommendation import Action, Recommendation, Status

# Earlier rates stand while they fall short of the best by less than this share of the gain.
_STANDING_SHORTFALL = 0.02
# Advice already given is withdrawn at these shares of the gain, and of the chance of it, that made it.
KEPT_GAIN_SHARE, KEPT_CHANCE_SHARE = 0.5, 0.9
# A held well that is counted by its meter may read this much more or less.
_METER_WANDER = 0.05
# The page shows the gain first stated, so advice keeps its id only while that stays about true.
_GAIN_DRIFT = 0.1
# For about a shift, the schedule does not offer again what an operator has turned down.
_REJECTION_STANDS = timedelta(hours=12)
_OPEN = Status.PENDING, Status.APPROVED, Status.APPLYING


def gain_from_scatter(
    problem: AdviceProblem, optimum: Optimum, before: Simulation, after: Simulation
) -> float:
    """What a change earns only because a limit's tag reads a little high just now."""
    extra = np.clip(problem.used(after.streams) - problem.used(before.streams), 0.0, problem.scatters)
    return float(optimum.shadow_prices @ extra) if problem.settings.advice.min_gain != 0 else 0.0


def standing_rates(
    problem: AdviceProblem, bounds: WellBounds, log: SimulationLog, optimum: Optimum, before: Simulation
) -> Simulation | None:
    """Last cycle's advice, simulated, if it still stands."""
    earlier, current, allowed = problem.inputs.earlier_rates, problem.current, bounds.allowed
    if earlier is None or set(earlier) != set(problem.names):
        return None
    rates = np.array([earlier[name] for name in problem.names])
    rates = np.where(bounds.held & (np.abs(rates - current) <= _METER_WANDER * current), current, rates)
    move, ceilings = np.abs(rates - current), allowed.ceilings + problem.scatters
    too_small = (move > 0) & (move < problem.min_move - 1e-9) & allowed.bounds.contain(current)
    inside = optimum.problem.within(allowed.bounds.reaching(optimum.rates), allowed.can_stop).under(ceilings)
    if not move.any() or too_small.any() or not inside.allows(rates):
        return None
    if (standing := log.at(rates, attempts=1)) is None or inside.excess(standing.streams).any():
        return None
    best, present = (problem.value(one.streams) for one in (optimum.simulation, before))
    margin = KEPT_GAIN_SHARE * problem.min_gain(present)
    if margin:
        margin = max(margin, _STANDING_SHORTFALL * abs(best - present))
    margin += 3 * optimum.noise + gain_from_scatter(problem, optimum, standing, optimum.simulation)
    is_same = (np.abs(optimum.rates - rates) <= 2 * problem.tolerance + problem.resolutions).all()
    return standing if is_same or best - problem.value(standing.streams) <= margin else None


def keeps_its_id(
    earlier: Recommendation, status: Status, decided_ago: timedelta, later: Recommendation, scheduled: bool
) -> bool:
    """A rejection stands only against the schedule: someone who asks for a cycle wants to see its advice."""

    def essentials(advice: Recommendation) -> object:
        wells = [
            (well.name, well.action, well.action is Action.HOLD or (well.current, well.recommended))
            for well in advice.wells
        ]
        stage = advice.step_test and advice.step_test.stage
        return wells, advice.restores_limits, advice.routing and advice.routing.moves, stage

    is_open = status in _OPEN or (status is Status.REJECTED and scheduled and decided_ago < _REJECTION_STANDS)
    same_gain = math.isclose(earlier.value.gain, later.value.gain, rel_tol=_GAIN_DRIFT)
    return is_open and same_gain and essentials(earlier) == essentials(later)
