import sqlite3
import threading
from contextlib import closing

import pytest

from advisor.approval.restore import restore_backup
from advisor.approval.service import ApprovalService
from advisor.field.errors import InputError, Refusal
from advisor.store.backup import back_up
from advisor.store.store import open_store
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
        back_up(store.database, tmp_path / "backup.db")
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
        back_up(source.database, tmp_path / "backup.db")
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
        back_up(store.database, backup)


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
