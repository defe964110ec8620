"""When a step is worth an evaluation, and how far it may go."""

from dataclasses import replace

import numpy as np

from advisor.optimize.evaluator import Sample
from advisor.optimize.model import Region, Step
from advisor.optimize.parts.doubt import Doubt
from advisor.optimize.parts.knowledge import Knowledge
from advisor.optimize.parts.limits import OutputLimits
from advisor.optimize.parts.problem import Array, Response
from advisor.optimize.parts.subproblem import Plan, Subproblem

# A step is worth an evaluation when it promises at least this share of what is still in doubt.
_STEP_SHARE = 0.25
_MOST_PROBES_IN_A_ROW = 5
_NEAR_A_SAMPLE = 0.25
_LEAST_SHARE_IN_REGION = 1e-3


class Stepper:
    def __init__(self, knowledge: Knowledge, limits: OutputLimits) -> None:
        self._knowledge = knowledge
        self._limits = limits
        self._last: Array | None = None
        self._rejected_in_a_row = 0
        self._probes_in_a_row = 0

    def observe(self, x: Array, response: Response | None) -> None:
        if x is not self._last:
            self._last, self._rejected_in_a_row = None, 0
            self._probes_in_a_row += 1
        elif response is not None:
            self._limits.note_step(Sample(x, response))

    def is_due(self, gain: float, doubt: Doubt) -> bool:
        """Steps also come at intervals, so that a solve cut short has a good point to return."""
        overdue = self._probes_in_a_row >= _MOST_PROBES_IN_A_ROW and gain > 0.01 * doubt.coupling
        # While an edge is being bisected, a step to the last point found active would teach nothing.
        bisecting = float(doubt.own[doubt.must_visit].sum())
        return overdue or gain > _STEP_SHARE * doubt.total * 4**self._rejected_in_a_row + 10 * bisecting

    def toward(self, whole: Subproblem, region: Region[Response], plan: Plan, gain: float) -> Step | None:
        center, domain = region.center, self._knowledge.domain
        if self._last is not None:
            self._rejected_in_a_row = 0 if center.x is self._last else self._rejected_in_a_row + 1
        spare = self._limits.spare(whole, plan, gain)
        cautious = replace(whole, limits=whole.limits - spare)
        box = domain.around(center.x, region.radius)
        if spare.any():
            plan = cautious.descend(plan.x)
        if not box.contains(plan.x) and not self._was_seen(plan.x):
            near = replace(cautious, polytope=whole.polytope.within(box.lower, box.upper)).solve(center.x)
            # A jump to another valley gains nothing until it is complete.
            if self._limits.gain(whole, center, near) > _LEAST_SHARE_IN_REGION * gain:
                plan = near
        gain = self._limits.gain(whole, center, plan)
        if gain <= 0 or not domain.polytope.contains(plan.x):
            return None
        self._last, self._probes_in_a_row = plan.x, 0
        return Step(plan.x, gain, float(np.abs(domain.position(plan.x) - domain.position(center.x)).max()))

    def _was_seen(self, x: Array) -> bool:
        """Whether every part is idle at x or was sampled close to it, so that a long step is no guess."""
        position = self._knowledge.domain.position
        gaps = np.abs(position(self._knowledge.history.x) - position(x)).min(axis=0)
        return bool(((gaps < _NEAR_A_SAMPLE) | ~self._knowledge.surrogate().curves.active.holds(x)).all())
