"""Predicted against realised gain, for advice that reached the plant."""

from datetime import datetime, timedelta

from advisor.advise.proof import DECLINE_HISTORY, RealisedGain, realised_gain
from advisor.field.value import Instant
from advisor.settings.root import Settings
from advisor.store.records import StepState
from advisor.store.store import Store

_MOST_PROOFS = 20
_LOOK_BACK = timedelta(days=365)
# Later than this, a well has changed too much for a test to say what one move did.
_JUDGED_FOR = timedelta(days=60)


class Proof(RealisedGain):
    id: int
    applied: Instant


def proofs(settings: Settings, store: Store, now: datetime) -> list[Proof]:
    """Newest first."""
    with store.reading():
        applied = store.approvals.applied(now - _LOOK_BACK, limit=_MOST_PROOFS)
        applied = [one for one in applied if one.plan.units == settings.field.units]
        calibrations = [store.advice.inputs(one.advice_id).calibration for one in applied]
        tests = store.well_tests.read(applied[0].given - DECLINE_HISTORY) if applied else []
    found = []
    for approval, calibration in zip(applied, calibrations, strict=True):
        rates = {step.well: step.new for step in approval.steps if step.state is StepState.APPLIED}
        time = approval.finished or approval.given
        until = min(now, time + _JUDGED_FOR)
        gain = realised_gain(settings, approval.plan, calibration, rates, time, tests, until)
        found.append(Proof(id=approval.advice_id, applied=time, **gain.model_dump()))
    return found[::-1]
