import sqlite3
import threading
from contextlib import closing

import pytest
import sqlalchemy as sa

from advisor.approval.restore import restore_backup
from advisor.approval.service import ApprovalService
from advisor.field.errors import InputError, Refusal
from advisor.service.backups import last_backup, make_checked_backup
from advisor.store.audit import BrokenTrail
from advisor.store.store import open_store
from advisor.store.tables import metadata
from tests.support.records import NOW, add_person, make_settings, restate, save_cycle
from tests.support.waiting import wait_for


def test_a_backup_taken_amid_cycles_is_one_moment(store, settings, tmp_path):
    stop = threading.Event()

    def run_cycles():
        while not stop.wait(0.002):
            save_cycle(store, settings)

    daemon = threading.Thread(target=run_cycles)
    daemon.start()
    try:
        wait_for(store.cycles.latest)
        make_checked_backup(settings, store.database, tmp_path / "backup.db", NOW)
    finally:
        stop.set()
        daemon.join()
    with open_store(make_settings(tmp_path, "sqlite:///new.db")) as restored:
        restore_backup(restored, tmp_path / "backup.db", NOW)
        history = restored.advice.page(NOW, limit=10_000)
        assert (
            0
            < len(history)
            == len(restored.cycles.page(limit=10_000))
            == restored.totals.all()["cycles"]["ok"]
        )
        assert history[0].recommendation == store.advice.latest(NOW).recommendation


@pytest.fixture
def backup(tmp_path):
    settings = make_settings(tmp_path, "sqlite:///source.db", writes={"mode": "after_approval"})
    with open_store(settings) as source:
        ApprovalService(source, settings, restate).approve(
            save_cycle(source, settings).id, add_person(source, "ana"), NOW
        )
        make_checked_backup(settings, source.database, tmp_path / "backup.db", NOW)
    return tmp_path / "backup.db"


def test_a_restored_approval_is_never_carried_out(store, backup):
    before = backup.read_bytes()
    restore_backup(store, backup, NOW)
    assert store.advice.get(1, NOW).approval.state == "lapsed"
    assert [entry.action for entry in store.audit.page(limit=2)] == ["lapsed", "restore"]
    assert backup.read_bytes() == before


def test_nothing_is_ever_overwritten(store, settings, backup):
    save_cycle(store, settings)
    totals = store.totals.all()
    with pytest.raises(Refusal, match="not empty"):
        restore_backup(store, backup, NOW)
    assert (store.advice.get(1, NOW).status, store.totals.all()) == ("pending", totals)
    with pytest.raises(InputError, match="already exists"):
        make_checked_backup(settings, store.database, backup, NOW)


def test_no_restore_under_a_running_daemon(store, settings, backup):
    with open_store(settings) as daemon:
        daemon.leadership.acquire()
        with pytest.raises(Refusal, match="daemon is"):
            restore_backup(store, backup, NOW)


def test_an_unsound_backup_is_refused_and_changes_nothing(store, backup):
    whole = backup.read_bytes()
    for content in (b"", b"well,time\n" * 100, whole[: len(whole) // 2]):
        backup.write_bytes(content)
        with pytest.raises(InputError, match=r"backup\.db"):
            restore_backup(store, backup, NOW)
    for sql, finding in [
        ("DROP TRIGGER audit_update; UPDATE audit SET well = 'W9'", "audit trail is broken"),
        ("UPDATE alembic_version SET version_num = '9999'", "newer release"),
    ]:
        backup.write_bytes(whole)
        with closing(sqlite3.connect(backup)) as connection:
            connection.executescript(sql)
        with pytest.raises(Refusal, match=finding):
            restore_backup(store, backup, NOW)
    assert store.advice.headlines(NOW) == []


def test_a_backup_changes_no_row_and_notes_its_time(store, settings, tmp_path):
    def rows():
        return [store.database.rows(table.select()) for table in metadata.sorted_tables]

    save_cycle(store, settings)
    before = rows()
    assert last_backup(store.database) is None
    make_checked_backup(settings, store.database, tmp_path / "backup.db", NOW)
    assert (rows(), last_backup(store.database)) == (before, NOW)
    assert not list(tmp_path.glob(".advisor-*"))


def tamper(store, *statements):
    unguard = ["DROP TRIGGER audit_update", "DROP TRIGGER audit_delete"]
    for statement in (
        *(unguard if store.database.file else ["DROP TRIGGER audit_append_only ON audit"]),
        *statements,
    ):
        store.database.change(sa.text(statement))


@pytest.mark.parametrize(
    "damage",
    [
        "UPDATE audit SET well = 'W9' WHERE id = 2",
        "DELETE FROM audit WHERE id = 2",
        "DELETE FROM audit WHERE id = (SELECT max(id) FROM audit)",
        "DELETE FROM state WHERE key = 'audit_head'",
    ],
)
def test_a_broken_trail_fails_the_backup_and_restores_only_when_accepted(store, settings, tmp_path, damage):
    for name in ("ana", "bo", "cy"):
        add_person(store, name)
        store.audit.append(NOW, name, "unlock", well="W1")
    tamper(store, damage)
    with pytest.raises(Refusal, match=r"backup\.db was written, but .* the audit trail is broken"):
        make_checked_backup(settings, store.database, tmp_path / "backup.db", NOW)
    assert last_backup(store.database) is None

    with open_store(make_settings(tmp_path, "sqlite:///new.db")) as restored:
        with pytest.raises(Refusal, match="--accept-broken-trail"):
            restore_backup(restored, tmp_path / "backup.db", NOW)
        restore_backup(restored, tmp_path / "backup.db", NOW, accept_broken_trail=True)
        assert restored.users.get("cy")
        assert [entry.action for entry in restored.audit.page(limit=2)] == ["restore", "accept_broken_trail"]
        # Backups are good again, though the break is not hidden, and a later one is not let through.
        make_checked_backup(settings, restored.database, tmp_path / "good.db", NOW)
        with pytest.raises(BrokenTrail):
            restored.audit.verify()
        tamper(restored, "UPDATE audit SET well = 'W8' WHERE id = 1")
        with pytest.raises(Refusal, match="changed again"):
            make_checked_backup(settings, restored.database, tmp_path / "bad.db", NOW)


@pytest.mark.parametrize(
    ("damage", "finding"),
    [
        ("UPDATE cycles SET started = 'noon'", "cycles is damaged"),
        ("UPDATE blobs SET data = x'00'", "trial restore failed.*document . is damaged"),
    ],
)
def test_other_damage_that_a_restore_would_meet_fails_the_backup(backup, tmp_path, damage, finding):
    settings = make_settings(tmp_path, "sqlite:///source.db")
    with open_store(settings) as source:
        source.database.change(sa.text(damage))
        with pytest.raises(Refusal, match=finding):
            make_checked_backup(settings, source.database, tmp_path / "second.db", NOW)
