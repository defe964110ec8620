"""Predicted against realised gain, for advice that reached the plant."""

import threading
from datetime import datetime, timedelta

from advisor.advise.proof import DECLINE_HISTORY, RealisedGain, realised_gain
from advisor.field.value import Instant
from advisor.field.well_tests import WellTest
from advisor.settings.root import Settings
from advisor.store.records import Approval, StepState
from advisor.store.store import Store

_MOST_PROOFS = 20
_LOOK_BACK = timedelta(days=365)
# Later than this, a well has changed too much for a test to say what one move did.
_JUDGED_FOR = timedelta(days=60)


class Proof(RealisedGain):
    id: int
    applied: Instant


class Proofs:
    """Keeps each proof until its tests or its writes change, since a large field's takes a while."""

    def __init__(self, settings: Settings, store: Store) -> None:
        self._settings, self._store = settings, store
        self._lock = threading.Lock()
        self._as_of_cycle: int | None = None
        self._kept: dict[int, tuple[object, Proof]] = {}

    def newest_first(self, now: datetime) -> list[Proof]:
        """Looks again only after a cycle, since a cycle screens new tests and follows each write."""
        with self._lock:
            last = self._store.cycles.latest()
            if last and last.id != self._as_of_cycle:
                self._refresh(now)
                self._as_of_cycle = last.id
            return [proof for _, proof in self._kept.values()]

    def _refresh(self, now: datetime) -> None:
        with self._store.reading():
            applied = self._store.approvals.applied(now - _LOOK_BACK, limit=_MOST_PROOFS)
            applied = [one for one in applied if one.plan.units == self._settings.field.units]
            tests = self._store.well_tests.read(applied[0].given - DECLINE_HISTORY) if applied else []
        self._kept = {one.advice_id: self._judged(one, tests, now) for one in reversed(applied)}

    def _judged(self, approval: Approval, tests: list[WellTest], now: datetime) -> tuple[object, Proof]:
        """The evidence, and the proof that follows from it."""
        rates = {step.well: step.new for step in approval.steps if step.state is StepState.APPLIED}
        time = approval.finished or approval.given
        until = min(now, time + _JUDGED_FOR)
        tests = [test for test in tests if time - DECLINE_HISTORY <= test.time <= until]
        evidence = rates, time, tests
        if (kept := self._kept.get(approval.advice_id)) and kept[0] == evidence:
            return kept
        calibration = self._store.advice.inputs(approval.advice_id).calibration
        gain = realised_gain(self._settings, approval.plan, calibration, rates, time, tests, until)
        return evidence, Proof(id=approval.advice_id, applied=time, **gain.model_dump())
