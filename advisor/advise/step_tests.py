"""Step tests: one well up and another down, held until their gauges show the slopes, and then undone.

Each stage is advice like any other. A step is offered only when there is no other advice to give.
"""

from dataclasses import dataclass
from datetime import timedelta
from itertools import product

import numpy as np

from advisor.advise.bounds import WellBounds
from advisor.advise.information import WellProfit
from advisor.advise.problem import AdviceProblem
from advisor.allocate.simulations import Simulation, SimulationLog
from advisor.allocate.solve import Optimum
from advisor.field.recommendation import StepTest
from advisor.field.value import Array
from advisor.model.field_model import FieldModel

# Long enough for a well to settle, and for its gauge's drift to be told from the step.
_HOLD_HOURS = 24.0
# Of a well's rate. A smaller step is lost in the meter's noise.
_LEAST_STEP, _MOST_STEP = 0.1, 0.25
_SIZES = np.linspace(_LEAST_STEP, _MOST_STEP, 4)
# Of a step's change in oil: the error of the gauge's scale.
_SCALE_ERROR = 0.2
# That error is the same in every step, so another near the same rate adds little until the well has changed.
_STEP_LASTS = timedelta(days=60)
# A step must pay for itself within this many days, and add this share of the least gain worth a move.
_PAYBACK_DAYS, _LEAST_BENEFIT = 15.0, 0.5
_SHORTLIST, _MOST_SIMULATIONS = 8, 2


@dataclass(frozen=True)
class Stage:
    simulation: Simulation
    summary: str
    details: StepTest


class StepTests:
    def __init__(self, problem: AdviceProblem, model: FieldModel) -> None:
        self._problem, self._curves = problem, model.curves
        running = problem.inputs.step_test
        # A well that someone has moved since has left the test.
        self._back_to = {
            well: before
            for name, (before, held) in (running.rates if running else {}).items()
            if name in problem.names
            and abs(problem.current[well := problem.names.index(name)] - held) <= abs(held - before) / 4
        }
        self._running = running if self._back_to else None

    def holds(self) -> dict[str, str]:
        problem, running = self._problem, self._running
        if running is None or problem.inputs.snapshot.time >= (
            end := running.since + timedelta(hours=running.details.hold_hours)
        ):
            return {}
        until = end.astimezone(problem.settings.field.zone)
        return {problem.names[well]: f"in a step test until {until:%Y-%m-%d %H:%M}" for well in self._back_to}

    def next_stage(
        self, log: SimulationLog, bounds: WellBounds, optimum: Optimum, before: Simulation, is_idle: bool
    ) -> Stage | None:
        if self._running:
            return None if self.holds() else self._return(log, bounds, self._running.details)
        may_step = is_idle and self._problem.inputs.may_step and self._problem.settings.advice.step_tests
        return self._step(log, bounds, optimum, before) if may_step else None

    def _return(self, log: SimulationLog, bounds: WellBounds, step: StepTest) -> Stage | None:
        """None where the limits no longer allow it, which leaves the wells to ordinary advice."""
        problem, rates = self._problem, self._problem.current.copy()
        rates[list(self._back_to)] = list(self._back_to.values())
        if (simulation := self._within_limits(log, bounds, rates)) is None:
            return None
        names = tuple(problem.names[well] for well in self._back_to)
        summary = f"The step test is over: return {' and '.join(names)} to the rates from before it."
        return Stage(simulation, summary, step.model_copy(update={"stage": "return", "wells": names}))

    def _within_limits(self, log: SimulationLog, bounds: WellBounds, rates: Array) -> Simulation | None:
        problem = self._problem
        ceilings = problem.whole.ceilings + problem.scatters
        ceilings = np.where(
            problem.whole.on_lift_gas, np.maximum(ceilings, problem.members @ problem.current), ceilings
        )
        inside = bounds.allowed.within(bounds.hard).under(ceilings)
        simulation = log.at(rates, attempts=1) if inside.allows(rates) else None
        return None if simulation is None or inside.excess(simulation.streams).any() else simulation

    def _step(
        self, log: SimulationLog, bounds: WellBounds, optimum: Optimum, before: Simulation
    ) -> Stage | None:
        problem = self._problem
        present = problem.value(before.streams)
        for benefit, up, down, rates in self._pairs(bounds, optimum)[:_MOST_SIMULATIONS]:
            if benefit <= _LEAST_BENEFIT * problem.min_gain(present):
                break
            if (simulation := self._within_limits(log, bounds, rates)) is None:
                continue
            cost = max(present - problem.value(simulation.streams), 0.0) * _HOLD_HOURS / 24
            if cost <= _PAYBACK_DAYS * benefit:
                names = problem.names[up], problem.names[down]
                summary = (
                    f"Step test: raise {names[0]} and lower {names[1]} for {_HOLD_HOURS:g} hours, "
                    f"to learn their slopes. It costs about {problem.money(cost)}, "
                    f"and should add {problem.money(benefit)} a day."
                )
                details = StepTest(
                    stage="step",
                    wells=names,
                    hold_hours=_HOLD_HOURS,
                    cost=round(cost, 2),
                    benefit=round(benefit, 2),
                )
                return Stage(simulation, summary, details)
        return None

    def _pairs(self, bounds: WellBounds, optimum: Optimum) -> list[tuple[float, int, int, Array]]:
        """The benefit, the two wells and the rates of each pair that keeps the gas limits, best first."""
        problem, current, allowed = self._problem, self._problem.current, bounds.allowed.bounds
        rooms = np.minimum([allowed.upper - current, current - allowed.lower], _MOST_STEP * current)
        least = np.maximum(_LEAST_STEP * current, max(problem.min_move, 1e-9))
        benefits = {
            well: self._benefits(well, model.step_error, float(optimum.shadow_prices[0]))
            for well, model in enumerate(problem.inputs.calibration.models)
            if model.step_error and not bounds.held[well] and rooms[:, well].max() >= least[well]
        }

        def benefit(well: int, side: int, size: float) -> float:
            return float(np.interp(size / current[well], _SIZES, benefits[well][side])) * bool(
                size >= least[well]
            )

        ups, downs = (
            sorted(benefits, key=lambda well: -benefit(well, side, rooms[side, well]))[:_SHORTLIST]
            for side in (0, 1)
        )
        pairs = []
        for up, down in product(ups, downs):
            size, moves = min(rooms[0, up], rooms[1, down]), np.zeros(len(current))
            moves[[up, down]] = size, -size
            rates = np.where(
                moves != 0,
                np.maximum(problem.on_grid(current + moves, -1), problem.on_grid(allowed.lower, +1)),
                current,
            )
            fits = (
                problem.members @ (rates - current)
                <= np.maximum(problem.whole.ceilings - problem.members @ current, 1e-9)
            )[problem.whole.on_lift_gas]
            if up != down and size >= least[[up, down]].max() and fits.all():
                pairs.append((benefit(up, 0, size) + benefit(down, 1, size), up, down, rates))
        return sorted(pairs, key=lambda pair: -pair[0])

    def _benefits(self, well: int, step_error: float, gas_price: float) -> Array:
        """(up and down, sizes). The return measures the change a second time."""
        problem, rate = self._problem, self._problem.current[well]
        if any(
            step.well == problem.names[well]
            and step.left_out is None
            and problem.inputs.snapshot.time - step.time < _STEP_LASTS
            and max(abs(step.lift_gas_before - rate), abs(step.lift_gas_after - rate))
            <= 1.5 * _MOST_STEP * rate
            for step in problem.inputs.gauge_steps
        ):
            return np.zeros((2, len(_SIZES)))
        rates = rate * (1 + np.concatenate([_SIZES, -_SIZES, [0.0]]))
        oil, errors = self._curves.at(rates, well)
        noise = np.hypot(step_error / np.sqrt(2), _SCALE_ERROR * (oil[:-1] - oil[-1]))
        profit = WellProfit(problem, self._curves, well, rate, gas_price)
        return profit.benefits(rates[:-1], errors[:-1] - errors[-1], noise).reshape(2, -1)
