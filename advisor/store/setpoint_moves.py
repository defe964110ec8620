"""The approved moves, as the reading of the plant needs them."""

from collections.abc import Mapping
from datetime import datetime

import sqlalchemy as sa

from advisor.field.setpoint_moves import SetpointMove
from advisor.store.database import Database
from advisor.store.records import ApprovalState, StepState
from advisor.store.tables import approvals, steps


def moves_since(database: Database, start: datetime, current_names: Mapping[str, str]) -> list[SetpointMove]:
    """Oldest first: those that reached the plant since then, or may have."""
    is_keyed_in = approvals.c.state == ApprovalState.KEYING_IN
    is_sent = steps.c.state.in_((StepState.APPLIED, StepState.WRITING, StepState.UNKNOWN))
    recent = sa.select(approvals.c.advice_id).where(
        approvals.c.finished.is_(None) | (approvals.c.finished >= start)
    )
    query = (
        sa.select(steps, approvals.c.given, is_keyed_in.label("is_keyed_in"))
        .join(approvals, approvals.c.advice_id == steps.c.advice_id)
        .where(
            steps.c.advice_id.in_(recent.correlate(None)), is_keyed_in | (is_sent & (steps.c.time >= start))
        )
    )
    moves = []
    for row in database.rows(query):
        is_awaited = row["is_keyed_in"] and row["state"] != StepState.APPLIED
        well = current_names.get(row["well"], row["well"])
        time = row["given"] if is_awaited else row["time"]
        moves.append(SetpointMove(well, row["old"], row["new"], time, is_confirmed=not is_awaited))
    return sorted(moves, key=lambda move: move.time)
