"""A step that the well's other steps belie: something else happened at the same moment.

Slopes are compared as change per unit of log lift gas. A well's slope differs from rate to rate, and much so
near a cliff, so only steps over about the same rates can speak for or against one.
"""

import numpy as np

from advisor.field.gauge_steps import GaugeStep

_FEWEST_STEPS = 4
# In log lift gas, between the middles of two steps.
_SAME_RATES = 0.08
# Two slopes agree within so many standard errors and this share of the smaller.
_AGREEING_Z = 4.0
_AGREEING_SHARE = 0.75


def without_outliers(steps: list[GaugeStep]) -> list[GaugeStep]:
    used = [step for step in steps if step.left_out is None]
    if len(used) < _FEWEST_STEPS:
        return steps
    before, after = np.log([(step.lift_gas_before, step.lift_gas_after) for step in used]).T
    slopes = np.array([step.change for step in used]) / (after - before)
    errors = np.array([step.standard_error for step in used]) / np.abs(after - before)
    middles = (before + after) / 2
    alike = (np.abs(middles[:, None] - middles) < _SAME_RATES) & ~np.eye(len(used), dtype=bool)
    allowed = _AGREEING_Z * np.hypot(errors[:, None], errors)
    allowed += _AGREEING_SHARE * np.minimum(np.abs(slopes[:, None]), np.abs(slopes))
    agree = np.abs(slopes[:, None] - slopes) <= allowed
    belied = alike.any(axis=1) & ~(alike & agree).any(axis=1) & (agree.mean(axis=1) < 0.5)
    outliers = {step.time for step, is_belied in zip(used, belied, strict=True) if is_belied}
    reason = {"left_out": "it disagrees with the well's other steps at these rates"}
    return [step.model_copy(update=reason) if step.time in outliers else step for step in steps]
