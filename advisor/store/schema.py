"""The schema's versions, and the migrations between them."""

from pathlib import Path

import sqlalchemy as sa

from advisor.field.errors import Refusal
from advisor.store.database import Database
from advisor.store.tables import SCHEMA_VERSION

MIGRATIONS = Path(__file__).with_name("migrations")


def stored_version(database: Database) -> str | None:
    with database.read() as connection:
        if not sa.inspect(connection).has_table("alembic_version"):
            return None
        version: str | None = connection.scalar(sa.text("SELECT version_num FROM alembic_version"))
        return version


def known_version(database: Database, migrations: Path = MIGRATIONS) -> str | None:
    """Refuses one that this release has no migration for. None is an empty database."""
    version = stored_version(database)
    if version not in (None, *(file.name.partition("_")[0] for file in migrations.glob("versions/*.py"))):
        raise Refusal(
            f"database {database.name} has schema version {version}, from a newer release; this one "
            f"knows up to {SCHEMA_VERSION}. Nothing was changed. Upgrade, or run that release's "
            "`advisor downgrade`"
        )
    return version


def migrate(database: Database, migrations: Path = MIGRATIONS, to: str = "head") -> None:
    """All steps are one transaction, and two processes that start together take turns."""
    # Alembic is slow to import and seldom needed.
    from alembic import command
    from alembic.config import Config

    config = Config()
    config.set_main_option("script_location", str(migrations).replace("%", "%%"))
    with database.write() as connection:
        known_version(database, migrations)
        database.allow_long_work()
        config.attributes["connection"] = connection
        command.upgrade(config, to)
