"""The per-part model as the trust-region loop sees it: when to step, when to probe and when to stop."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from advisor.optimize.evaluator import Budget, Sample
from advisor.optimize.model import Model, Region, Step
from advisor.optimize.parts.checks import Checks
from advisor.optimize.parts.doubt import Doubt, assess
from advisor.optimize.parts.failures import Failures
from advisor.optimize.parts.knowledge import Knowledge
from advisor.optimize.parts.limits import OutputLimits
from advisor.optimize.parts.patience import Patience
from advisor.optimize.parts.probes import Prober
from advisor.optimize.parts.problem import Array, PartsProblem, Response
from advisor.optimize.parts.steps import Stepper
from advisor.optimize.parts.subproblem import Plan, Subproblem
from advisor.optimize.projection import project
from advisor.optimize.stop import StopReason

FIRST_RADIUS = 1.5
_MOST_PROBES_AT_ONCE = 4
_TRIES_OF_OLD_ANSWER = 3
_MOST_REBUFFS = 3


class PartsModel(Model[Response]):
    """The radius is a distance in position, so it limits the ratio by which each variable changes."""

    def __init__(self, problem: PartsProblem, knowledge: Knowledge, tolerance: float, budget: Budget) -> None:
        self._knowledge = knowledge
        self._domain = knowledge.domain
        self._tolerance = tolerance
        self._budget = budget
        self._limits = OutputLimits(problem)
        self._stepper = Stepper(knowledge, self._limits)
        self._prober = Prober(self._domain)
        self._checks = Checks(knowledge, self._prober)
        self._failures = Failures(self._domain.polytope, problem.groups, tolerance)
        self._last_plan: Array | None = None
        self._probes: Sequence[Array] = ()
        self._past_failures: Array | None = None
        self._stop: StopReason | None = None
        self._evaluations = self._rebuffs = 0
        self._patience = Patience(self._domain.lower.size)

    def begin(self, start: Sample[Response], evaluations: int) -> None:
        self._failures.record(start.x, succeeded=True)
        self._evaluations = evaluations

    def observe(self, x: Array, observation: Response | None, region: Region[Response]) -> None:
        self._evaluations += 1
        self._failures.record(x, observation is not None)
        self._stepper.observe(x, observation)
        if observation is None:
            self._rebuffs += x is self._past_failures
        else:
            self._checks.observe(x, observation)
            self._knowledge.add(x, observation, region.center.x)

    def merit(self, sample: Sample[Response]) -> float:
        return self._knowledge.value(sample) + self._limits.penalty(self._limits.values(sample))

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
        # The last evaluation is kept for a step.
        spare = min((self._budget.max_evaluations or 0) - self._evaluations - 1, _MOST_PROBES_AT_ONCE)
        batch = max(min(self._budget.batch_size, spare), 1)
        if spare > 0 or len(knowledge.history) < 2:
            self._probes = self._checks.before_modelling(self._failures.allowed, center, batch)
            if self._probes:
                return None
        knowledge.center = center.x
        whole = self.subproblem()
        if knowledge.answer is not None and self._evaluations <= _TRIES_OF_OLD_ANSWER:
            return self._confirm(whole, center, knowledge.answer)
        plan = self._plan(whole, center.x)
        doubt = assess(whole, plan, knowledge.history.x)
        if coupled := knowledge.history.interacting:
            doubt = self._patience.discounted(doubt)
        gain = self._limits.gain(whole, center, plan)
        negligible = whole.negligible * float(plan.multipliers @ whole.sizes) / whole.sizes[0]
        sure = self._checks.have_opened and self._is_sure(plan, doubt, negligible)
        arrived = self._has_arrived(whole, center, plan, gain <= 0.3 * negligible)
        if self._patience.has_run_out(gain + doubt.total, self._evaluations, coupled):
            return self._end(StopReason.STALLED, center)
        if sure and arrived:
            return self._conclude(whole, center)
        due = not arrived and (sure or spare <= 0 or self._stepper.is_due(gain, doubt))
        if due and (step := self._stepper.toward(whole, region, plan, gain)) is not None:
            return step
        self._probes = [self._prober.informative(whole.polytope, plan, doubt, coupled) for _ in range(batch)]
        return None

    def subproblem(self) -> Subproblem:
        """Over the whole domain, aiming a little inside the output limits so that they hold strictly."""
        knowledge, sizes = self._knowledge, self._knowledge.sizes()
        aims = self._limits.upper - 1e-8 * sizes[1:] - 0.5 * knowledge.noise()[1:]
        allowed, negligible = self._failures.allowed, knowledge.negligible()
        return Subproblem(
            knowledge.surrogate(), knowledge.sums, sizes, allowed, aims, self._tolerance, negligible
        )

    def _plan(self, whole: Subproblem, center: Array) -> Plan:
        """Starts from the last plan if the new model still prefers it, which saves most of the descent."""
        starts = [x for x in (self._last_plan,) if x is not None and whole.polytope.contains(x)]
        plan = whole.solve(min([center, *starts], key=lambda x: self._limits.merit(whole.values(x))))
        self._last_plan = plan.x
        return plan

    def _is_sure(self, plan: Plan, doubt: Doubt, negligible: float) -> bool:
        within_tolerance = float(np.median(plan.curvature)) * self._tolerance**2
        return doubt.total <= negligible + doubt.coupling * (doubt.coupling <= within_tolerance)

    def _has_arrived(
        self, whole: Subproblem, center: Sample[Response], plan: Plan, little_gain: bool
    ) -> bool:
        if not self._limits.hold_at(center) and self._limits.can_be_met(whole, plan):
            return False
        near = (np.abs(plan.x - center.x) <= 0.5 * self._tolerance).all()
        active = whole.surrogate.curves.active
        return little_gain or bool(near and (active.holds(plan.x) == active.holds(center.x)).all())

    def _confirm(self, whole: Subproblem, center: Sample[Response], answer: Array) -> Step | None:
        """The problem is the same and its evaluations agree so far: only the old answer needs a look."""
        history = self._knowledge.history
        if not (history.x[history.remembered :] == answer).all(axis=1).any():
            self._probes = [answer]
        elif self._limits.hold_at(center):
            return self._conclude(whole, center)
        else:
            self._knowledge.answer = None
        return None

    def _conclude(self, whole: Subproblem, center: Sample[Response]) -> Step | None:
        self._probes = self._checks.before_stopping(whole.polytope, center)
        if self._probes:
            return None
        self._past_failures = self._step_past_failures(whole, center.x)
        if self._past_failures is None:
            return self._end(StopReason.CONVERGED, center)
        if self._rebuffs >= _MOST_REBUFFS:
            return self._end(StopReason.STALLED, center)
        self._probes = [self._past_failures]
        return None

    def _end(self, reason: StopReason, center: Sample[Response]) -> Step:
        unmet = reason is StopReason.CONVERGED and not self._limits.hold_at(center)
        self._stop = StopReason.INFEASIBLE if unmet else reason
        return Step(center.x, 0.0, 0.0)

    def _step_past_failures(self, whole: Subproblem, center: Array) -> Array | None:
        """A short way past the limits that failures have set, if those hold the answer back."""
        if whole.polytope is self._domain.polytope:
            return None
        free = replace(whole, polytope=self._domain.polytope).descend(center).x
        if whole.polytope.contains(free) or np.abs(free - center).max() <= self._tolerance:
            return None
        reach = np.maximum(0.03 * self._domain.size(center), 2 * self._tolerance)
        share = min(1.0, 1 / float((np.abs(free - center) / reach).max()))
        return project(self._domain.polytope, center + share * (free - center))
