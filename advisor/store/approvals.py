"""Approvals and their steps. The rules that govern them are in advisor.approval."""

from datetime import UTC, datetime
from typing import Any

import sqlalchemy as sa

from advisor.field.recommendation import Recommendation, Status
from advisor.store.blobs import get_blob, put_blob
from advisor.store.database import Database
from advisor.store.records import Approval, ApprovalState, Step, StepState
from advisor.store.tables import advice, approvals, steps

# A range, unlike IS NOT NULL, is always answered from the index.
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


class Approvals:
    def __init__(self, database: Database) -> None:
        self._database = database

    def get(self, advice_id: int) -> Approval | None:
        return next(iter(self._where(approvals.c.advice_id == advice_id)), None)

    def in_state(self, *states: ApprovalState) -> list[Approval]:
        """Oldest first."""
        return self._where(approvals.c.state.in_(states))

    def applied(self, since: datetime | None = None, limit: int | None = None) -> list[Approval]:
        """Those that reached the plant in whole or in part, by a write or keyed in.

        Oldest first; with `limit`, only the newest so many.
        """
        reached: sa.ColumnElement[bool] = approvals.c.state.in_(
            (ApprovalState.APPLIED, ApprovalState.PARTLY_APPLIED)
        )
        if since is not None:
            reached &= approvals.c.finished >= since
        newest = (
            sa.select(approvals.c.advice_id)
            .where(reached)
            .order_by(approvals.c.advice_id.desc())
            .limit(limit)
        )
        return self._where(approvals.c.advice_id.in_(newest.correlate(None)))

    def in_doubt(self) -> list[Approval]:
        """Those with a write that may still land."""
        doubted = sa.select(steps.c.advice_id).where(steps.c.in_doubt_until > _EPOCH)
        return self._where(approvals.c.advice_id.in_(doubted))

    def add(self, approval: Approval) -> None:
        with self._database.write() as connection:
            plan = put_blob(self._database, approval.plan.model_dump_json())
            connection.execute(
                approvals.insert(), approval.model_dump(exclude={"steps", "plan"}) | {"plan": plan}
            )
            rows = [
                step.model_dump() | {"advice_id": approval.advice_id, "position": position}
                for position, step in enumerate(approval.steps)
            ]
            connection.execute(steps.insert(), rows)

    def state(self, advice_id: int) -> ApprovalState:
        return ApprovalState(
            self._database.scalar(sa.select(approvals.c.state).where(approvals.c.advice_id == advice_id))
        )

    def update(self, advice_id: int, **columns: Any) -> None:
        self._database.change(approvals.update().where(approvals.c.advice_id == advice_id).values(columns))

    def update_step(self, advice_id: int, step: Step) -> None:
        """The approved values themselves never change."""
        progress = step.model_dump(exclude={"well", "old", "new"})
        self._database.change(
            steps.update().where(steps.c.advice_id == advice_id, steps.c.well == step.well).values(progress)
        )

    def skip_planned_steps(self, advice_id: int) -> None:
        planned = (steps.c.advice_id == advice_id, steps.c.state == StepState.PLANNED)
        self._database.change(steps.update().where(*planned).values(state=StepState.NOT_ATTEMPTED))

    def drop_unseconded(self, now: datetime) -> None:
        """End first approvals whose advice is no longer pending."""
        query = sa.select(advice.c.id, advice.c.status).join(approvals, approvals.c.advice_id == advice.c.id)
        with self._database.write():
            for row in self._database.rows(query.where(approvals.c.state == ApprovalState.NEEDS_SECOND)):
                if row["status"] != Status.PENDING:
                    outcome = f"The advice was {row['status']} before a second person agreed."
                    self.update(row["id"], state=ApprovalState.LAPSED, finished=now, outcome=outcome)
                    self.skip_planned_steps(row["id"])

    def _where(self, condition: sa.ColumnElement[bool]) -> list[Approval]:
        with self._database.read():
            rows = self._database.rows(approvals.select().where(condition).order_by(approvals.c.advice_id))
            return [self._whole(row) for row in rows]

    def _whole(self, row: sa.RowMapping) -> Approval:
        query = sa.select(*(steps.c[name] for name in Step.model_fields)).order_by(steps.c.position)
        own_steps = [
            dict(step) for step in self._database.rows(query.where(steps.c.advice_id == row["advice_id"]))
        ]
        plan = Recommendation.model_validate_json(get_blob(self._database, row["plan"]))
        return Approval.model_validate({**row, "plan": plan, "steps": own_steps})
