"""Predicted against realised gain, for advice that reached the plant.

A large field's proofs take seconds. So each cycle stores them, and works out only those with new evidence.
"""

import logging
import threading
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from datetime import datetime, timedelta
from hashlib import sha256
from typing import TypeVar

import numpy as np
from pydantic import Field, ValidationError

from advisor.advise.proof import RealisedGain, realised_gain
from advisor.advise.proof_by_gauges import near_in_time
from advisor.advise.proof_by_tests import DECLINE_HISTORY
from advisor.field.gauge_steps import GaugeStep
from advisor.field.recommendation import WellAdvice
from advisor.field.value import Instant, Value
from advisor.field.well_model import WellModel
from advisor.field.well_tests import WellTest
from advisor.gauges.sources import digest
from advisor.settings.root import Settings
from advisor.store.records import Approval, StepState
from advisor.store.store import Store

log = logging.getLogger(__name__)

_Named = TypeVar("_Named", WellAdvice, WellModel)
_MOST_PROOFS = 20
_LOOK_BACK = timedelta(days=365)
# Later than this, a well has changed too much for a test to say what one move did.
_JUDGED_FOR = timedelta(days=60)


class Proof(RealisedGain):
    id: int
    applied: Instant


class _StoredProofs(Value):
    cycle_id: int | None = None
    fingerprint: str = ""
    # Newest first, each under a digest of its evidence.
    proofs: dict[str, Proof] = Field(default_factory=dict)


class Proofs:
    def __init__(self, settings: Settings, store: Store) -> None:
        self._settings, self._store, self._fingerprint = settings, store, settings.fingerprint()
        self._lock = threading.Lock()
        self._kept = _StoredProofs()

    def newest_first(self, now: datetime) -> list[Proof]:
        """Looks again only after a cycle, since a cycle screens new tests and follows each write."""
        with self._lock:
            last = self._store.cycles.latest()
            if last and last.id != self._kept.cycle_id:
                stored = self._stored()
                self._kept = stored if stored.cycle_id == last.id else self._judge(now, stored)
            return list(self._kept.proofs.values())

    def up_to_date(self, now: datetime) -> list[Proof]:
        """With what has come since the last cycle."""
        return list(self._judge(now, self._stored()).proofs.values())

    def store(self, now: datetime, fence: Callable[[], AbstractContextManager[object]]) -> None:
        """For a cycle whose advice is stored already, and which a fault here must not undo."""
        try:
            judged = self._judge(now, self._stored())
            with fence():
                self._store.state.put("proofs", judged.model_dump(mode="json"))
        except Exception:
            log.exception("the proofs of applied advice could not be stored")

    def _stored(self) -> _StoredProofs:
        try:
            stored = _StoredProofs.model_validate(self._store.state.get("proofs"))
        except ValidationError:
            return _StoredProofs()
        return stored if stored.fingerprint == self._fingerprint else _StoredProofs()

    def _judge(self, now: datetime, stored: _StoredProofs) -> _StoredProofs:
        store, known = self._store, self._kept.proofs | stored.proofs
        with store.reading():
            last = store.cycles.latest()
            applied = store.approvals.applied(now - _LOOK_BACK, limit=_MOST_PROOFS)
            applied = [one for one in applied if one.plan.units == self._settings.field.units]
            tests, steps = [], []
            if applied:
                oldest = min(one.given for one in applied)
                tests = store.well_tests.read(oldest - DECLINE_HISTORY)
                steps = store.gauge_steps.read(self._settings, since=oldest - timedelta(days=1))
        tests = sorted((test for test in tests if test.accepted), key=lambda test: test.time)
        times = [test.time for test in tests]
        figures = np.array([(test.time.timestamp(), test.lift_gas, test.oil) for test in tests])
        proofs = {}
        for approval in reversed(applied):
            time = approval.finished or approval.given
            until = min(now, time + _JUDGED_FOR)
            span = slice(bisect_left(times, time - DECLINE_HISTORY), bisect_right(times, until))
            near = near_in_time(steps, approval.given, time)
            evidence = digest(
                approval.advice_id, time, _rates(approval), near, sha256(figures[span].tobytes()).digest()
            )
            proofs[evidence] = known.get(evidence) or self._proof(approval, tests[span], near, until)
        return _StoredProofs(cycle_id=last.id if last else None, fingerprint=self._fingerprint, proofs=proofs)

    def _proof(
        self, approval: Approval, tests: Sequence[WellTest], steps: Sequence[GaugeStep], until: datetime
    ) -> Proof:
        time = approval.finished or approval.given
        calibration, current = (
            self._store.advice.inputs(approval.advice_id).calibration,
            self._store.names.current,
        )
        calibration = calibration.model_copy(update={"models": _renamed(calibration.models, current)})
        plan = approval.plan.model_copy(update={"wells": _renamed(approval.plan.wells, current)})
        rates = {current(well): rate for well, rate in _rates(approval).items()}
        gain = realised_gain(
            self._settings, plan, calibration, rates, time, tests, until, steps, approval.given
        )
        return Proof(id=approval.advice_id, applied=time, **gain.model_dump())


def _renamed(wells: Sequence[_Named], current: Callable[[str], str]) -> tuple[_Named, ...]:
    return tuple(well.model_copy(update={"name": current(well.name)}) for well in wells)


def _rates(approval: Approval) -> dict[str, float]:
    return {step.well: step.new for step in approval.steps if step.state is StepState.APPLIED}
