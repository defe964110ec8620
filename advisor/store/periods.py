"""The history by period of time, for reports, trends and notifications."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple

import sqlalchemy as sa

from advisor.field.recommendation import Recommendation
from advisor.field.snapshot import Snapshot
from advisor.store.approvals import Approvals
from advisor.store.blobs import get_blob
from advisor.store.database import Database
from advisor.store.inputs import get_part
from advisor.store.records import Approval, ApprovalState
from advisor.store.tables import advice, approvals, cycles

REACHED_THE_PLANT = (ApprovalState.APPLIED, ApprovalState.PARTLY_APPLIED)


@dataclass(frozen=True)
class CycleResult:
    id: int
    ended: datetime
    # None once retention has thinned the cycle.
    snapshot: Snapshot | None
    recommendation: Recommendation


class CycleOutcome(NamedTuple):
    ended: datetime
    failed: bool
    cause: str | None
    # The advice that it made or confirmed.
    advice_id: int
    gain: float | None


class Periods:
    """A period leaves out its start and includes its end."""

    def __init__(self, database: Database) -> None:
        self._database = database

    def approvals_ended(
        self, since: datetime | None, until: datetime | None, states: Sequence[ApprovalState]
    ) -> list[Approval]:
        """In the order in which they ended."""
        query = sa.select(approvals.c.advice_id).where(approvals.c.state.in_(states))
        if since is not None:
            query = query.where(approvals.c.finished > since)
        if until is not None:
            query = query.where(approvals.c.finished <= until)
        with self._database.read() as connection:
            ids = connection.scalars(query.order_by(approvals.c.finished)).all()
            return [approval for one in ids if (approval := Approvals(self._database).get(one))]

    def cycle_outcomes(self, first_advice_id: int, until: datetime) -> list[CycleOutcome]:
        """Oldest first. Cycles have no index by time, so they are found from their advice."""
        query = (
            sa.select(cycles.c.ended, cycles.c.failed, cycles.c.cause, cycles.c.advice_id, advice.c.gain)
            .join(advice, advice.c.id == cycles.c.advice_id)
            .where(cycles.c.advice_id >= first_advice_id, cycles.c.ended <= until)
        )
        return sorted((CycleOutcome(**row) for row in self._database.rows(query)), key=lambda one: one.ended)

    def good_cycles_after(self, cycle_id: int, limit: int) -> Iterator[CycleResult]:
        """Oldest first. Call inside a transaction."""
        query = (
            sa.select(cycles.c.id, cycles.c.ended, cycles.c.inputs_id, advice.c.body)
            .join(advice, advice.c.id == cycles.c.advice_id)
            .where(cycles.c.id > cycle_id, cycles.c.failed == sa.false())
        )
        for row in self._database.rows(query.order_by(cycles.c.id).limit(limit)):
            snapshot = row["inputs_id"] and get_part(self._database, row["inputs_id"], "snapshot")
            yield CycleResult(
                row["id"],
                row["ended"],
                Snapshot.model_validate_json(snapshot) if snapshot else None,
                Recommendation.model_validate_json(get_blob(self._database, row["body"])),
            )
