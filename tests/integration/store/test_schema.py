import shutil
import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

import pytest
import sqlalchemy as sa
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

from advisor.approval.accounts import Accounts
from advisor.approval.restore import restore_backup
from advisor.field.errors import Refusal
from advisor.store.schema import MIGRATIONS, migrate, stored_version
from advisor.store.store import open_store
from advisor.store.tables import SCHEMA_VERSION, metadata
from tests.support.filled_database import PASSWORD
from tests.support.records import NOW, make_settings, save_cycle

FIXTURES = Path(__file__).with_name("fixtures")
VERSIONS = sorted(path.name[:4] for path in MIGRATIONS.glob("versions/*.py"))


def test_migrations_give_the_tables_that_the_code_uses(store):
    assert stored_version(store.database) == SCHEMA_VERSION == VERSIONS[-1]
    with store.database.read() as connection:
        assert compare_metadata(MigrationContext.configure(connection), metadata) == []


def test_several_may_create_the_database_at_once(settings):
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda _: open_store(settings).close(), range(4)))
    with open_store(settings) as store:
        assert save_cycle(store, settings).id == 1


def test_a_newer_database_is_refused_untouched(store, settings):
    store.database.change(sa.text("UPDATE alembic_version SET version_num = '9999'"))
    store.close()
    if file := store.database.file:
        with closing(sqlite3.connect(file)) as connection:
            connection.execute("PRAGMA journal_mode = DELETE")
    before = file and file.read_bytes()
    with pytest.raises(Refusal, match="9999, from a newer release"):
        open_store(settings)
    assert (file and file.read_bytes(), stored_version(store.database)) == (before, "9999")


def test_a_migration_that_fails_leaves_nothing_behind(store, settings, tmp_path):
    save_cycle(store, settings)
    migrations = shutil.copytree(MIGRATIONS, tmp_path / "migrations")
    (migrations / "versions/next.py").write_text(
        f"from alembic import op\nrevision, down_revision = 'next', '{SCHEMA_VERSION}'\n"
        "def upgrade():\n"
        "    op.execute('CREATE TABLE half_done (id integer)')\n"
        "    op.execute('DELETE FROM cycles')\n"
        "    op.execute('SELECT * FROM no_such_table')\n"
    )
    with pytest.raises(Refusal, match="no_such_table"):
        migrate(store.database, migrations)
    assert not sa.inspect(store.database.engine).has_table("half_done")
    assert (stored_version(store.database), len(store.cycles.page())) == (SCHEMA_VERSION, 1)


@pytest.mark.parametrize("version", VERSIONS)
def test_the_filled_database_of_each_version_opens_and_restores(version, store, settings, tmp_path):
    with closing(sqlite3.connect(tmp_path / "old.db")) as connection:
        connection.executescript((FIXTURES / f"schema_{version}.sql").read_text())
        for table in ("sessions", "tokens", "login_attempts", "locks", "steps"):
            assert connection.execute(f"SELECT count(*) FROM {table}").fetchone()[0]
    restore_backup(store, tmp_path / "old.db", NOW)
    with open_store(make_settings(tmp_path, "sqlite:///old.db")) as old:
        for opened in (old, store):
            history = opened.advice.page(NOW)
            assert [each.status for each in history[1:]] == ["failed", "no_change", "applied", "rejected"]
            assert [step.new for step in history[3].approval.steps] == [800, 900, 1300]
            assert opened.advice.inputs(2).snapshot.time == NOW
            assert opened.advice.tests_used(1)[0].oil == opened.well_tests.read()[0].oil == 845
            assert Accounts(opened).authenticate("ana", PASSWORD, NOW).role == "engineer"
            assert opened.audit.verify()[0] > 10
            assert save_cycle(opened, settings).id == 6
