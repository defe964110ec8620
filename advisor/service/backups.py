"""Backups that are known to restore, and the way back from an upgrade."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path

from advisor.approval.restore import restore_backup
from advisor.field.errors import AdvisorError, InputError, Refusal
from advisor.settings.root import Settings
from advisor.store.backup import back_up, scratch_database
from advisor.store.database import Database, sqlite_url
from advisor.store.schema import migrate, stored_version
from advisor.store.store import Store
from advisor.store.tables import SCHEMA_VERSION
from advisor.store.upgrade import replace

log = logging.getLogger(__name__)

# A file and not a row, since a backup never changes the database that it copies.
_LAST_BACKUP = "last-backup"


def make_checked_backup(settings: Settings, database: Database, file: Path, now: datetime) -> None:
    """Copies the database, and then restores the copy as a trial. One that fails the trial is kept."""
    back_up(database, file)
    try:
        with _restored(settings, file, file.parent, now, accept_broken_trail=False):
            _note_backup(database, now)
    except (AdvisorError, ValueError) as error:
        raise Refusal(f"{file} was written, but its trial restore failed: {error}") from None


def last_backup(database: Database) -> datetime | None:
    try:
        return datetime.fromisoformat(database.side_file(_LAST_BACKUP).read_text())
    except (OSError, ValueError):
        return None


def _note_backup(database: Database, now: datetime) -> None:
    note, draft = database.side_file(_LAST_BACKUP), database.side_file(f"{_LAST_BACKUP}.new")
    try:
        note.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        draft.write_text(now.isoformat())
        # The daemon must read it even after a backup by root.
        draft.chmod(0o644)
        draft.replace(note)
    except OSError as error:
        log.warning("the metrics will not show this backup: cannot write %s: %s", note, error.strerror)


def downgrade(settings: Settings, database: Database, file: Path, now: datetime) -> Path:
    """Restores an earlier release's backup in that release's schema. Returns a copy of what it replaced."""
    folder = database.file.parent if database.file else file.parent
    with _restored(settings, file, folder, now, accept_broken_trail=True) as source:
        backup = Database(sqlite_url(file))
        version = stored_version(backup)
        backup.engine.dispose()
        if version is None or version == SCHEMA_VERSION:
            raise InputError(f"{file} is not from an earlier release")
        return replace(database, source, version)


@contextmanager
def _restored(
    settings: Settings, file: Path, folder: Path, now: datetime, *, accept_broken_trail: bool
) -> Iterator[Database]:
    with scratch_database(folder) as (scratch, _):
        migrate(scratch)
        restore_backup(Store(scratch, settings), file, now, accept_broken_trail)
        yield scratch
