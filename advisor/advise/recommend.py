"""From one cycle's inputs and the field's model to a recommendation."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from pydantic import JsonValue

from advisor.advise import hysteresis, report
from advisor.advise.bounds import WellBounds, bounds_of
from advisor.advise.few_moves import MoveChoice
from advisor.advise.gain_range import gain_range
from advisor.advise.next_tests import rank_next_tests
from advisor.advise.problem import AdviceProblem
from advisor.advise.reasons import Reasons
from advisor.advise.rounding import rounded
from advisor.advise.routing import RoutingSearch
from advisor.advise.search import AllocationSearch, Progress
from advisor.advise.step_tests import StepTests
from advisor.advise.trip_table import trip_table
from advisor.allocate.problem import Bounds
from advisor.allocate.simulations import Simulation
from advisor.allocate.solve import Optimum
from advisor.field.errors import Refusal
from advisor.field.inputs import AdviceInputs
from advisor.field.recommendation import FieldValue, GainRange, Recommendation, StepTest
from advisor.model.field_model import FieldModel
from advisor.settings.root import Settings
from advisor.simulate.compression import compression
from advisor.simulate.simulator import Case

_SHARES_OF_THE_WAY = (1.0, 0.75, 0.5, 0.3)
# Rounding changes the chance a little.
_CHANCE_TO_SPARE = 0.02


@dataclass(frozen=True)
class Advice:
    recommendation: Recommendation
    # For the next cycle's inputs.
    memory: JsonValue


@dataclass(frozen=True)
class _Choice:
    after: Simulation
    summary: str
    gain_range: GainRange | None = None
    warnings: tuple[str, ...] = ()
    step_test: StepTest | None = None


def recommend(
    settings: Settings,
    inputs: AdviceInputs,
    model: FieldModel,
    progress: Progress | None = None,
    cancelled: Callable[[], bool] = lambda: False,
) -> Advice:
    """Raises a Refusal, with the cause, when the limits conflict or the data cannot support advice."""
    problem = AdviceProblem(settings, inputs)
    _require_a_readable_well(problem)
    step_tests = StepTests(problem, model)
    bounds = bounds_of(problem, step_tests.holds())
    search = AllocationSearch(problem, model, progress, cancelled)
    log, current = search.log, problem.current

    simulated = search.operating_point(bounds)
    free = search.best(bounds)
    before = simulated or Simulation(free.surrogate.streams(current), routing=log.routing)
    breached = bool(report.breaches(problem, bounds, before))
    optimum = _with_few_moves(search, free if breached else _as_far_as_likely(search, model, free))
    choice = _choose(search, model, bounds, optimum, before, breached)
    if not breached and (test := step_tests.next_stage(log, bounds, free, before, choice.after is before)):
        choice = _Choice(test.simulation, test.summary, step_test=test.details)
    after = choice.after
    value = FieldValue(current=problem.value(before.streams), recommended=problem.value(after.streams))

    routing = RoutingSearch(search, bounds, free).advice() if inputs.search_routing else None
    warnings = [*inputs.snapshot.warnings, *inputs.calibration.warnings, *choice.warnings]
    if simulated is None:
        warnings.append("The operating point could not be simulated, so its value is an estimate.")
    warnings += report.limit_warnings(problem, bounds, before, after)
    warnings += report.well_warnings(problem, bounds, before, after)
    warnings += model.warnings_at(Case(after.rates, log.routing, log.shut_in))
    warnings += report.search_warnings(log, optimum.stop)
    moves = 0 if breached or choice.step_test else int((after.rates != current).sum())
    recommendation = Recommendation(
        units=settings.field.units,
        value=value,
        wells=Reasons(problem, bounds, free, before, after, choice.step_test).wells(),
        limits=report.limit_uses(problem, before, after, free.shadow_prices),
        simulations=log.count,
        stop=optimum.stop.value,
        warnings=tuple(warnings),
        summary=choice.summary,
        restores_limits=breached,
        gain_range=choice.gain_range,
        failed_simulations=len(log.failures),
        convergence=tuple(search.convergence),
        routing=routing,
        supply_plan=trip_table(problem, bounds, free, after) if settings.advice.trip_table else None,
        next_tests=rank_next_tests(problem, model.curves, after.rates, float(free.shadow_prices[0])),
        gain_by_moves=MoveChoice(free).gains(moves, value.gain) if moves else (),
        compression=compression(settings, current, after.rates),
        step_test=choice.step_test,
    )
    return Advice(recommendation, search.memory(free))


def _require_a_readable_well(problem: AdviceProblem) -> None:
    states = problem.inputs.snapshot.wells
    if all(state.setpoint is None for state in states):
        causes = "; ".join(f"{state.name}: {state.hold_reason}" for state in states[:3])
        raise Refusal(f"no well's setpoint could be read: {causes}")


def _as_far_as_likely(search: AllocationSearch, model: FieldModel, optimum: Optimum) -> Optimum:
    """Part of the way holds most of the gain with less of the risk, so it may be likely enough."""
    current, allowed = search.problem.current, optimum.problem
    switches = allowed.is_off(optimum.rates) != allowed.is_off(current)
    for share in _SHARES_OF_THE_WAY:
        rates = np.where(switches & (share < 1), current, current + share * (optimum.rates - current))
        gain = float((optimum.model.at(rates) - optimum.model.at(current))[0].sum())
        spread = gain_range(model.curves, current, rates, gain)
        if spread is None or spread.chance_of_gain >= min(
            search.problem.min_chance_of_gain * (1 + _CHANCE_TO_SPARE), 0.999
        ):
            break
    else:
        return optimum
    if share == 1 or search.log.left <= 2:
        return optimum
    return search.solve(allowed.within(Bounds(rates, rates).reaching(current), np.zeros_like(switches)))


def _with_few_moves(search: AllocationSearch, optimum: Optimum) -> Optimum:
    most = search.problem.settings.advice.max_moves
    if most is None or (optimum.rates != search.problem.current).sum() <= most or not optimum.fits:
        return optimum
    few = search.solve(MoveChoice(optimum).best(most)) if search.log.left > 2 else optimum
    return few if few.fits else optimum


def _choose(
    search: AllocationSearch,
    model: FieldModel,
    bounds: WellBounds,
    optimum: Optimum,
    before: Simulation,
    breached: bool,
) -> _Choice:
    """The earlier advice or the rounded optimum, if the change is worth an operator's attention."""
    problem = search.problem
    standing = hysteresis.standing_rates(problem, bounds, search.log, optimum, before)
    after, warnings = (standing, []) if standing else rounded(problem, search.log, optimum)
    missing = report.shortfalls(problem, after)
    if np.array_equal(after.rates, before.rates):
        why = "every well is held" if bounds.held.all() else "no move is worth making"
        return _Choice(
            before, f"No change: {f'no well can be cut further, and {missing}' if missing else why}."
        )
    present, change = problem.value(before.streams), report.change_of(before, after)
    gain = problem.value(after.streams) - present
    spread = gain_range(model.curves, before.rates, after.rates, gain)
    if breached:
        aim = f"as far as they may go: {missing}" if missing else "to get back inside the limits"
        return _Choice(
            after, f"{change} {aim}; this {report.effect_of(problem, gain)}.", spread, tuple(warnings)
        )

    least_gain = problem.min_gain(present) * (hysteresis.KEPT_GAIN_SHARE if standing else 1.0)
    least_chance = problem.min_chance_of_gain * (hysteresis.KEPT_CHANCE_SHARE if standing else 1.0)
    best = f"No change: the best allocation gains {problem.money(max(gain, 0.0))} a day"
    if gain <= 0 or gain < least_gain:
        return _Choice(before, f"{best}, below the minimum of {problem.money(least_gain)}.")
    sure_gain = gain if standing else gain - hysteresis.gain_from_scatter(problem, optimum, before, after)
    if sure_gain < least_gain:
        return _Choice(before, f"{best}, which is within the scatter of the gas supply.")
    if gain < 2 * optimum.noise:
        return _Choice(before, f"{best}, which is within the simulator's noise.")
    sure = gain_range(model.curves, before.rates, after.rates, sure_gain)
    if sure is not None and sure.chance_of_gain < least_chance:
        doubt = f"the evidence puts its chance of paying at only {int(100 * sure.chance_of_gain)}%"
        return _Choice(before, f"{best} on paper, but {doubt}.")
    return _Choice(after, f"{change} to gain {problem.money(gain)} a day.", spread, tuple(warnings))
