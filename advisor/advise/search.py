"""Finds the best allocation: a local solve from the operating point, then a look at the whole range."""

from dataclasses import dataclass, replace

import numpy as np

from advisor.advise.curve_models import calibrated_curves
from advisor.advise.freedom import Freedom, NoAllocation
from advisor.advise.local import Optimum, solve_locally
from advisor.advise.piecewise import PiecewiseField, PiecewiseOptimum
from advisor.advise.sampled import SampledCurve, sample_model, sweep_simulator
from advisor.advise.situation import OIL, Mask, Situation
from advisor.advise.trials import Trials
from advisor.field.value import Array
from advisor.optimize.parts.problem import Memory
from advisor.optimize.stop import StopReason

_CURVE_POINTS = 48
# The network is solved well by well at each point, so it gets fewer.
_NETWORK_POINTS = 16
_LANDINGS = 3


@dataclass(frozen=True)
class Search:
    situation: Situation
    trials: Trials

    def best(self, freedom: Freedom) -> Optimum:
        """Raises NoAllocation when the limits cannot be met, even beyond the move limits."""
        optimum = self._best_within(freedom)
        if not optimum.limits_met:
            over = self.situation.members[self.situation.too_much(optimum.trial.used)].sum(axis=0) > 0
            if (freedom.allowed.lower > freedom.hard.lower)[over].any():
                optimum = self._best_within(freedom.lowered(over, freedom.hard.lower))
        if not optimum.limits_met:
            raise NoAllocation(self._describe_excess(optimum))
        return optimum

    def _best_within(self, freedom: Freedom) -> Optimum:
        situation = self.situation
        memory = situation.inputs.memory if isinstance(situation.inputs.memory, dict) else None
        floors = freedom.with_lift_off(freedom.stopped_now).lower
        must_stop = situation.too_much_gas(floors).any()
        local = None if must_stop else self._polish(freedom, freedom.stopped_now, situation.current, memory)

        curves = self._curves(freedom, local)
        field = None if curves is None else PiecewiseField(situation, freedom, curves)
        if field is None or (jump := self._jump(field, freedom, local)) is None:
            if local is None:
                raise self.trials.refusal("could not work out which wells to stop")
            return local
        if local is not None and not self.trials.can_go_on:
            return replace(local, stop=StopReason.TIME if self.trials.left else StopReason.BUDGET)
        start = self._simulated_start(field, jump)
        polished = self._polish(freedom, freedom.is_off(start), start, None)
        if local is None:
            return polished
        return max(local, polished, key=lambda one: (one.limits_met, self._net_value(freedom, one)))

    def _polish(self, freedom: Freedom, off: Mask, start: Array, memory: Memory | None) -> Optimum:
        routing = self.situation.inputs.routing
        return solve_locally(self.situation, self.trials, freedom.with_lift_off(off), start, routing, memory)

    def _simulated_start(self, field: PiecewiseField, jump: PiecewiseOptimum) -> Array:
        """The polish begins at its best point within the limits, so the jump must be within them."""
        situation, ceilings = self.situation, self.situation.ceilings
        for _ in range(_LANDINGS):
            start = self._inside_gas_limits(jump)
            trial = self.trials.at(start)
            if (
                trial is None
                or not (over := situation.too_much(trial.used)).any()
                or not self.trials.can_go_on
            ):
                break
            ceilings = ceilings - 2 * over * (trial.used - situation.ceilings)
            if (tighter := field.solve(ceilings)) is None:
                break
            jump = tighter
        return start

    def _inside_gas_limits(self, jump: PiecewiseOptimum) -> Array:
        """Take out the hair by which the MILP may pass a limit."""
        situation, rates, floors = self.situation, jump.rates, jump.floors
        for index in np.flatnonzero(situation.on_lift_gas):
            slack = situation.members[index] * (rates - floors)
            excess = situation.members[index] @ rates - situation.ceilings[index]
            if excess > 0 and slack.sum() > 0:
                rates = np.maximum(rates - slack * excess / slack.sum(), floors)
        return rates

    def _net_value(self, freedom: Freedom, optimum: Optimum) -> float:
        switched = freedom.is_off(optimum.trial.rates) != freedom.stopped_now
        return optimum.trial.value - float(self.situation.switch_costs @ switched)

    def _jump(
        self, field: PiecewiseField, freedom: Freedom, local: Optimum | None
    ) -> PiecewiseOptimum | None:
        """A start that a local solver could not reach, if one promises more."""
        settled = local is not None and local.limits_met
        if settled and field.is_concave and not self._has_corners():
            return None
        jump = field.solve(self.situation.ceilings)
        if jump is None or local is None or not settled:
            return jump
        here = local.trial
        if self.situation.settings.simulator.kind == "curves":
            return jump if jump.net_value > here.value + 1e-9 * abs(here.value) else None
        # Sampled curves leave out back-pressure, so only a change in which wells flow is worth a try.
        switches = freedom.is_off(jump.rates) != freedom.stopped_now
        revives = (jump.outputs[:, OIL] > 0) != (here.outputs[:, OIL] > 0)
        return jump if (switches | revives).any() else None

    def _has_corners(self) -> bool:
        """Whether the optimum may sit on a corner of a table, which the MILP finds exactly."""
        return any(
            getattr(well.curve, "interpolation", "") == "linear" for well in self.situation.settings.wells
        )

    def _curves(self, freedom: Freedom, local: Optimum | None) -> list[SampledCurve] | None:
        through = self.situation.current if local is None else local.trial.rates
        exact = self.situation.settings.simulator.kind == "curves"
        dead = local is not None and ((local.trial.outputs[:, OIL] <= 0) & ~freedom.held).any()
        if not (exact or dead or freedom.can_stop.any()):
            return None
        if (model := calibrated_curves(self.situation)) is None:
            return sweep_simulator(self.situation, freedom, self.trials)
        points = _CURVE_POINTS if exact else _NETWORK_POINTS
        return sample_model(self.situation, freedom, model, points, through)

    def _describe_excess(self, optimum: Optimum) -> str:
        situation, used = self.situation, optimum.trial.used
        excesses = "; ".join(
            situation.excess(index, used) for index in map(int, np.flatnonzero(situation.too_much(used)))
        )
        if optimum.stop in (StopReason.BUDGET, StopReason.TIME, StopReason.FAILURES):
            return f"no allocation that fits was found before the search ended ({optimum.stop}): {excesses}"
        return f"no allocation fits: at best, {excesses}"
