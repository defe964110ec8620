"""Why each well moves or stays, in an operator's words."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from advisor.advise.bounds import WellBounds
from advisor.advise.problem import AdviceProblem
from advisor.allocate.problem import OIL
from advisor.allocate.simulations import Simulation
from advisor.allocate.solve import Optimum
from advisor.field.recommendation import Action, StepTest, WellAdvice
from advisor.field.units import format_amount
from advisor.field.value import Array
from advisor.field.wells import Well


def action_of(well: Well, before: float, after: float) -> Action:
    if before == after:
        return Action.KEEP
    if well.can_stop_lift or well.min_rate > 0:
        if before <= 0:
            return Action.START
        if after <= 0:
            return Action.STOP
    return Action.RAISE if after > before else Action.LOWER


@dataclass(frozen=True)
class Reasons:
    problem: AdviceProblem
    bounds: WellBounds
    optimum: Optimum
    before: Simulation
    after: Simulation
    step_test: StepTest | None = None

    def _slopes(self, rates: Array) -> Array:
        """(totals, wells): what one more unit of gas in each well does to the value and to each limit."""
        return self.optimum.model.slopes(rates, self.problem.tolerance / 10)

    @cached_property
    def _slopes_at_best(self) -> Array:
        return self._slopes(self.optimum.rates)

    @cached_property
    def _gas_charges(self) -> Array:
        """What the limits charge for one more unit of gas in each well."""
        return self.optimum.shadow_prices @ self._slopes_at_best[1:]

    @cached_property
    def _changes(self) -> Array:
        """What each well's own move does to the field's value and oil. A simulation mixes in the others'."""
        value = self.problem.whole.weights[0]
        weights = np.array([value, np.broadcast_to(np.eye(4)[OIL], value.shape)])
        model = self.optimum.surrogate.separable(weights, (self.before.rates + self.after.rates) / 2)
        return model.at(self.after.rates) - model.at(self.before.rates)

    def wells(self) -> tuple[WellAdvice, ...]:
        problem, before, after, held = self.problem, self.before, self.after, self.bounds.held
        has_slope = (~held | (self.optimum.surrogate.known.errors < 1)) & (before.streams[:, OIL] > 0)
        is_fixed = held | self.bounds.allowed.is_off(after.rates)
        now, then = (self._slopes(one.rates)[0] for one in (before, after))
        advice = []
        for well, name in enumerate(problem.names):
            rates = before.rates[well], after.rates[well]
            action = Action.HOLD if held[well] else action_of(problem.settings.wells[well], *rates)
            advice.append(
                WellAdvice(
                    name=name,
                    current=before.rates[well],
                    recommended=after.rates[well],
                    reason=self._reason(well, action),
                    action=action,
                    gain=self._changes[0, well],
                    marginal_value=None if is_fixed[well] else then[well],
                    current_marginal_value=now[well] if has_slope[well] or not held[well] else None,
                    current_oil=before.streams[well, OIL],
                    recommended_oil=after.streams[well, OIL],
                )
            )
        return tuple(advice)

    def _reason(self, well: int, action: Action) -> str:
        if action is Action.HOLD:
            return f"Held: {self.bounds.hold_reasons[well]}"
        if action is Action.KEEP:
            return self._why_kept(well)
        (gain, oil), unit = self._changes[:, well], self.problem.settings.field.units.liquid
        effect = f"{'+' if oil >= 0 else '-'}{format_amount(abs(oil))} {unit} oil"
        if self.step_test:
            why = "A step to learn its slope" if self.step_test.stage == "step" else "Back from its step test"
            return f"{why} ({effect})."
        earns, charge = gain / (self.after.rates[well] - self.before.rates[well]), self._gas_charges[well]
        elsewhere = f", against {self._per_gas(charge)} elsewhere" if charge > 0 else ""
        if action in (Action.START, Action.STOP):
            return f"{action.title()} lift: {effect}. Its gas earns {self._per_gas(earns)}{elsewhere}."
        bound = self._bound(well)
        return f"{self._why_moved(well, action, earns, elsewhere)} ({effect})." + (
            f" Stops at {bound}." if bound else ""
        )

    def _why_moved(self, well: int, action: Action, earns: float, elsewhere: str) -> str:
        if not self.bounds.hard.contain(self.before.rates)[well]:
            return (
                "It is below its minimum rate" if action is Action.RAISE else "It is above its maximum rate"
            )
        if action is Action.RAISE:
            return f"The extra gas earns {self._per_gas(earns)}{elsewhere}"
        if earns <= 0:
            return "The gas taken away costs more than it earns"
        if earns <= self._gas_charges[well]:
            return f"The gas taken away earns only {self._per_gas(earns)}{elsewhere}"
        why = "the gas is not there" if self.problem.tripped.any() else "the field does better without it"
        return f"The gas taken away earns {self._per_gas(earns)} here, but {why}"

    def _why_kept(self, well: int) -> str:
        problem, move = self.problem, abs(self.optimum.rates[well] - self.before.rates[well])
        if problem.inputs.calibration.models[well].may_be_dead:
            return "It may be dead: it gets no more gas until a repeat test shows oil."
        if self.bounds.stopped_now[well] and not move:
            return "Lift stays off: starting it would not pay."
        if move > max(problem.min_move, problem.resolutions[well], problem.tolerance):
            is_limited = problem.settings.advice.max_moves and (self.after.rates != self.before.rates).any()
            return (
                "Other moves earn more, and max_moves is reached."
                if is_limited
                else "No change is worth making now."
            )
        if bound := self._bound(well):
            return f"Stays at {bound}."
        if move > problem.tolerance:
            return f"Within {problem.gas(move)} of its best rate: too small a move to make."
        return "Already at its best rate."

    def _bound(self, well: int) -> str | None:
        """The end of its range that stops the well from going further the way it would."""
        bounds, rate = self.bounds, self.optimum.rates[well]
        is_fixed = self.optimum.problem.bounds.upper[well] <= bounds.hard.lower[well]
        rising = self._slopes_at_best[0, well] > self._gas_charges[well] and not is_fixed
        for ranges, name in (
            (bounds.hard, "its maximum rate" if rising else "its minimum rate"),
            (bounds.move, "its move limit"),
            (
                bounds.valves,
                "the rate that would open an upper valve" if rising else "the edge of casing heading",
            ),
            (bounds.trusted, "the edge of the rates that its model and tests support"),
        ):
            if abs(rate - (ranges.upper if rising else ranges.lower)[well]) <= self.problem.tolerance:
                return name
        return None

    def _per_gas(self, amount: float) -> str:
        return f"{self.problem.money(amount)}/{self.problem.settings.field.units.gas.removesuffix('/d')}"
