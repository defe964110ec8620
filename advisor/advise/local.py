"""Hands the allocation problem to a local solver, and reads its answer back in the field's terms."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

from advisor.advise.freedom import Ranges
from advisor.advise.situation import Situation
from advisor.advise.trials import Trial, Trials
from advisor.field.value import Array
from advisor.optimize import minimize
from advisor.optimize.parts.problem import Memory, OutputLimit, PartsProblem, PartsResult, Response
from advisor.optimize.parts.solve import NoEvaluation, minimize_parts
from advisor.optimize.stop import StopReason

# Simulations kept back for the rounded advice.
_RESERVE = 2
# The general solvers meet a limit only to a tolerance, so they aim this far inside it.
_LIMIT_MARGIN = 1e-5


@dataclass(frozen=True)
class Optimum:
    trial: Trial
    ranges: Ranges
    stop: StopReason
    limits_met: bool
    shadow_prices: Array
    # The change in the field's value, and in each limit's use, for one more unit of gas in each well.
    marginal_values: Array
    limit_slopes: Array
    noise: float
    memory: Memory
    predict: Callable[[Array], Array]
    # The change in the field's oil, gas and water if each well alone went to these rates, and its slope.
    effects: Callable[[Array], Array]
    output_slopes: Array


def solve_locally(
    situation: Situation,
    trials: Trials,
    ranges: Ranges,
    start: Array,
    routing: Mapping[str, str],
    memory: Memory | None = None,
    budget: int | None = None,
) -> Optimum:
    search = _Search(situation, trials, ranges, routing)
    allowed = (
        max(trials.left - _RESERVE, 0) if situation.resolutions.any() or situation.min_move else trials.left
    )
    allowed = min(allowed, trials.left if budget is None else budget)
    optimizer = situation.settings.optimizer
    try:
        if optimizer.method == "trust-region" and optimizer.model == "per-well":
            return search.optimum(search.by_wells(start, allowed, memory))
        best, stop = search.by_total(start, allowed)
        # The per-well model, fitted to the simulations already made, gives the prices and the reasons.
        return replace(search.optimum(search.by_wells(best, 0, None)), stop=stop)
    except NoEvaluation:
        raise trials.refusal("no allocation within the limits could be simulated") from None


@dataclass(frozen=True)
class _Search:
    situation: Situation
    trials: Trials
    ranges: Ranges
    routing: Mapping[str, str]

    def by_wells(self, start: Array, budget: int, memory: Memory | None) -> PartsResult:
        situation, linear = self.situation, self.situation.on_lift_gas
        known = self.trials.under(self.routing)
        manifolds = self._manifolds(known)

        def respond(trial: Trial) -> Response:
            shown = bool(manifolds) and all(name in trial.pressures for name in manifolds)
            pressures = np.array([trial.pressures[name] for name in manifolds]) if shown else None
            return Response(trial.outputs, pressures)

        def evaluate(points: Sequence[Array]) -> list[Response | None]:
            results = self.trials.run([(point, self.routing) for point in points])
            return [None if trial is None else respond(trial) for trial in results]

        flows_to = (self.routing.get(well.name, well.manifold) for well in situation.settings.wells)
        problem = PartsProblem(
            evaluate=evaluate,
            output_costs=-situation.output_prices,
            variable_costs=np.full(len(start), situation.settings.prices.lift_gas),
            lower=self.ranges.lower,
            upper=self.ranges.upper,
            rows=situation.members[linear],
            row_limits=situation.ceilings[linear],
            output_limits=[
                OutputLimit(np.outer(members, shares[:3]), members * shares[3], ceiling)
                for members, shares, ceiling in zip(
                    situation.members[~linear],
                    situation.shares[~linear],
                    situation.ceilings[~linear],
                    strict=True,
                )
            ],
            groups=np.array([manifolds.index(name) if name in manifolds else -1 for name in flows_to]),
        )
        return minimize_parts(
            problem,
            start,
            tolerance=situation.tolerance,
            max_evaluations=budget,
            time_limit_s=self.trials.seconds_left,
            known=[(trial.rates, respond(trial)) for trial in known],
            memory=memory,
            batch_size=self.trials.batch_size,
        )

    def _manifolds(self, known: Sequence[Trial]) -> list[str]:
        """Those that the simulator shows, or else those of the settings."""
        seen = known or self.trials.done
        if seen and seen[0].pressures:
            return sorted(seen[0].pressures)
        return sorted({well.manifold for well in self.situation.settings.wells if well.manifold})

    def by_total(self, start: Array, budget: int) -> tuple[Array, StopReason]:
        """The dissertation's methods, which see one number a simulation."""
        situation, linear = self.situation, self.situation.on_lift_gas
        if budget < 1:
            return start, StopReason.BUDGET
        seen: dict[bytes, Trial | None] = {t.rates.tobytes(): t for t in self.trials.under(self.routing)}

        def simulate(rates: Array) -> Trial | None:
            if rates.tobytes() not in seen:
                seen[rates.tobytes()] = self.trials.run([(rates, self.routing)])[0]
            return seen[rates.tobytes()]

        def cost(rates: Array) -> float:
            return np.nan if (trial := simulate(rates)) is None else -trial.value

        def fullness(rates: Array) -> Array:
            used = np.full(len(linear), np.nan) if (trial := simulate(rates)) is None else trial.used
            return (used / np.maximum(situation.ceilings, 1e-9))[~linear]

        constraints: list[Any] = [LinearConstraint(situation.members[linear], ub=situation.ceilings[linear])]
        if not linear.all():
            constraints.append(NonlinearConstraint(fullness, -np.inf, 1 - _LIMIT_MARGIN))
        optimizer = situation.settings.optimizer
        options = {"model": optimizer.model} if optimizer.method == "trust-region" else {}
        result = minimize(
            cost,
            start,
            method=optimizer.method,
            bounds=Bounds(self.ranges.lower, self.ranges.upper),
            constraints=constraints,
            max_evaluations=budget,
            tolerance=situation.tolerance / 10,
            time_limit_s=self.trials.seconds_left,
            options=options,
        )
        return result.x, StopReason(result.stop)

    def optimum(self, result: PartsResult) -> Optimum:
        situation, linear = self.situation, self.situation.on_lift_gas
        trial = next(
            trial for trial in self.trials.under(self.routing) if np.array_equal(trial.rates, result.x)
        )
        shadow_prices = np.zeros(len(linear))
        shadow_prices[linear], shadow_prices[~linear] = result.row_prices, result.limit_prices
        return Optimum(
            trial=trial,
            ranges=self.ranges,
            stop=result.stop,
            limits_met=not situation.too_much(trial.used).any(),
            shadow_prices=shadow_prices,
            marginal_values=-result.slopes,
            limit_slopes=situation.members * situation.loads(np.ones(len(result.x)), result.output_slopes),
            noise=result.noise,
            memory=result.memory,
            predict=result.predict,
            effects=result.effects,
            output_slopes=result.output_slopes,
        )
