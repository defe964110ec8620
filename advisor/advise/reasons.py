"""Why each well moves or stays, in an operator's words."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from advisor.advise.freedom import Freedom
from advisor.advise.local import Optimum
from advisor.advise.situation import OIL, Situation
from advisor.advise.trials import Trial
from advisor.field.recommendation import Action, WellAdvice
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
    situation: Situation
    freedom: Freedom
    optimum: Optimum
    before: Trial
    after: Trial

    @cached_property
    def _gas_charges(self) -> Array:
        """What the limits charge for one more unit of gas in each well."""
        return self.optimum.shadow_prices @ self.optimum.limit_slopes

    @cached_property
    def _changes(self) -> Array:
        """What each well's own move does to the field's oil, gas and water."""
        before, after, effects = self.before, self.after, self.optimum.effects
        simulated = after.outputs - before.outputs
        moved = after.rates != before.rates
        if self.situation.settings.simulator.kind == "curves":
            return simulated
        # A simulation mixes in the other wells' moves, which the solver's model can tell apart,
        # though not for a well that starts or stops.
        modelled = moved & (after.rates > 0) & (before.rates > 0)
        own = np.where(modelled[:, None], effects(after.rates) - effects(before.rates), simulated)
        return np.where(moved[:, None], own, 0.0)

    def wells(self) -> tuple[WellAdvice, ...]:
        situation, before, after = self.situation, self.before, self.after
        gains = situation.well_values(after.rates - before.rates, self._changes)
        advice = []
        for well, name in enumerate(situation.names):
            held = self.freedom.hold_reasons[well] is not None
            rates = before.rates[well], after.rates[well]
            action = Action.HOLD if held else action_of(situation.settings.wells[well], *rates)
            fixed = held or (self.freedom.can_stop[well] and after.rates[well] <= 0)
            advice.append(
                WellAdvice(
                    name=name,
                    current=before.rates[well],
                    recommended=after.rates[well],
                    reason=self._reason(well, action, gains[well]),
                    action=action,
                    gain=gains[well],
                    marginal_value=None if fixed else self.optimum.marginal_values[well],
                    current_oil=before.outputs[well, OIL],
                    recommended_oil=after.outputs[well, OIL],
                )
            )
        return tuple(advice)

    def _reason(self, well: int, action: Action, gain: float) -> str:
        if action is Action.HOLD:
            return f"Held: {self.freedom.hold_reasons[well]}"
        if action is Action.KEEP:
            return self._why_kept(well)
        situation, rate = self.situation, self.before.rates[well]
        earns = gain / (self.after.rates[well] - rate)
        oil = self._changes[well, OIL]
        effect = (
            f"{'+' if oil >= 0 else '-'}{format_amount(abs(oil))} {situation.settings.field.units.liquid} oil"
        )
        charge = self._gas_charges[well]
        elsewhere = f", against {self._per_gas(charge)} elsewhere" if charge > 0 else ""
        if action is Action.START:
            return f"Start lift: {effect}. Its gas earns {self._per_gas(earns)}{elsewhere}."
        if action is Action.STOP:
            return f"Stop lift: {effect}. Its gas earns {self._per_gas(earns)}{elsewhere}."
        if not self.freedom.hard.hold(self.before.rates)[well]:
            why = "It is below its minimum rate" if action is Action.RAISE else "It is above its maximum rate"
        elif action is Action.RAISE:
            why = f"The extra gas earns {self._per_gas(earns)}{elsewhere}"
        elif earns <= 0:
            why = "The gas taken away costs more than it earns"
        elif earns <= charge:
            why = f"The gas taken away earns only {self._per_gas(earns)}{elsewhere}"
        else:
            why = (
                f"The gas taken away earns {self._per_gas(earns)} here, but the field does better without it"
            )
        bound = self._bound(well)
        return f"{why} ({effect})." + (f" Stops at {bound}." if bound else "")

    def _why_kept(self, well: int) -> str:
        move = abs(self.optimum.trial.rates[well] - self.before.rates[well])
        if self.freedom.stopped_now[well] and not move:
            return "Lift stays off: starting it would not pay."
        if move > max(self.situation.min_move, self.situation.resolutions[well], self.situation.tolerance):
            return "No change is worth making now."
        if bound := self._bound(well):
            return f"Stays at {bound}."
        if move > self.situation.tolerance:
            return f"Within {self.situation.gas(move)} of its best rate: too small a move to make."
        return "Already at its best rate."

    def _bound(self, well: int) -> str | None:
        """The end of its range that stops the well from going further the way it would."""
        rising = self.optimum.marginal_values[well] > self._gas_charges[well]
        freedom = self.freedom
        for ranges, name in (
            (freedom.hard, "its maximum rate" if rising else "its minimum rate"),
            (freedom.move, "its move limit"),
            (freedom.tested, "the edge of the rates that its tests support"),
        ):
            end = ranges.upper[well] if rising else ranges.lower[well]
            if abs(self.optimum.trial.rates[well] - end) <= self.situation.tolerance:
                return name
        return None

    def _per_gas(self, amount: float) -> str:
        return f"{self.situation.money(amount)}/{self.situation.settings.field.units.gas.removesuffix('/d')}"
