"""The per-part model as the trust-region loop sees it: when to step, when to probe and when to stop."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from advisor.optimize.evaluator import Sample
from advisor.optimize.model import Model, Region, Step
from advisor.optimize.parts.checks import Checks
from advisor.optimize.parts.doubt import Doubt, assess
from advisor.optimize.parts.failures import Failures
from advisor.optimize.parts.knowledge import Knowledge
from advisor.optimize.parts.probes import Prober
from advisor.optimize.parts.problem import Array, PartsProblem, Response
from advisor.optimize.parts.subproblem import VIOLATION_PRICE, Plan, Subproblem
from advisor.optimize.polytope import EmptyPolytope
from advisor.optimize.projection import project
from advisor.optimize.stop import StopReason

FIRST_RADIUS = 1.5
# A step is worth an evaluation when it promises at least this share of what is still in doubt.
_STEP_SHARE = 0.25
_MOST_PROBES_AT_ONCE = 4
_MOST_PROBES_IN_A_ROW = 5
_TRIES_OF_OLD_ANSWER = 3
_MOST_REBUFFS = 3
_PATIENCE = 40


class PartsModel(Model[Response]):
    """The radius is a distance in position, so it limits the ratio by which each variable changes."""

    def __init__(
        self, problem: PartsProblem, knowledge: Knowledge, tolerance: float, batch_size: int
    ) -> None:
        self._knowledge = knowledge
        self._domain = knowledge.domain
        self._limits = np.array([limit.upper for limit in problem.output_limits], dtype=float)
        self._tolerance = tolerance
        self._batch = min(batch_size, _MOST_PROBES_AT_ONCE)
        self._prober = Prober(self._domain)
        self._checks = Checks(knowledge, self._prober)
        self._failures = Failures(self._domain.polytope, problem.groups, tolerance)
        self._penalties = np.zeros(self._limits.size)
        self._misses = np.zeros(self._limits.size)
        self._probes: Sequence[Array] = ()
        self._stop: StopReason | None = None
        self._stepped_to: Array | None = None
        self._retry: Sequence[Array] = ()
        self._poor_steps = self._rebuffs = 0
        self._record = (np.inf, 0)
        self._evaluations = self._last_step = 0
        self.plan: Plan | None = None

    def begin(self, start: Sample[Response]) -> None:
        self._failures.record(start.x, succeeded=True)

    def observe(self, x: Array, observation: Response | None, region: Region[Response]) -> None:
        self._evaluations += 1
        self._failures.record(x, observation is not None)
        if observation is None:
            self._rebuffs += any(x is point for point in self._retry)
            return
        self._checks.observe(x, observation)
        self._knowledge.add(x, observation, region.center.x)
        if x is self._stepped_to:
            excess = self._knowledge.sums.values(x, observation.outputs)[1:] - self._limits
            self._misses = np.maximum(excess, 0.0)

    def merit(self, sample: Sample[Response]) -> float:
        excess = self._knowledge.sums.values(sample.x, sample.observation.outputs)[1:] - self._limits
        return self._knowledge.value(sample) + float(self._penalties @ np.maximum(excess, 0.0))

    def noise(self) -> float:
        return float(self._knowledge.noise()[0])

    def is_accurate(self, region: Region[Response]) -> bool:
        # A step is offered only when it outweighs the doubt, and even a poor one improves every part's model.
        return True

    def geometry_points(self, region: Region[Response]) -> Sequence[Array]:
        probes, self._probes = self._probes, ()
        return probes

    def verdict(self, region: Region[Response], step: Step) -> StopReason | None:
        return self._stop

    def final_verdict(self, region: Region[Response]) -> float:
        """A small radius proves nothing here, since one part's corner can shrink it for all."""
        return FIRST_RADIUS

    def propose(self, region: Region[Response]) -> Step | None:
        center, knowledge = region.center, self._knowledge
        self._probes = self._checks.before_modelling(self._failures.allowed, center, self._batch)
        if self._probes:
            return None
        knowledge.center = center.x
        whole = self.subproblem()
        if knowledge.answer is not None and self._evaluations <= _TRIES_OF_OLD_ANSWER:
            return self._confirm(whole, center, knowledge.answer)
        plan = self.plan = whole.solve(self._start(whole, center.x))
        doubt = assess(whole, plan, knowledge.history.x)
        gain = self._gain(whole, center, plan)
        negligible = whole.negligible * (plan.multipliers @ whole.sizes) / whole.sizes[0]
        sure = self._is_sure(plan, doubt, negligible)
        arrived = self._has_arrived(whole, center, plan, gain <= 0.3 * negligible)
        if self._is_stuck(gain + doubt.total):
            self._stop = StopReason.STALLED
        elif sure and arrived:
            return self._conclude(whole, center)
        elif not arrived and (sure or self._is_step_due(gain, doubt)):
            if (step := self._step(whole, region, plan, gain)) is not None:
                return step
        if self._stop is not None:
            return Step(center.x, 0.0, 0.0)
        self._poor_steps, self._stepped_to = 0, None
        coupled = knowledge.history.interacting
        near = replace(plan, x=self._within_reach(whole, center.x, plan.x))
        self._probes = [
            self._prober.informative(whole.polytope, near, doubt, coupled) for _ in range(self._batch)
        ]
        return None

    def subproblem(self) -> Subproblem:
        """Over the whole domain, aiming a little inside the output limits so that they hold strictly."""
        knowledge = self._knowledge
        sizes = knowledge.sizes()
        margin = 1e-8 * sizes[1:] + 0.5 * knowledge.noise()[1:]
        return Subproblem(
            knowledge.surrogate(),
            knowledge.sums,
            sizes,
            self._failures.allowed,
            self._limits - margin,
            self._tolerance,
            knowledge.negligible(),
        )

    def _start(self, whole: Subproblem, center: Array) -> Array:
        """The last plan if the new model still prefers it, which saves most of the descent."""
        if self.plan is None or not whole.polytope.contains(self.plan.x):
            return center
        last, here = (self._predicted_merit(whole.values(x)) for x in (self.plan.x, center))
        return self.plan.x if last < here else center

    def _within_reach(self, whole: Subproblem, center: Array, x: Array) -> Array:
        reach = self._domain.around(center, 2 * FIRST_RADIUS)
        try:
            return project(whole.polytope.within(reach.lower, reach.upper), x)
        except EmptyPolytope:
            return x

    def _predicted_merit(self, values: Array) -> float:
        return float(values[0] + self._penalties @ np.maximum(values[1:] - self._limits, 0.0))

    def _gain(self, whole: Subproblem, center: Sample[Response], plan: Plan) -> float:
        """The predicted fall in merit, under penalties high enough to favour a plan that meets the limits."""
        here = whole.values(center.x)
        here[1:] = whole.sums.values(center.x, center.observation.outputs)[1:]
        natural = whole.sizes[0] / whole.sizes[1:]
        self._penalties = np.minimum(
            np.maximum(2 * plan.limit_prices, 0.01 * natural), VIOLATION_PRICE * natural
        )
        relief = self._predicted_merit(here) - here[0] - self._predicted_merit(plan.values) + plan.values[0]
        if relief > 0 and (plan.values[1:] <= self._limits).all():
            self._penalties *= max(1.0, 4 * (plan.values[0] - here[0]) / relief)
        return self._predicted_merit(here) - self._predicted_merit(plan.values)

    def _is_step_due(self, gain: float, doubt: Doubt) -> bool:
        """Steps also come at intervals, so that a solve cut short has a good point to return."""
        overdue = self._evaluations - self._last_step >= _MOST_PROBES_IN_A_ROW and gain > 0.01 * doubt.total
        # While an edge is being bisected, a step to the last point found active would teach nothing.
        bisecting = float(doubt.own[doubt.must_visit].sum())
        return overdue or gain > _STEP_SHARE * doubt.total * 4**self._poor_steps + 10 * bisecting

    def _is_sure(self, plan: Plan, doubt: Doubt, negligible: float) -> bool:
        within_tolerance = float(np.median(plan.curvature)) * self._tolerance**2
        settled = doubt.total - doubt.coupling <= negligible and doubt.coupling <= within_tolerance
        return settled or doubt.total <= negligible

    def _has_arrived(
        self, whole: Subproblem, center: Sample[Response], plan: Plan, little_gain: bool
    ) -> bool:
        broken = (whole.sums.values(center.x, center.observation.outputs)[1:] > self._limits).any()
        if broken and self._can_be_met(whole, plan):
            return False
        near = (np.abs(plan.x - center.x) <= 0.5 * self._tolerance).all()
        active = whole.surrogate.curves.active
        return little_gain or bool(near and (active.holds(plan.x) == active.holds(center.x)).all())

    def _can_be_met(self, whole: Subproblem, plan: Plan) -> bool:
        return bool((plan.limit_prices < 0.99 * VIOLATION_PRICE * whole.sizes[0] / whole.sizes[1:]).all())

    def _is_stuck(self, open_gain: float) -> bool:
        """Whether the gain in sight or in doubt has long failed to halve."""
        if open_gain < 0.5 * self._record[0]:
            self._record = (open_gain, self._evaluations)
        learning_cross_effects = 2 * self._domain.lower.size * self._knowledge.history.interacting
        return self._evaluations - self._record[1] > _PATIENCE + learning_cross_effects

    def _conclude(self, whole: Subproblem, center: Sample[Response]) -> Step | None:
        self._probes = self._checks.before_stopping(whole.polytope, center)
        beyond = self._beyond_failures(whole, center.x)
        if not self._probes and beyond is not None and self._rebuffs < _MOST_REBUFFS:
            self._probes = self._retry = [beyond]
        if self._probes:
            return None
        met = (whole.sums.values(center.x, center.observation.outputs)[1:] <= self._limits).all()
        reason = StopReason.CONVERGED if beyond is None else StopReason.STALLED
        self._stop = reason if met else StopReason.INFEASIBLE
        return Step(center.x, 0.0, 0.0)

    def _confirm(self, whole: Subproblem, center: Sample[Response], answer: Array) -> Step | None:
        """The problem is the same and its evaluations agree so far: only the old answer needs a look."""
        history = self._knowledge.history
        if not (history.x[history.remembered :] == answer).all(axis=1).any():
            self._probes = [answer]
            return None
        if (whole.sums.values(center.x, center.observation.outputs)[1:] <= self._limits).all():
            return self._conclude(whole, center)
        self._knowledge.answer = None
        return None

    def _beyond_failures(self, whole: Subproblem, center: Array) -> Array | None:
        """A short way past the limits that failures have set, if those hold the answer back."""
        if whole.polytope is self._domain.polytope:
            return None
        free = replace(whole, polytope=self._domain.polytope).descend(center).x
        if whole.polytope.contains(free) or np.abs(free - center).max() <= self._tolerance:
            return None
        reach = np.maximum(0.03 * self._domain.size(center), 2 * self._tolerance)
        share = min(1.0, 1 / float((np.abs(free - center) / reach).max()))
        return project(self._domain.polytope, center + share * (free - center))

    def _step(self, whole: Subproblem, region: Region[Response], plan: Plan, gain: float) -> Step | None:
        center = region.center
        if self._stepped_to is not None:
            self._poor_steps = 0 if center.x is self._stepped_to else self._poor_steps + 1
        # Giving up a little of the gain keeps most steps on the right side of the output limits.
        spare = 0.02 * max(gain, 0.0) / np.where(plan.limit_prices > 0, plan.limit_prices, np.inf)
        spare += np.minimum(2 * self._misses, 1e-6 * whole.sizes[1:])
        box = self._domain.around(center.x, region.radius)
        local = replace(
            whole, polytope=whole.polytope.within(box.lower, box.upper), limits=whole.limits - spare
        )
        if not box.contains(plan.x) and not self._was_seen(plan.x):
            plan = local.solve(center.x)
        elif spare.any():
            plan = replace(local, polytope=whole.polytope).descend(plan.x)
        gain = self._gain(whole, center, plan)
        if gain <= 0 or not self._domain.polytope.contains(plan.x):
            return None
        self._stepped_to, self._last_step = plan.x, self._evaluations
        length = np.abs(self._domain.position(plan.x) - self._domain.position(center.x)).max()
        return Step(plan.x, gain, float(length))

    def _was_seen(self, x: Array) -> bool:
        """Whether every part has been sampled close to x, so that a long step is no extrapolation."""
        seen = self._domain.position(self._knowledge.history.x)
        return bool(np.abs(seen - self._domain.position(x)).min(axis=0).max() < 0.25)
