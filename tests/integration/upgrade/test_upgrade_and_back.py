"""The database's side of an upgrade and of going back. The earlier release is the real one, from git."""

import json
import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import psycopg
import pytest
import tomli_w

from advisor.field.errors import InputError, Refusal
from advisor.service.backups import downgrade, make_checked_backup
from advisor.settings.load import load_settings
from advisor.store import upgrade
from advisor.store.database import AdvisoryLock
from advisor.store.schema import stored_version
from advisor.store.store import open_store
from advisor.store.tables import SCHEMA_VERSION
from tests.support.cli import run_advisor
from tests.support.records import add_person
from tests.support.release_0_1_0 import OldField, run_0_1_0


@pytest.fixture
def old(tmp_path):
    (tmp_path / "old").mkdir()
    return OldField("curves", tmp_path / "old")


def rows_of(file):
    with closing(sqlite3.connect(file)) as connection:
        return sorted(line for line in connection.iterdump() if not line.startswith('INSERT INTO "sessions"'))


def kept_copies(old):
    return list(old.folder.glob("advisor.db.before-*"))


def test_a_backup_by_this_release_leaves_an_earlier_database_as_it_is(old):
    database, before = old.folder / "advisor.db", (old.folder / "advisor.db").read_bytes()
    run_advisor("backup", old.folder / "new.db", "-c", old.config)
    assert (database.read_bytes(), kept_copies(old)) == (before, [])
    assert rows_of(old.folder / "new.db") == rows_of(old.folder / "backup.db")


def test_several_may_upgrade_at_once_and_one_copy_is_kept(old):
    settings = load_settings(old.config)
    with ThreadPoolExecutor(3) as pool:
        list(pool.map(lambda _: open_store(settings).close(), range(3)))
    (kept,) = kept_copies(old)
    assert rows_of(kept) == rows_of(old.folder / "backup.db")
    assert kept.stat().st_mode & 0o077 == 0


def test_no_upgrade_without_its_copy_or_under_the_earlier_daemon(old, monkeypatch):
    settings = load_settings(old.config)
    with open_store(settings, upgrade=False) as earlier:
        earlier.leadership.acquire()
        with pytest.raises(Refusal, match="not upgraded: a daemon is running"):
            open_store(settings)
        earlier.leadership.release()
        monkeypatch.setattr(upgrade, "_BEFORE_UPGRADE", "lock/in-a-file")
        with pytest.raises(Refusal, match="not upgraded: cannot write in"):
            open_store(settings)
        assert stored_version(earlier.database) == "0001"


def test_going_back_is_refused_whole_or_done_whole(old, monkeypatch):
    settings = load_settings(old.config)
    with open_store(settings) as store, open_store(settings) as daemon:
        add_person(store, "newcomer")
        make_checked_backup(settings, store.database, old.folder / "new.db", old.now)
        with pytest.raises(InputError, match="not from an earlier release"):
            downgrade(settings, store.database, old.folder / "new.db", old.now)
        daemon.leadership.acquire()
        with pytest.raises(Refusal, match="a daemon is running"):
            downgrade(settings, store.database, old.folder / "backup.db", old.now)
        daemon.leadership.release()
        monkeypatch.setattr(upgrade, "copy_rows", lambda *_: 1 / 0)
        with pytest.raises(ZeroDivisionError):
            downgrade(settings, store.database, old.folder / "backup.db", old.now)
        assert stored_version(store.database) == SCHEMA_VERSION and store.users.get("newcomer")


def test_on_postgresql_there_and_back(old, postgres, source_of_0_1_0):
    """tests/e2e/test_installation.py does it on SQLite, with wheels and running daemons."""

    def earlier(*arguments, **options):
        return run_0_1_0(source_of_0_1_0, *arguments, "-c", old.config, **options)

    url = postgres.new_schema()
    old.config.write_text(tomli_w.dumps(old.document | {"database": {"url": url}}))
    earlier("restore", old.folder / "backup.db")
    settings = load_settings(old.config)
    with psycopg.connect(url) as earlier_daemon:
        earlier_daemon.execute(f"SELECT pg_advisory_xact_lock({AdvisoryLock.LEADER.database_key})")
        with pytest.raises(Refusal, match="a daemon is running"):
            open_store(settings)
    with open_store(settings) as store:
        add_person(store, "newcomer")
    assert "from a newer release" in earlier("show", 1, status=1).stderr

    said = run_advisor("downgrade", "-c", old.config).stdout
    assert any("newcomer" in line for line in rows_of(said.rpartition("kept in ")[2].rstrip(".\n")))
    assert json.loads(earlier("show", 1, "--json").stdout) == old.answers["/api/v1/recommendations/1"]
    earlier("user", "add", "newcomer", "--role", "viewer", "--password-stdin", stdin="made-up password\n")
    assert "intact" in earlier("audit", "verify").stdout
