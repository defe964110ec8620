import pytest
import sqlalchemy as sa
from pydantic import ValidationError

from advisor.settings.database import DatabaseSettings
from advisor.store.database import DatabaseFailure
from advisor.store.leadership import NotLeader
from advisor.store.store import open_store
from tests.support.records import NOW, make_settings, save_cycle
from tests.support.waiting import free_port, wait_for


def test_a_relative_path_starts_at_the_settings_folder(tmp_path):
    open_store(make_settings(tmp_path / "100% ç?", "sqlite:///data/a.db")).close()
    assert (tmp_path / "100% ç?/data/a.db").stat().st_mode & 0o007 == 0


@pytest.mark.parametrize(
    "url", ["advisor.db", "sqlite://", "sqlite:///:memory:", "sqlite://a.db", "mysql://h/d"]
)
def test_unusable_urls_are_settings_errors(url):
    with pytest.raises(ValidationError):
        DatabaseSettings(url=url)


def test_a_file_that_is_no_database_is_named_and_left_alone(tmp_path):
    (tmp_path / "advisor.db").write_text("notes " * 100)
    with pytest.raises(DatabaseFailure, match=r"advisor\.db: file is not a database"):
        open_store(make_settings(tmp_path))
    assert (tmp_path / "advisor.db").read_text() == "notes " * 100


def test_a_full_disk_is_named_and_loses_nothing(tmp_path):
    settings = make_settings(tmp_path)
    with open_store(settings) as store:
        save_cycle(store, settings)
        with pytest.raises(DatabaseFailure, match="disk is full"), store.transaction():
            store.database.scalar(sa.text("PRAGMA max_page_count = 1"))
            store.state.put("large", "x" * 100_000)
        assert store.advice.latest(NOW).id == 1


def test_the_password_comes_from_a_secret_and_is_in_no_message(postgres, tmp_path, monkeypatch):
    postgres.execute("CREATE ROLE guarded LOGIN PASSWORD 'p@ss/w:rd'")
    postgres.execute("CREATE DATABASE guarded OWNER guarded")
    settings = make_settings(
        tmp_path, database={"url": postgres.url("guarded", "guarded"), "password": {"env": "SECRET"}}
    )
    monkeypatch.setenv("SECRET", "p@ss/w:rd")
    open_store(settings).close()
    monkeypatch.setenv("SECRET", "hunter22")
    in_url = make_settings(tmp_path, f"postgresql://u:hunter22@127.0.0.1:{free_port()}/d?password=hunter22")
    for wrong, cause in ((settings, "password authentication failed"), (in_url, "refused")):
        with pytest.raises(DatabaseFailure, match=cause) as raised:
            open_store(wrong)
        assert "hunter22" not in f"{raised.value} {wrong!r}"


def test_a_database_restart_is_survived_and_starts_a_new_term(postgres, tmp_path):
    settings = make_settings(tmp_path, postgres.new_database())
    with open_store(settings) as store:
        assert store.leadership.acquire()
        save_cycle(store, settings)
        postgres.stop()
        try:
            for call in (store.ping, store.leadership.acquire):
                with pytest.raises(DatabaseFailure, match="refused"):
                    call()
        finally:
            postgres.start()
        assert save_cycle(store, settings).id == 2
        assert (store.leadership.acquire(), store.leadership.term) == (True, 2)


def test_a_second_daemon_on_sqlite_is_refused_until_the_first_ends(tmp_path):
    with open_store(make_settings(tmp_path)) as first, open_store(make_settings(tmp_path)) as second:
        assert first.leadership.acquire() and first.leadership.acquire()
        with pytest.raises(NotLeader, match="another daemon is already running"):
            second.leadership.acquire()
        first.leadership.release()
        assert second.leadership.acquire()


def test_on_postgresql_the_standby_takes_over_and_the_old_leader_is_fenced(postgres, tmp_path):
    settings = make_settings(tmp_path, postgres.new_database())
    with open_store(settings) as first, open_store(settings) as second:
        assert (first.leadership.acquire(), second.leadership.acquire()) == (True, False)
        postgres.execute("SELECT pg_terminate_backend(pid) FROM pg_locks WHERE locktype = 'advisory'")
        wait_for(second.leadership.acquire)
        with pytest.raises(NotLeader), first.leadership.fenced():
            save_cycle(first, settings)
        with second.leadership.fenced():
            assert save_cycle(second, settings).id == 1
        assert not first.leadership.acquire()
