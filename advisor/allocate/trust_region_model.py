"""The surrogate as the trust-region loop sees it: when to step, when to probe and when to stop.

It steps while the predicted gain outweighs the expected regret, and probes otherwise. It stops when the best
simulation is within the tolerance of the plan in each well, or when gain and regret are both negligible.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from advisor.allocate.failures import FailingRegion
from advisor.allocate.known_curves import KnownCurves
from advisor.allocate.piecewise import Mix
from advisor.allocate.probes import ProbePlanner, nearest_allowed
from advisor.allocate.problem import LIFT_GAS, AllocationProblem, Bounds, LogScale
from advisor.allocate.regret import expected_regret
from advisor.allocate.simulations import Simulation
from advisor.allocate.subproblem import best_plan
from advisor.allocate.surrogate import REPEATABLE_ERROR, FittedSurrogate, Surrogate
from advisor.field.value import Array
from advisor.optimize.evaluator import Budget, Sample
from advisor.optimize.model import Model, Region, TrialStep
from advisor.optimize.stop import StopReason

# In log rate. It lets a well go from no gas to its usual rate in one step.
FIRST_RADIUS = 4.0
# A gain is negligible below this share of the field's value for each simulation made, or this share of
# the noise. Rising with the count, it ends any search.
_NEGLIGIBLE_A_SIMULATION, _NEGLIGIBLE_NOISE = 4e-7, 0.3
# No gain is negligible before this many simulations. By the second count, smooth and independent wells
# reach any tolerance, and a wrong guess at hidden groups has shown.
_PATIENCE, _LONG_PATIENCE = 10, 16
# The same where the curves are known to this share, and only back-pressure is left to learn.
_PATIENCE_IF_KNOWN, _KNOWN = 5, 0.1
# Simulations carried over were enough last time, and a refit must not overturn that.
_LENIENCE_IF_CARRIED_OVER = 4
# Hidden coupling with no groups takes about this many calls, and three more a well.
_STALL_AFTER = 60
_MOST_FITTED = 100
_MOST_PROBES_AT_ONCE = 4
# A step past the limits that failures have set is this long in log rate, and is tried until this many fail.
_PAST_FAILURES, _MOST_FAILURES_PAST = 0.05, 3
# A step within the radius is not worth a call if it holds less than this share of the whole plan's gain.
_LEAST_SHARE_OF_PLAN = 0.1


class TrustRegionModel(Model[Simulation]):
    """The radius is a distance in log rate, so it limits the ratio by which each well's gas changes."""

    def __init__(
        self,
        problem: AllocationProblem,
        known: KnownCurves,
        manifolds: Sequence[str | None],
        simulations: Sequence[Simulation],
        budget: Budget,
        was_allowed: bool,
    ) -> None:
        """`was_allowed` is whether a simulation met these limits before this search."""
        self._was_allowed = was_allowed
        self._problem, self._known, self._manifolds, self._budget = problem, known, manifolds, budget
        self._scale, self._simulations = LogScale.of(problem), list(simulations)
        self.surrogate = Surrogate(known, self._scale)
        self.plan: Mix | None = None
        self._planner = ProbePlanner(problem, self._scale)
        self._failing = FailingRegion(problem, manifolds)
        self._fitted = self._calls = self._failures_past = 0
        self._probes: list[Array] = []
        self._stop: StopReason | None = None
        self._step_rates: Array | None = None
        self._past_failures: Array | None = None
        # For each limit on flows: the price of passing it, and by how much the last step did.
        self._penalties, self._overshoot = np.zeros((2, len(problem.ceilings)))
        for simulation in simulations[-_MOST_FITTED:]:
            self._failing.record(simulation.rates, succeeded=True)

    def observe(self, x: Array, observation: Simulation | None, region: Region[Simulation]) -> None:
        self._calls += 1
        self._failing.record(x, observation is not None)
        if observation is None:
            self._failures_past += x is self._past_failures
            return
        self._simulations.append(observation)
        if x is self._step_rates:
            self._overshoot = self._problem.excess(observation.streams)

    def merit(self, sample: Sample[Simulation]) -> float:
        return self._merit(self.surrogate.smoothed(sample.observation))

    def noise(self) -> float:
        return float(self._noise()[0])

    def is_accurate(self, region: Region[Simulation]) -> bool:
        # A step is offered only when it outweighs the regret, and even a poor one improves every curve.
        return True

    def geometry_points(self, region: Region[Simulation]) -> Sequence[Array]:
        probes, self._probes = self._probes, []
        return probes

    def verdict(self, region: Region[Simulation], step: TrialStep) -> StopReason | None:
        return self._stop

    def final_verdict(self, region: Region[Simulation]) -> float:
        """A small radius proves nothing here, since one well's corner can shrink it for all."""
        return FIRST_RADIUS

    def best(self) -> Simulation:
        """Of those within the bounds and the gas limits: the best that keeps the others, or the nearest."""
        problem = self._problem

        def rank(simulation: Simulation) -> tuple[float, float]:
            excess = problem.excess(simulation.streams) / np.maximum(np.abs(problem.ceilings), 1e-9)
            return float(excess.sum()), -self._net_value(self.surrogate.smoothed(simulation))

        return min((one for one in reversed(self._simulations) if problem.allows(one.rates)), key=rank)

    def propose(self, region: Region[Simulation]) -> TrialStep | None:
        # The last call is kept for a step.
        spare = (self._budget.max_evaluations or 0) - self._calls - 1
        batch = max(min(self._budget.batch_size, spare, _MOST_PROBES_AT_ONCE), 1)
        allowed, center = self._failing.allowed, region.center.observation
        if spare > 0 and self._known.errors.max() >= 1:
            self._probes = self._planner.opening(allowed, center.rates, self._simulations, batch)
            if self._probes:
                return None
        plan, best, surrogate = self.replan(center), self.best(), self.surrogate
        gain = self._predicted_gain(best.rates, plan.rates)
        is_settled = not (plan.fits and self._problem.excess(best.streams).any())
        if not isinstance(surrogate, FittedSurrogate):
            is_simulated = any(np.array_equal(plan.rates, one.rates) for one in self._simulations)
            return (
                self._end(best) if is_simulated or (self._calls and is_settled) else self._step(region, plan)
            )

        regret, negligible = expected_regret(allowed, surrogate, plan), self._negligible(surrogate, best)
        is_near = (np.abs(plan.rates - best.rates) <= allowed.tolerance / 2).all()
        has_arrived = is_settled and (is_near or gain <= negligible / 2)
        if has_arrived and regret.total <= negligible:
            return self._conclude(surrogate, best)
        if self._calls > _STALL_AFTER + 3 * len(best.rates):
            return self._end(best, StopReason.STALLED)
        if not has_arrived and (spare <= 0 or regret.total <= max(negligible, gain)):
            return self._step(region, plan)
        self._probes = self._planner.informative(allowed, plan.rates, regret, surrogate.rates, batch)
        return None

    def replan(self, center: Simulation) -> Mix:
        """Fits the surrogate to any new simulations, and solves it over the wells' whole ranges."""
        problem = self._problem
        if self._fitted < len(self._simulations) and not self._known.exact:
            self._fitted, kept = len(self._simulations), self._simulations[-_MOST_FITTED:]
            earlier = self.surrogate if isinstance(self.surrogate, FittedSurrogate) else None
            reference = kept.index(center) if center in kept else -1
            self.surrogate = FittedSurrogate(
                self._known, self._scale, kept, reference, self._manifolds, earlier
            )
        start = center.rates if self.plan is None else self.plan.rates
        self.plan = best_plan(self._aiming_inside(self._failing.allowed), self.surrogate, start)
        # An exact penalty must exceed the limit's price (Nocedal and Wright, Numerical Optimization, 17.2).
        whole = np.abs(problem.totals(center.streams)[0]) / np.maximum(np.abs(problem.ceilings), 1e-9)
        penalties = 2 * self.plan.prices[: len(whole)] + 1e-3 * whole if self.plan.fits else 1e3 * whole
        self._penalties = penalties * ~problem.on_lift_gas
        return self.plan

    def _noise(self) -> Array:
        """The standard deviation of each total."""
        terms = np.einsum("twk,wk->tw", self._problem.weights, self._simulations[-1].streams)
        return np.asarray(np.linalg.norm(terms * self.surrogate.noise, axis=1))

    def _aiming_inside(self, problem: AllocationProblem) -> AllocationProblem:
        """A limit on flows must hold in a simulation, despite noise and the surrogate's error."""
        own = self._problem
        margins = (1e-8 * np.abs(own.ceilings) + (self._noise()[1:] + self._overshoot) / 2) * ~own.on_lift_gas
        return replace(
            problem, ceilings=problem.ceilings - np.pad(margins, (0, len(problem.ceilings) - len(margins)))
        )

    def _net_value(self, streams: Array) -> float:
        return float(self._problem.totals(streams)[0] - self._problem.switching(streams[:, LIFT_GAS]).sum())

    def _merit(self, streams: Array) -> float:
        return float(self._penalties @ self._problem.excess(streams)) - self._net_value(streams)

    def _predicted_gain(self, before: Array, after: Array) -> float:
        return self._merit(self.surrogate.streams(before)) - self._merit(self.surrogate.streams(after))

    def _negligible(self, surrogate: FittedSurrogate, best: Simulation) -> float:
        """The gain that is not worth another simulation."""
        size, count = (
            np.abs((self._problem.weights[0] * best.streams).sum(axis=1)).sum(),
            len(self._simulations),
        )
        patience = _LONG_PATIENCE if surrogate.is_smooth or surrogate.has_hidden_groups else _PATIENCE
        patience = patience if self._known.errors.max() > _KNOWN else _PATIENCE_IF_KNOWN
        is_carried_over = self._was_allowed and not self._calls
        if count < patience and not is_carried_over:
            return float(1e-12 * size)
        negligible = max(_NEGLIGIBLE_A_SIMULATION * count * size, _NEGLIGIBLE_NOISE * self.noise())
        return float(negligible * (_LENIENCE_IF_CARRIED_OVER if is_carried_over else 1))

    def _step(self, region: Region[Simulation], plan: Mix) -> TrialStep | None:
        """To the plan, or to the best point within the radius. Starts and stops do not count as distance."""
        center, scale, problem = region.center.x, self._scale, self._aiming_inside(self._failing.allowed)
        rates, gain = plan.rates, self._predicted_gain(center, plan.rates)
        distances = np.abs(scale.position(rates) - scale.position(center))
        length = float(distances[problem.is_off(rates) == problem.is_off(center)].max(initial=0.0))
        if length > region.radius and not self._known.exact:
            box = Bounds(scale.moved(center, -region.radius), scale.moved(center, region.radius))
            box = box.within(problem.bounds).where(problem.is_off(center), problem.bounds)
            rates, length = best_plan(problem.within(box), self.surrogate, center).rates, region.radius
            whole_gain, gain = gain, self._predicted_gain(center, rates)
            if gain < _LEAST_SHARE_OF_PLAN * whole_gain:
                self._probes = [plan.rates]
                return None
        self._step_rates = rates
        # Steps shorten as the search converges, which is no reason to distrust longer ones.
        return TrialStep(rates, max(gain, 1e-300), max(length, FIRST_RADIUS / 8))

    def _conclude(self, surrogate: FittedSurrogate, best: Simulation) -> TrialStep | None:
        """Unless the wells may feel each other here after all, or failures alone hold the answer back."""
        allowed, has_repeat = (
            self._failing.allowed,
            len(np.unique(surrogate.rates, axis=0)) < len(surrogate.rates),
        )
        if np.median(surrogate.noise) > REPEATABLE_ERROR and not has_repeat:
            # Only a repeat tells noise from coupling that the surrogate has not found.
            self._probes = [best.rates]
        elif not surrogate.is_coupled:
            self._probes = self._planner.closing(allowed, best.rates, surrogate.rates)
        if self._probes or allowed is self._problem:
            return None if self._probes else self._end(best)
        free = best_plan(self._aiming_inside(self._problem), surrogate, best.rates).rates
        if allowed.allows(free) or np.abs(free - best.rates).max() <= allowed.tolerance:
            return self._end(best)
        if self._failures_past >= _MOST_FAILURES_PAST:
            return self._end(best, StopReason.STALLED)
        size = self._scale.size(best.rates)
        share = min(1.0, _PAST_FAILURES / float((np.abs(free - best.rates) / size).max()))
        self._past_failures = nearest_allowed(
            self._problem, best.rates + share * (free - best.rates), 1 / size**2
        )
        self._probes = [self._past_failures]
        return None

    def _end(self, best: Simulation, reason: StopReason = StopReason.CONVERGED) -> TrialStep:
        unmet = reason is StopReason.CONVERGED and self._problem.excess(best.streams).any()
        self._stop = StopReason.INFEASIBLE if unmet else reason
        return TrialStep(best.rates, 0.0, 0.0)
