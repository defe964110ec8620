"""From one cycle's inputs and a simulator to a recommendation."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from advisor.advise import report, settle
from advisor.advise.confidence import gain_range
from advisor.advise.freedom import Freedom, freedom_of
from advisor.advise.local import Optimum
from advisor.advise.next_test import rank_next_tests
from advisor.advise.reasons import Reasons
from advisor.advise.routing import RoutingSearch
from advisor.advise.search import Search
from advisor.advise.situation import Situation
from advisor.advise.supply_plan import plan_for_trips
from advisor.advise.trials import Progress, Trial, Trials
from advisor.field.errors import Refusal
from advisor.field.inputs import AdviceInputs
from advisor.field.recommendation import FieldValue, GainRange, Recommendation
from advisor.optimize.parts.problem import Memory
from advisor.settings.root import Settings
from advisor.simulate.simulator import Simulator


@dataclass(frozen=True)
class Advice:
    recommendation: Recommendation
    # For the next cycle's inputs.
    memory: Memory


@dataclass(frozen=True)
class _Verdict:
    after: Trial
    summary: str
    gain_range: GainRange | None = None


def recommend(
    settings: Settings,
    inputs: AdviceInputs,
    simulator: Simulator,
    progress: Progress | None = None,
    cancelled: Callable[[], bool] = lambda: False,
) -> Advice:
    """Raises a Refusal, with the cause, when the limits conflict or the data cannot support advice."""
    situation = Situation(settings, inputs)
    _require_a_readable_well(situation)
    freedom = freedom_of(situation)
    trials = Trials(situation, simulator, progress, cancelled)

    simulated = _look_at_operating_point(situation, freedom, trials)
    standing = settle.earlier_rates(situation, freedom)
    earlier = None if standing is None else trials.at(standing, attempts=1)
    optimum = Search(situation, trials).best(freedom)
    before = simulated or _estimate(situation, optimum)

    warnings = [*inputs.snapshot.warnings, *inputs.calibration.warnings]
    if simulated is None:
        warnings.append("The operating point could not be simulated, so its value is an estimate.")
    stands = earlier is not None and settle.still_stands(situation, earlier, optimum, before.value)
    after, rounding_warnings = (
        (earlier, []) if earlier and stands else settle.rounded(situation, trials, optimum)
    )
    breaches = report.breaches(situation, freedom, before)
    verdict = _judge(situation, freedom, optimum, before, after, breaches, stands)
    if verdict.after is after:
        warnings += rounding_warnings
    if breaches:
        warnings.append(f"The plant is outside its limits: {'; '.join(breaches)}.")
    after = verdict.after

    routing = RoutingSearch(situation, freedom, trials, optimum).advice() if inputs.search_routing else None
    warnings += report.well_warnings(situation, freedom, before, after) + report.search_warnings(
        trials, optimum
    )
    recommendation = Recommendation(
        units=settings.field.units,
        value=FieldValue(current=before.value, recommended=after.value),
        wells=Reasons(situation, freedom, optimum, before, after).wells(),
        limits=report.limit_uses(situation, before, after, optimum.shadow_prices),
        simulations=trials.count,
        stop=optimum.stop.value,
        warnings=tuple(warnings),
        summary=verdict.summary,
        restores_limits=bool(breaches),
        gain_range=verdict.gain_range,
        failed_simulations=len(trials.failures),
        convergence=tuple(trials.convergence),
        routing=routing,
        supply_plan=plan_for_trips(situation, freedom, optimum) if settings.advice.trip_table else None,
        next_tests=rank_next_tests(
            settings, inputs.calibration, after.rates, float(optimum.shadow_prices[0])
        ),
    )
    return Advice(recommendation, optimum.memory)


def _require_a_readable_well(situation: Situation) -> None:
    states = situation.inputs.snapshot.wells
    if all(state.setpoint is None for state in states):
        causes = "; ".join(f"{state.name}: {state.hold_reason}" for state in states[:3])
        raise Refusal(f"no well's setpoint could be read: {causes}")


def _look_at_operating_point(situation: Situation, freedom: Freedom, trials: Trials) -> Trial | None:
    """A point outside the bounds or the gas limits gets one try only."""
    current = situation.current
    over = situation.too_much_gas(current)
    inside = freedom.with_lift_off(freedom.stopped_now).hold(current).all() and not over.any()
    return trials.at(current) if inside else trials.at(current, attempts=1)


def _estimate(situation: Situation, optimum: Optimum) -> Trial:
    rates = situation.current
    outputs = optimum.predict(rates)
    value, used = situation.value(rates, outputs), situation.used(rates, outputs)
    return Trial(rates, outputs, {}, situation.inputs.routing, value, used)


def _judge(
    situation: Situation,
    freedom: Freedom,
    optimum: Optimum,
    before: Trial,
    after: Trial,
    breaches: list[str],
    advised_before: bool,
) -> _Verdict:
    """Whether the change is worth an operator's attention."""
    if np.array_equal(after.rates, before.rates):
        held = freedom.held.all()
        return _Verdict(before, f"No change: {'every well is held' if held else 'no move is worth making'}.")
    gain, change = after.value - before.value, report.change_of(before, after)
    spread = gain_range(situation.settings, situation.inputs.calibration, before.rates, after.rates, gain)
    if breaches:
        effect = report.effect_of(situation, gain)
        return _Verdict(after, f"{change} to get back inside the limits; this {effect}.", spread)

    # Advice already given is withdrawn at lower thresholds than made it, so that it does not flicker.
    least_gain = situation.min_gain(before.value) * (0.5 if advised_before else 1.0)
    least_chance = situation.min_chance_of_gain * (0.9 if advised_before else 1.0)
    best = f"No change: the best allocation gains {situation.money(max(gain, 0.0))} a day"
    if gain <= 0 or gain < least_gain:
        return _Verdict(before, f"{best}, below the minimum of {situation.money(least_gain)}.")
    if gain < 2 * optimum.noise:
        return _Verdict(before, f"{best}, which is within the simulator's noise.")
    if spread is not None and spread.chance_of_gain < least_chance:
        doubt = f"the well tests give it only a {spread.chance_of_gain:.0%} chance of paying"
        return _Verdict(before, f"{best} on paper, but {doubt}.")
    return _Verdict(after, f"{change} to gain {situation.money(gain)} a day.", spread)
