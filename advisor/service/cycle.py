"""One cycle: from the historian to a stored recommendation. Nothing in its reach can write to the plant."""

import logging
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from datetime import UTC, datetime
from importlib.metadata import version
from typing import Any, Protocol

from advisor.advise.search import Progress
from advisor.allocate.simulations import Cancelled
from advisor.approval.follow_up import note_followed
from advisor.field.errors import AdvisorError, Refusal
from advisor.field.inputs import AdviceInputs
from advisor.field.snapshot import Snapshot
from advisor.field.well_model import Calibration
from advisor.field.well_tests import WellTest
from advisor.model.field_model import FieldModel
from advisor.plant.collected_tests import CollectedTests
from advisor.service.changed_settings import check_change_of_units, lost_wells
from advisor.service.continuity import Continuity, Trigger
from advisor.service.gauge_update import GaugeReader, stored_gauge_warnings, update_gauge_steps
from advisor.service.pipeline import PipelineObserver, run_pipeline
from advisor.service.proofs import Proofs
from advisor.service.stored_evidence import stored_evidence
from advisor.service.usable_tests import stored_tests
from advisor.service.valve_watch import diagnose_in_cycle, valve_warnings
from advisor.settings.root import Settings
from advisor.store.records import CycleRun, StoredAdvice
from advisor.store.staged_import import finish_imports
from advisor.store.store import Store

log = logging.getLogger(__name__)

Clock = Callable[[], datetime]


def utc_now() -> datetime:
    return datetime.now(UTC)


class PlantReader(GaugeReader, Protocol):
    def snapshot(self, now: datetime) -> Snapshot: ...
    def well_tests(self, now: datetime, cursor: dict[str, Any] | None) -> CollectedTests: ...


class CutShort(Refusal):
    """The daemon ended the cycle on purpose. That is no failure, and leaves no record."""


class Cycle(PipelineObserver):
    """Runs once."""

    def __init__(
        self,
        settings: Settings,
        store: Store,
        plant: PlantReader,
        trigger: str,
        *,
        clock: Clock = utc_now,
        progress: Progress | None = None,
        fence: Callable[[], AbstractContextManager[object]] | None = None,
    ) -> None:
        """`fence` is the transaction that stores the result; a daemon's refuses if it no longer leads."""
        self._settings, self._store, self._plant, self._trigger = settings, store, plant, trigger
        self._clock, self._progress, self._fence = clock, progress, fence or store.transaction
        self._fingerprint = settings.fingerprint()
        self.started = clock()
        self._cancelled = threading.Event()
        self._cancelled_because = ""
        self._model: FieldModel | None = None
        self._simulations = self._failed_simulations = 0
        self._stage_seconds: dict[str, float] = {}
        self.stage = "read"
        self.failure: AdvisorError | None = None

    def cancel(self, why: str = "the daemon is stopping") -> None:
        """From another thread: end the cycle soon, and any simulation in flight now."""
        self._cancelled_because = why
        self._cancelled.set()
        if self._model is not None:
            self._model.close()

    def run(self) -> StoredAdvice:
        """A failure is stored and returned too. Raises CutShort, or if the database takes nothing."""
        try:
            return self._advise()
        except Exception as error:
            if self.is_cancelled():
                raise CutShort(f"the cycle was cut short because {self._cancelled_because}") from None
            if isinstance(error, AdvisorError):
                self.failure = error
            else:
                log.exception("unexpected error in the cycle")
                self.failure = Refusal(f"internal error, please report it: {type(error).__name__}: {error}")
        log.error("cycle failed at stage %s: %s", self.stage, self.failure)
        with self._fence():
            return self._store.cycles.save_failed(self._record(), self.stage, str(self.failure))

    def _advise(self) -> StoredAdvice:
        settings, store, now = self._settings, self._store, self.started
        with self.in_stage("read"):
            snapshot = self._plant.snapshot(now)
            warnings = check_change_of_units(settings, store, snapshot)
            store.state.put_snapshot(snapshot, self._fingerprint)
            note_followed(store, settings, snapshot, now)
            diagnoses = diagnose_in_cycle(settings, store, snapshot)
            warnings += valve_warnings(diagnoses)
        with self.in_stage("history"):
            warnings += self._fetch_tests() + self._fetch_steps()
            finish_imports(store.database, store.well_tests, stalled_only=True)
            tests = stored_tests(settings, store, now)
            warnings += lost_wells(settings, store, tests, now)
            snapshot = snapshot.model_copy(update={"warnings": (*snapshot.warnings, *warnings)})
            evidence = stored_evidence(settings, store, tests, now)
        continuity, routing = Continuity(settings, store, self._trigger, now), dict(evidence.routing)

        def inputs_for(_: Sequence[WellTest], calibration: Calibration) -> AdviceInputs:
            return AdviceInputs(
                snapshot=snapshot,
                calibration=calibration,
                locks=store.locks.active(now),
                routing=routing,
                memory=continuity.memory(),
                earlier_rates=continuity.earlier_rates(),
                search_routing=continuity.routing_is_due(snapshot, routing),
                diagnoses=diagnoses,
                gauge_steps=tuple(evidence.steps),
                step_test=continuity.running_step_test(),
                may_step=continuity.may_step(),
                release=version("gaslift-advisor"),
            )

        earlier = store.cycles.latest_calibration()
        result = run_pipeline(settings, evidence, inputs_for, self, earlier=earlier, diagnoses=diagnoses)
        if self.is_cancelled():
            # Its simulator was closed under it, so a search may have ended early without saying so.
            raise Cancelled
        self.stage = "store"
        with self._fence():
            recommendation = continuity.carry_over(result.inputs, result.advice)
            reaffirms = continuity.reaffirmed(recommendation)
            stored = store.cycles.save(
                self._record(), recommendation, result.inputs, result.tests, settings, reaffirms=reaffirms
            )
        log.info("recommendation %d (%s): %s", stored.id, stored.status, stored.summary)
        if self._trigger != Trigger.SUPPLY:
            Proofs(settings, store).store(now, self._fence)
        return stored

    def _fetch_tests(self) -> tuple[str, ...]:
        """Store the historian's new and corrected tests. Without its history, those stored earlier serve."""
        store, now = self._store, self.started
        saved = store.state.get("history_cursor") or {}
        try:
            collected = self._plant.well_tests(
                now, saved.get("cursor") if saved.get("fingerprint") == self._fingerprint else None
            )
        except Refusal as error:
            return (f"New well tests could not be read, so only those stored earlier are used: {error}",)
        with store.transaction():
            store.well_tests.upsert(collected.tests, now)
            gone = store.well_tests.withdraw_vanished(collected.tests, collected.whole_since, now)
            store.state.put("history_cursor", {"fingerprint": self._fingerprint, "cursor": collected.cursor})
        if not gone:
            return collected.warnings
        which = "1 stored well test is" if gone == 1 else f"{gone} stored well tests are"
        return (*collected.warnings, f"{which} no longer in the historian, and no longer used.")

    def _fetch_steps(self) -> tuple[str, ...]:
        """Advice after a compressor trip does not wait for the gauges' history."""
        if self._trigger == Trigger.SUPPLY:
            return stored_gauge_warnings(self._settings, self._store)
        return update_gauge_steps(self._settings, self._store, self._plant, self.started, self.is_cancelled)

    def on_screened(self, tests: Sequence[WellTest]) -> None:
        self._store.well_tests.record_verdicts(tests)

    def on_model(self, model: FieldModel) -> None:
        self._model = model

    def is_cancelled(self) -> bool:
        return self._cancelled.is_set()

    def on_progress(self, simulations: int, failed: int, best_value: float | None) -> None:
        self._simulations, self._failed_simulations = simulations, failed
        if self._progress:
            self._progress(simulations, failed, best_value)

    @contextmanager
    def in_stage(self, stage: str) -> Iterator[None]:
        self.stage, began = stage, time.monotonic()
        if self._cancelled.is_set():
            raise Cancelled
        try:
            yield
        finally:
            self._stage_seconds[stage] = time.monotonic() - began

    def _record(self) -> CycleRun:
        return CycleRun(
            trigger=self._trigger,
            started=self.started,
            ended=self._clock(),
            fingerprint=self._fingerprint,
            stage_seconds=self._stage_seconds,
            simulations=self._simulations,
            failed_simulations=self._failed_simulations,
        )
