"""Creates the database and brings it up to this release's schema."""

import os
import time
from pathlib import Path

import sqlalchemy as sa

from advisor.field.errors import Refusal
from advisor.store.database import Database, DatabaseFailure
from advisor.store.tables import SCHEMA_VERSION

MIGRATIONS = Path(__file__).with_name("migrations")


def stored_version(database: Database) -> str | None:
    with database.read() as connection:
        if not sa.inspect(connection).has_table("alembic_version"):
            return None
        version: str | None = connection.scalar(sa.text("SELECT version_num FROM alembic_version"))
        return version


def prepare(database: Database, create: bool) -> None:
    is_missing = database.file is not None and not os.path.lexists(database.file)
    if not create and (is_missing or stored_version(database) is None):
        raise Refusal(f"there is no database at {database.name} yet")
    if database.file and is_missing:
        _create_file(database.file)
    if stored_version(database) != SCHEMA_VERSION:
        migrate(database)
    if database.file:
        # Only now, since it changes the file: a newer database must stay untouched.
        _use_write_ahead_log(database)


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


def migrate(database: Database, migrations: Path = MIGRATIONS) -> None:
    """All steps are one transaction, and two processes that start together take turns."""
    # Alembic is slow to import and seldom needed.
    from alembic import command
    from alembic.config import Config
    from alembic.script import ScriptDirectory

    config = Config()
    config.set_main_option("script_location", str(migrations).replace("%", "%%"))
    known = {script.revision for script in ScriptDirectory.from_config(config).walk_revisions()}
    with database.write() as connection:
        version = stored_version(database)
        if version is not None and version not in known:
            raise Refusal(
                f"database {database.name} has schema version {version}, from a newer release; this one "
                f"knows up to {SCHEMA_VERSION}. Nothing was changed. Upgrade, or restore an older backup"
            )
        config.attributes["connection"] = connection
        command.upgrade(config, "head")
