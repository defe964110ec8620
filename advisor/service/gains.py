"""What counts as gain on offer and as gain taken, in money a day. Both are the model's predictions."""

from advisor.field.recommendation import Recommendation
from advisor.store.records import Approval, StepState


def gain_on_offer(advice: Recommendation) -> float:
    """Advice that leads back inside a limit at a loss offers none."""
    return max(advice.value.gain, 0.0)


def gain_taken(approval: Approval) -> float:
    """Of the steps that reached the plant. Going back counts against it; the cost of a trip does not."""
    plan = approval.plan
    applied = {step.well for step in approval.steps if step.state is StepState.APPLIED}
    whole = len(applied) == len(approval.steps)
    gain = plan.value.gain if whole else sum(well.gain for well in plan.wells if well.name in applied)
    return max(gain, 0.0) if plan.restores_limits else gain
