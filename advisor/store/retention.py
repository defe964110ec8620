"""Thins old run detail. The audit trail, well tests and advice that a person decided on stay whole."""

from datetime import datetime

import sqlalchemy as sa

from advisor.field.recommendation import Recommendation, Status
from advisor.store.blobs import drop_unused_blobs, get_blob, put_blob
from advisor.store.database import Database
from advisor.store.tables import INPUT_PARTS, advice, approvals, cycles, inputs

# Short transactions, so that an approval never waits long for its turn.
_BATCH = 100
# A clock that jumps years ahead must not take the recent history with it.
ALWAYS_KEPT_CYCLES = 100
_DETAIL = {
    "wells": (),
    "convergence": (),
    "routing": None,
    "supply_plan": None,
    "next_tests": (),
    "warnings": (),
}


def slim(recommendation: Recommendation) -> Recommendation:
    return recommendation.model_copy(update=_DETAIL)


def thin(database: Database, before: datetime) -> int:
    """Returns the number of cycles that lost their detail."""
    recent = sa.select(cycles.c.id).where(cycles.c.failed == sa.false()).order_by(cycles.c.id.desc())
    first_kept = database.scalar(recent.offset(ALWAYS_KEPT_CYCLES - 1).limit(1)) or 0
    due = sa.select(cycles.c.id, cycles.c.advice_id, cycles.c.inputs_id).order_by(cycles.c.ended)
    due = due.where(cycles.c.inputs_id.is_not(None), cycles.c.id < first_kept, cycles.c.ended < before).limit(
        _BATCH
    )
    count = 0
    while True:
        with database.write():
            rows = database.rows(due)
            if not rows:
                return count
            database.change(
                cycles.update().where(cycles.c.id.in_([row["id"] for row in rows])).values(inputs_id=None)
            )
            _thin_batch(database, {row["advice_id"] for row in rows}, {row["inputs_id"] for row in rows})
        count += len(rows)


def _thin_batch(database: Database, advice_ids: set[int], inputs_ids: set[int]) -> None:
    undecided = sa.select(advice.c.id, advice.c.body, advice.c.inputs_id).where(
        advice.c.id.in_(advice_ids),
        advice.c.status.in_((Status.NO_CHANGE, Status.EXPIRED, Status.SUPERSEDED)),
        ~sa.exists().where(approvals.c.advice_id == advice.c.id),
        ~sa.exists().where(cycles.c.advice_id == advice.c.id, cycles.c.inputs_id.is_not(None)),
    )
    blob_ids = set()
    for row in database.rows(undecided):
        whole = Recommendation.model_validate_json(get_blob(database, row["body"]))
        body = put_blob(database, slim(whole).model_dump_json())
        database.change(
            advice.update().where(advice.c.id == row["id"]).values(body=body, inputs_id=None, thinned=True)
        )
        blob_ids.add(row["body"])
        inputs_ids.add(row["inputs_id"])
    unused = (inputs.c.id.in_(inputs_ids), ~sa.exists().where(advice.c.inputs_id == inputs.c.id))
    blob_ids |= {row[part] for row in database.rows(inputs.select().where(*unused)) for part in INPUT_PARTS}
    database.change(inputs.delete().where(*unused))
    drop_unused_blobs(database, blob_ids)
