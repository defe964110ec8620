"""Every cycle, good or failed."""

import json
from collections.abc import Sequence
from datetime import datetime
from typing import Any

import sqlalchemy as sa

from advisor.field.inputs import AdviceInputs
from advisor.field.recommendation import Recommendation, Status
from advisor.field.well_model import Calibration
from advisor.field.well_tests import WellTest
from advisor.settings.root import Settings
from advisor.store.advice import AdviceHistory
from advisor.store.approvals import Approvals
from advisor.store.database import Database
from advisor.store.inputs import encode_inputs, get_inputs, get_part, put_inputs
from advisor.store.records import ApprovalState, CycleRun, StoredAdvice, StoredCycle
from advisor.store.state import State
from advisor.store.tables import LARGEST_ID, advice, cycles
from advisor.store.totals import Totals


class Cycles:
    def __init__(self, database: Database) -> None:
        self._database = database
        self._advice = AdviceHistory(database)

    def save(
        self,
        run: CycleRun,
        recommendation: Recommendation,
        inputs: AdviceInputs,
        tests: Sequence[WellTest],
        settings: Settings,
        *,
        reaffirms: int | None = None,
    ) -> StoredAdvice:
        """Store a good cycle, all or nothing, and return the advice that now stands.

        `reaffirms` names earlier advice that still stands. It keeps its id and values, shows this cycle's
        warnings, and lives longer if it is pending.
        """
        now, valid_for = run.ended, settings.advice.valid_for
        parts = encode_inputs(inputs, tests, settings.advice_document())
        with self._database.write():
            inputs_id = put_inputs(self._database, parts)
            earlier = None if reaffirms is None else self._advice.get(reaffirms, now)
            if earlier:
                advice_id = earlier.id
                extension = {"expires": now + valid_for} if earlier.status is Status.PENDING else {}
                self._advice.update(advice_id, affirmed=now, **extension)
                self._advice.replace_warnings(earlier, recommendation.warnings)
            else:
                advice_id = self._advice.add(recommendation, inputs_id, run.fingerprint, valid_for, now)
                if recommendation.moves and self._overtaken(run):
                    self._advice.update(
                        advice_id, status=Status.SUPERSEDED, reason="The plant was changed during the cycle."
                    )
            self._advice.supersede_pending(
                "A later cycle replaced it.", now, but=advice_id, reverts_too=False
            )
            self._add(run, advice_id=advice_id, inputs_id=inputs_id, failed=False)
            return self._advice.get(advice_id, now)

    def save_failed(self, run: CycleRun, stage: str, cause: str) -> StoredAdvice:
        with self._database.write():
            advice_id = self._database.insert(
                advice,
                status=Status.FAILED,
                kind="failed_cycle",
                created=run.ended,
                affirmed=run.ended,
                fingerprint=run.fingerprint,
                summary=cause,
                reason=f"The cycle failed at stage {stage}.",
                move_count=0,
                simulations=run.simulations,
                stop="failed",
                thinned=False,
            )
            self._add(run, advice_id=advice_id, failed=True, stage=stage, cause=cause)
            Totals(self._database).add("cycle_failures", stage)
            return self._advice.get(advice_id, run.ended)

    def latest(self) -> StoredCycle | None:
        return next(iter(self.page(limit=1)), None)

    def latest_good(self) -> StoredCycle | None:
        return next(iter(self.page(limit=1, failed=False)), None)

    def page(
        self,
        *,
        limit: int = 50,
        before_id: int | None = None,
        failed: bool | None = None,
        advice_id: int | None = None,
    ) -> list[StoredCycle]:
        """Newest first."""
        query = sa.select(*(cycles.c[name] for name in StoredCycle.model_fields))
        if before_id is not None:
            query = query.where(cycles.c.id < min(max(before_id, 0), LARGEST_ID))
        if failed is not None:
            query = query.where(cycles.c.failed == failed)
        if advice_id is not None:
            query = query.where(cycles.c.advice_id == min(max(advice_id, 0), LARGEST_ID))
        return [
            StoredCycle(**row) for row in self._database.rows(query.order_by(cycles.c.id.desc()).limit(limit))
        ]

    def latest_inputs(self) -> AdviceInputs | None:
        """Those of the last good cycle, which are newer than its advice's if it reaffirmed that."""
        with self._database.read():
            inputs_id = self._latest_inputs_id()
            return None if inputs_id is None else get_inputs(self._database, inputs_id)

    def latest_calibration(self) -> Calibration | None:
        with self._database.read():
            inputs_id = self._latest_inputs_id()
            return (
                None
                if inputs_id is None
                else Calibration.model_validate_json(get_part(self._database, inputs_id, "calibration"))
            )

    def latest_settings(self) -> dict[str, Any] | None:
        """As the last good cycle stored them."""
        with self._database.read():
            inputs_id = self._latest_inputs_id()
            return None if inputs_id is None else json.loads(get_part(self._database, inputs_id, "settings"))

    def _latest_inputs_id(self) -> int | None:
        query = (
            sa.select(cycles.c.inputs_id)
            .where(cycles.c.failed == sa.false())
            .order_by(cycles.c.id.desc())
            .limit(1)
        )
        found: int | None = self._database.scalar(query)
        return found

    def _overtaken(self, run: CycleRun) -> bool:
        """Whether a write or a rerouting has made the cycle's snapshot out of date."""
        changed: datetime | None = State(self._database).plant_changed()
        if changed is not None and run.started < changed <= run.ended:
            return True
        return bool(Approvals(self._database).in_state(ApprovalState.APPLYING))

    def _add(self, run: CycleRun, **columns: object) -> None:
        self._database.insert(cycles, **run.model_dump(), **columns)
        totals = Totals(self._database)
        totals.add("cycles", "failed" if columns["failed"] else "ok")
        totals.add("simulations", amount=run.simulations)
        totals.add("failed_simulations", amount=run.failed_simulations)
        for stage, seconds in run.stage_seconds.items():
            totals.add("stage_seconds", stage, seconds)
            totals.add("stage_runs", stage)
