"""Runs the solver on the field's model, and keeps the account of its simulations."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from pydantic import JsonValue

from advisor.advise.bounds import NoAllocation, WellBounds
from advisor.advise.problem import AdviceProblem
from advisor.allocate.general_methods import search_by_totals
from advisor.allocate.memory import recall, remember
from advisor.allocate.problem import AllocationProblem
from advisor.allocate.simulations import Routing, Simulation, SimulationLog
from advisor.allocate.solve import Optimum, allocate, first_guess
from advisor.field.value import Array
from advisor.model.field_model import FieldModel
from advisor.optimize.stop import StopReason

# Called with the simulations so far, how many failed, and the best value among those that meet the limits.
Progress = Callable[[int, int, float | None], None]
# Simulations kept back for the rounded advice.
_RESERVE = 2
_CUT_SHORT = StopReason.BUDGET, StopReason.TIME, StopReason.FAILURES


class AllocationSearch:
    def __init__(
        self,
        problem: AdviceProblem,
        model: FieldModel,
        progress: Progress | None = None,
        cancelled: Callable[[], bool] = lambda: False,
    ) -> None:
        self.problem, self._progress = problem, progress
        inputs, optimizer = problem.inputs, problem.settings.optimizer
        shut_in = frozenset(well.name for well in inputs.snapshot.wells if well.shut_in)
        self.known = model.known_curves(shut_in)
        self.log = SimulationLog(
            model.simulator,
            optimizer.max_simulations,
            optimizer.time_limit.total_seconds(),
            inputs.routing,
            shut_in,
            inputs.calibration.simulations,
            self._on_call,
            cancelled,
        )
        # (simulations so far, best value so far)
        self.convergence: list[tuple[int, float]] = []
        self._by_totals = (optimizer.method, optimizer.model) != ("trust-region", "per-well")
        self._remembers = not (self.known.exact or self._by_totals)
        self._recalled = 0

    def operating_point(self, bounds: WellBounds) -> Simulation | None:
        """The first simulation, and the only one that may lie outside the bounds or the gas limits."""
        if self._remembers:
            self._recalled = recall(self.problem.inputs.memory, self.log, bounds.allowed)
        current = self.problem.current
        return self.log.at(current) if bounds.allowed.allows(current) else self.log.at(current, attempts=1)

    def memory(self, optimum: Optimum) -> JsonValue:
        return remember(self.log, optimum.surrogate.noise, self._recalled) if self._remembers else None

    def best(self, bounds: WellBounds) -> Optimum:
        """Where limits on flows cannot be met even beyond the move limits, the least violation.

        That is refused if the settings fix those limits, unless gas must be cut in any case.
        """
        problem, optimum = self.problem, self.solve(bounds.allowed)
        wells = problem.covered_by(optimum.unmet)
        if (bounds.allowed.bounds.lower > bounds.hard.lower)[wells].any():
            optimum = self.solve(bounds.lowered(wells, bounds.hard.lower).allowed)
        if optimum.fits or problem.tripped.any():
            return optimum
        excesses = "; ".join(problem.excesses(optimum.unmet, problem.used(optimum.simulation.streams)))
        if optimum.stop in _CUT_SHORT:
            raise NoAllocation(
                f"no allocation that fits was found before the search ended ({optimum.stop}): {excesses}"
            )
        if problem.is_fixed[optimum.unmet].all():
            raise NoAllocation(f"no allocation fits: at best, {excesses}")
        return optimum

    def solve(
        self,
        allowed: AllocationProblem,
        start: Array | None = None,
        routing: Routing | None = None,
        most_calls: float = np.inf,
    ) -> Optimum:
        problem, log = self.problem, self.log
        routing = log.routing if routing is None else routing
        reserve = _RESERVE if problem.resolutions.any() or problem.min_move else 0
        budget = int(min(max(log.left - reserve, 0), most_calls))
        manifolds = [routing.get(well.name, well.manifold) for well in problem.settings.wells]
        start = problem.current if start is None else start
        if not self._by_totals:
            return allocate(allowed, self.known, manifolds, log, budget, start, routing)
        # These methods cannot start or stop a well, so the curves settle that first.
        start = first_guess(allowed, self.known, start) if allowed.can_stop.any() else start
        stop = search_by_totals(allowed, problem.settings.optimizer, log, budget, start, routing)
        # The surrogate, fitted to the simulations already made, gives the prices and the reasons.
        return replace(allocate(allowed, self.known, manifolds, log, 0, start, routing), stop=stop)

    def _on_call(self, simulation: Simulation | None) -> None:
        log, problem = self.log, self.problem
        if (
            simulation
            and simulation.routing == log.routing
            and not problem.whole.excess(simulation.streams).any()
        ):
            value = problem.value(simulation.streams)
            if not self.convergence or value > self.convergence[-1][1]:
                self.convergence.append((log.count, value))
        if self._progress:
            self._progress(
                log.count, len(log.failures), self.convergence[-1][1] if self.convergence else None
            )
