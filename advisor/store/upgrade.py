"""Creates the database, brings it up to this release's schema, and takes it back to an earlier one."""

import logging
import os
import time
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

import sqlalchemy as sa

from advisor.field.errors import Refusal
from advisor.store.backup import back_up, copy_rows
from advisor.store.database import Database, DatabaseFailure
from advisor.store.leadership import without_daemon
from advisor.store.schema import known_version, migrate, stored_version
from advisor.store.tables import SCHEMA_VERSION, metadata

log = logging.getLogger(__name__)

_BEFORE_UPGRADE = f"before-{SCHEMA_VERSION}"


def prepare(database: Database, create: bool, upgrade: bool) -> None:
    is_missing = database.file is not None and not os.path.lexists(database.file)
    version = None if is_missing else known_version(database)
    if version is None and not create:
        raise Refusal(f"there is no database at {database.name} yet")
    if version is not None and not upgrade:
        return
    if database.file and is_missing:
        _create_file(database.file)
    if version != SCHEMA_VERSION:
        _upgrade(database)
    if database.file:
        # Only now, since it changes the file: a newer database must stay untouched.
        _use_write_ahead_log(database)


def _upgrade(database: Database) -> None:
    with database.write():
        # Asked again, since another process may have had its turn first.
        version = stored_version(database)
        if version in (None, SCHEMA_VERSION):
            migrate(database)
            return
        try:
            with without_daemon(database, of_0_1_0=version == "0001"):
                kept = _keep_copy(database, _BEFORE_UPGRADE)
                migrate(database)
        except DatabaseFailure:
            raise
        except Refusal as refusal:
            raise Refusal(f"the database is of an earlier release, and was not upgraded: {refusal}") from None
    log.warning(
        "upgraded the database to schema version %s; as it was, it is kept in %s", SCHEMA_VERSION, kept
    )


def _keep_copy(database: Database, label: str) -> Path:
    file = database.side_file(f"{label}.{datetime.now(UTC):%Y%m%d-%H%M%S.%f}.db")
    # If it cannot be made, the copy says so.
    with suppress(OSError):
        file.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    back_up(database, file)
    return file


def copy_before_upgrade(database: Database) -> Path:
    stem = database.side_file(f"{_BEFORE_UPGRADE}.")
    with suppress(OSError, ValueError):
        return max(file for file in stem.parent.iterdir() if file.name.startswith(stem.name))
    raise Refusal(
        f"no copy from before the upgrade is at {stem}*: name a backup that the earlier release made"
    )


def replace(database: Database, source: Database, version: str) -> Path:
    """Rebuilds it in an earlier schema from the source, all or nothing. Returns a copy of what it held."""
    with without_daemon(database), database.write() as connection:
        kept = _keep_copy(database, "before-downgrade")
        metadata.drop_all(connection)
        connection.execute(sa.text("DROP TABLE alembic_version"))
        migrate(database, to=version)
        copy_rows(source, database)
    return kept


def _use_write_ahead_log(database: Database) -> None:
    """SQLite does not wait for a lock here, as it does elsewhere, so processes that start together retry."""
    for tries_left in reversed(range(100)):
        try:
            with database.naming_failures(), database.engine.connect() as connection:
                connection.exec_driver_sql("PRAGMA journal_mode = WAL")
            return
        except DatabaseFailure as failure:
            if not tries_left or not str(failure).endswith("database is locked"):
                raise
            time.sleep(0.1)


def _create_file(file: Path) -> None:
    try:
        file.parent.mkdir(parents=True, exist_ok=True)
        # It holds password hashes.
        file.touch(mode=0o660)
    except OSError as error:
        raise DatabaseFailure(f"database {file}: cannot create it: {error.strerror}") from None
