"""Runs the trust region on the simulator, from the operating point."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from advisor.allocate.known_curves import KnownCurves
from advisor.allocate.probes import nearest_allowed
from advisor.allocate.problem import AllocationProblem, LogScale
from advisor.allocate.separable import SeparableModel
from advisor.allocate.simulations import Routing, Simulation, SimulationLog
from advisor.allocate.subproblem import best_plan
from advisor.allocate.surrogate import Surrogate
from advisor.allocate.trust_region_model import FIRST_RADIUS, TrustRegionModel
from advisor.field.value import Array, Mask
from advisor.optimize.evaluator import Budget, Evaluator, Sample, Score
from advisor.optimize.start import first_sample
from advisor.optimize.stop import Stopped, StopReason
from advisor.optimize.trust_region import Rules, run_trust_region

_RULES = Rules(FIRST_RADIUS, final_radius=0.1, max_radius=2 * FIRST_RADIUS, expand_ratio=0.5, expansion=3.0)


@dataclass(frozen=True)
class Optimum:
    """The best simulation, and what the final surrogate says of it."""

    problem: AllocationProblem
    simulation: Simulation
    stop: StopReason
    surrogate: Surrogate
    # What one more unit of each limit earns a day.
    shadow_prices: Array
    # The standard deviation of one simulation's value.
    noise: float

    @property
    def rates(self) -> Array:
        return self.simulation.rates

    @property
    def unmet(self) -> Mask:
        return self.problem.excess(self.simulation.streams) > 0

    @property
    def fits(self) -> bool:
        return not self.unmet.any()

    @cached_property
    def model(self) -> SeparableModel:
        """The value and each limit's use round the optimum, well by well."""
        return self.surrogate.separable(self.problem.weights, self.rates)


def allocate(
    problem: AllocationProblem,
    known: KnownCurves,
    manifolds: Sequence[str | None],
    log: SimulationLog,
    budget: int,
    start: Array | None = None,
    routing: Routing | None = None,
) -> Optimum:
    """Uses what the log holds, and at most `budget` more calls. Raises a Refusal if none could be made."""
    routing = log.routing if routing is None else routing
    calls = Budget(min(budget, log.left), log.seconds_left, batch_size=log.simulator.batch_size)
    evaluator = Evaluator(
        lambda points: log.run([(rates, routing) for rates in points]),
        lambda _, simulation: Score(0.0, -float(problem.totals(simulation.streams)[0])),
        calls,
    )
    if not (was_allowed := any(problem.allows(simulation.rates) for simulation in log.under(routing))):
        try:
            start = first_guess(problem, known, problem.present if start is None else start)
            _simulate_inside(problem, evaluator, start)
        except Stopped:
            raise log.refusal("no allocation within the limits could be simulated") from None
    model = TrustRegionModel(problem, known, manifolds, log.under(routing), calls, was_allowed)
    first = model.best()
    stop = run_trust_region(model, evaluator, Sample(first.rates, first), _RULES).reason
    plan = model.plan if model.plan and stop is StopReason.CONVERGED else model.replan(model.best())
    prices = plan.prices[: len(problem.ceilings)]
    return Optimum(problem, model.best(), stop, model.surrogate, prices, model.noise())


def first_guess(problem: AllocationProblem, known: KnownCurves, start: Array) -> Array:
    """Allowed rates: the best on the known curves, or else the nearest to the start."""
    scale = LogScale.of(problem)
    if known.errors.max() < 1:
        start = best_plan(problem, Surrogate(known, scale), start).rates
    return nearest_allowed(problem, start, 1 / scale.size(start))


def _simulate_inside(problem: AllocationProblem, evaluator: Evaluator[Simulation], start: Array) -> None:
    scale = LogScale.of(problem)
    spread = np.maximum(scale.size(start), scale.offset * 10)
    first_sample(evaluator, problem.with_lift_off(problem.is_off(start)).polytope, start, spread)
