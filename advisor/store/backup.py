"""Backup and restore. A backup is an SQLite file whichever database it came from, so it also moves data."""

import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import sqlalchemy as sa

from advisor.field.errors import InputError, Refusal
from advisor.store.audit import Audit
from advisor.store.database import Database, DatabaseFailure, sqlite_url
from advisor.store.schema import migrate, stored_version
from advisor.store.tables import metadata

_BATCH = 500


@contextmanager
def _scratch_database(folder: Path) -> Iterator[tuple[Database, Path]]:
    try:
        with tempfile.TemporaryDirectory(dir=folder, prefix=".advisor-") as scratch:
            file = Path(scratch, "copy.db")
            file.touch(mode=0o600)
            database = Database(sqlite_url(file))
            try:
                yield database, file
            finally:
                database.engine.dispose()
    except OSError as error:
        raise Refusal(f"cannot write in {folder}: {error.strerror}") from None


def back_up(source: Database, file: Path) -> None:
    """Copies one moment while the daemon runs on. The file appears only when it is whole."""
    if os.path.lexists(file):
        raise InputError(f"{file} already exists, and a backup never overwrites")
    with _scratch_database(file.parent) as (copy, scratch):
        migrate(copy)
        with source.read(), copy.write():
            _copy_rows(source, copy)
        copy.engine.dispose()
        scratch.rename(file)


def restore(file: Path, target: Database) -> None:
    """Fills an empty database, all or nothing. The backup itself is only read."""
    if not os.path.isfile(file):  # noqa: PTH113 - Path.is_file raises on a folder that may not be entered
        raise InputError(f"{file}: there is no such file")
    if target.file is None:
        # The caller's transaction waits while a large backup is checked.
        target.change(sa.text("SET LOCAL idle_in_transaction_session_timeout = 0"))
    with _scratch_database(target.file.parent if target.file else Path(tempfile.gettempdir())) as (
        copy,
        scratch,
    ):
        try:
            with file.open("rb") as backup, scratch.open("wb") as duplicate:
                shutil.copyfileobj(backup, duplicate)
        except PermissionError:
            raise InputError(f"{file} may not be read") from None
        _check_and_upgrade(copy, file)
        with copy.read(), target.write():
            # The caller has taken the lead, which is noted in `state`.
            for table in metadata.sorted_tables:
                if table.name in ("state", "totals", "login_attempts"):
                    target.change(table.delete())
                elif target.row(table.select().limit(1)):
                    raise Refusal(
                        f"database {target.name} is not empty, and a restore never overwrites: "
                        "move it aside, or name a new one in database.url"
                    )
            _copy_rows(copy, target)
            _advance_sequences(target)


def _check_and_upgrade(copy: Database, file: Path) -> None:
    try:
        if stored_version(copy) is None:
            raise InputError(f"{file} is not a backup of this program")
        if copy.scalar(sa.text("PRAGMA quick_check")) != "ok":
            raise InputError(f"{file} is damaged")
        copy.name = str(file)
        migrate(copy)
        Audit(copy).verify()
    except DatabaseFailure as failure:
        raise InputError(f"{file} is not a sound backup: {str(failure).rpartition(': ')[2]}") from None


def _copy_rows(source: Database, target: Database) -> None:
    with source.read() as reading, target.write() as writing:
        for table in metadata.sorted_tables:
            # Signed-in browsers do not come back to life with a restore.
            if table.name != "sessions":
                query = table.select().order_by(*table.primary_key).execution_options(yield_per=_BATCH)
                for rows in reading.execute(query).mappings().partitions():
                    writing.execute(table.insert(), [dict(row) for row in rows])


def _advance_sequences(target: Database) -> None:
    if target.file is None:
        for table in metadata.sorted_tables:
            if (column := table.autoincrement_column) is not None:
                sequence = sa.func.pg_get_serial_sequence(table.name, column.name)
                target.scalar(sa.select(sa.func.setval(sequence, sa.func.max(column))))
