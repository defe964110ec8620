"""Copies of a database. A copy is an SQLite file whichever database it came from, so it also moves data."""

import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path

import sqlalchemy as sa

from advisor.field.errors import InputError, Refusal
from advisor.store.audit import Audit, BrokenTrail
from advisor.store.database import Database, DatabaseFailure, sqlite_url
from advisor.store.schema import migrate, stored_version
from advisor.store.tables import metadata

_BATCH = 500


@contextmanager
def scratch_database(folder: Path) -> Iterator[tuple[Database, Path]]:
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
    """One moment, in the source's own schema version, so that the release which wrote it can restore it.

    The source is only read, and the file appears only when it is whole.
    """
    if os.path.lexists(file):
        raise InputError(f"{file} already exists, and a backup never overwrites")
    with scratch_database(file.parent) as (copy, scratch):
        copy.name = str(file)
        with source.read(), copy.write():
            source.allow_long_work()
            migrate(copy, to=stored_version(source) or "head")
            copy_rows(source, copy)
        copy.engine.dispose()
        scratch.rename(file)
        _flush_folder(file.parent)


def _flush_folder(folder: Path) -> None:
    """Older backups may be deleted next, so the new name must outlive a power cut."""
    if os.name == "posix":
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def restore(file: Path, target: Database, now: datetime, accept_broken_trail: bool = False) -> None:
    """Fills an empty database, all or nothing. The backup itself is only read."""
    if not os.path.isfile(file):  # noqa: PTH113 - Path.is_file raises on a folder that may not be entered
        raise InputError(f"{file}: there is no such file")
    folder = target.file.parent if target.file else Path(tempfile.gettempdir())
    with target.write(), scratch_database(folder) as (copy, scratch):
        target.allow_long_work()
        try:
            with file.open("rb") as backup, scratch.open("wb") as duplicate:
                shutil.copyfileobj(backup, duplicate)
        except PermissionError:
            raise InputError(f"{file} may not be read") from None
        _check_and_upgrade(copy, file)
        # The caller has taken the lead, which is noted in `state`.
        for table in metadata.sorted_tables:
            if table.name in ("state", "totals", "login_attempts"):
                target.change(table.delete())
            elif target.row(table.select().limit(1)):
                raise Refusal(
                    f"database {target.name} is not empty, and a restore never overwrites: "
                    "move it aside, or name a new one in database.url"
                )
        copy_rows(copy, target)
        try:
            Audit(target).verify_but_for_accepted_breaks()
        except BrokenTrail as broken:
            if not accept_broken_trail:
                raise Refusal(f"{broken}. Only `restore --accept-broken-trail` takes it") from None
            Audit(target).accept_break(now, broken)


def _check_and_upgrade(copy: Database, file: Path) -> None:
    try:
        if stored_version(copy) is None:
            raise InputError(f"{file} is not a backup of this program")
        if copy.scalar(sa.text("PRAGMA quick_check")) != "ok":
            raise InputError(f"{file} is damaged")
        copy.name = str(file)
        migrate(copy)
    except DatabaseFailure as failure:
        raise InputError(f"{file} is not a sound backup: {str(failure).rpartition(': ')[2]}") from None


def copy_rows(source: Database, target: Database) -> None:
    """The target's schema may be an earlier one, which lacks some tables and columns."""
    with source.read() as reading, target.write() as writing:
        schema = sa.inspect(writing)
        # Signed-in browsers do not come back to life with a restore.
        names = set(schema.get_table_names()) - {"sessions"}
        for table in (table for table in metadata.sorted_tables if table.name in names):
            columns = [table.c[column["name"]] for column in schema.get_columns(table.name)]
            query = sa.select(*columns).order_by(*table.primary_key).execution_options(yield_per=_BATCH)
            try:
                for rows in reading.execute(query).mappings().partitions():
                    writing.execute(table.insert(), [dict(row) for row in rows])
            except (ValueError, TypeError) as error:
                raise DatabaseFailure(f"database {source.name}: {table.name} is damaged: {error}") from None
            if target.file is None and (key := table.autoincrement_column) is not None:
                sequence = sa.func.pg_get_serial_sequence(table.name, key.name)
                writing.scalar(sa.select(sa.func.setval(sequence, sa.func.max(key))))
