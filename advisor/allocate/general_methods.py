"""The allocation by a general method of `advisor.optimize.minimize`, which sees one number a simulation."""

from typing import Any

import numpy as np
from scipy import optimize

from advisor.allocate.problem import AllocationProblem
from advisor.allocate.simulations import Routing, Simulation, SimulationLog
from advisor.field.value import Array
from advisor.optimize import minimize
from advisor.optimize.stop import StopReason
from advisor.settings.advice import OptimizerSettings

# These methods meet a limit only to a tolerance, so they aim this share inside it.
_LIMIT_MARGIN = 1e-5


def search_by_totals(
    problem: AllocationProblem,
    optimizer: OptimizerSettings,
    log: SimulationLog,
    budget: int,
    start: Array,
    routing: Routing,
) -> StopReason:
    """Leaves its simulations in the log. No well starts or stops."""
    if budget < 1:
        return StopReason.BUDGET
    seen: dict[bytes, Simulation | None] = {one.rates.tobytes(): one for one in log.under(routing)}
    on_flows, polytope = ~problem.on_lift_gas, problem.with_lift_off(problem.is_off(start)).polytope

    def totals(rates: Array) -> Array:
        if rates.tobytes() not in seen:
            seen[rates.tobytes()] = log.run([(rates, routing)])[0]
        simulation = seen[rates.tobytes()]
        return (
            np.full(len(problem.weights), np.nan)
            if simulation is None
            else problem.totals(simulation.streams)
        )

    def fullness(rates: Array) -> Array:
        return np.asarray((totals(rates)[1:] / np.maximum(problem.ceilings, 1e-9))[on_flows])

    constraints: list[Any] = [optimize.LinearConstraint(polytope.rows, ub=polytope.limits)]
    if on_flows.any():
        constraints.append(optimize.NonlinearConstraint(fullness, -np.inf, 1 - _LIMIT_MARGIN))
    result = minimize(
        lambda rates: -totals(rates)[0],
        start,
        method=optimizer.method,
        bounds=optimize.Bounds(polytope.lower, polytope.upper),
        constraints=constraints,
        max_evaluations=budget,
        tolerance=problem.tolerance / 10,
        time_limit_s=max(log.seconds_left, 1e-3),
        options={"model": optimizer.model} if optimizer.method == "trust-region" else {},
    )
    return StopReason(result.stop)
