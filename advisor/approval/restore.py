"""Restores a backup so that no approval in it is ever carried out a second time."""

from datetime import datetime
from pathlib import Path

from advisor.approval.outcomes import close
from advisor.field.errors import Refusal
from advisor.store.audit import COMMAND_LINE
from advisor.store.backup import restore
from advisor.store.records import ApprovalState
from advisor.store.store import Store


def restore_backup(store: Store, file: Path, now: datetime, accept_broken_trail: bool = False) -> None:
    if not store.leadership.acquire():
        raise Refusal(f"a daemon is running on {store.database.name}: stop it first")
    try:
        with store.transaction():
            restore(file, store.database, now, accept_broken_trail)
            store.audit.append(now, COMMAND_LINE, "restore", f"From {file.name}.")
            for approval in store.approvals.in_state(ApprovalState.NEEDS_SECOND, ApprovalState.WAITING):
                outcome = "Restored from a backup. It may have been carried out after the backup was made."
                close(store, approval.advice_id, ApprovalState.LAPSED, outcome, now)
            store.advice.supersede_pending("The database was restored from a backup.", now)
            store.state.clear_heartbeat()
    finally:
        store.leadership.release()
