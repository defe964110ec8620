from contextlib import ExitStack

import pytest
import sqlalchemy as sa
from pydantic import ValidationError

from advisor.settings.database import DatabaseSettings
from advisor.store import postgres as sessions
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


def test_fields_in_two_schemas_lead_and_write_side_by_side(postgres, tmp_path):
    urls = postgres.new_schema(), postgres.new_schema(), postgres.url("postgres")
    north, south, public = (make_settings(tmp_path, url) for url in urls)
    with ExitStack() as stack:
        leaders = [stack.enter_context(open_store(one)) for one in (north, south, public)]
        assert [store.leadership.acquire() for store in leaders] == [True] * 3
        for store in leaders:
            stack.enter_context(store.leadership.fenced())
        assert [save_cycle(store, north).id for store in leaders] == [1] * 3
        assert len({store.database.side_file("x") for store in leaders}) == 3
        # The same tables by another path are the same field.
        roundabout = make_settings(tmp_path, urls[0].replace("%3D", "%3Dnone,"))
        assert not stack.enter_context(open_store(roundabout)).leadership.acquire()


def test_a_commit_outlives_a_crash_of_a_server_that_does_not_wait_for_its_disk(postgres, tmp_path):
    settings = make_settings(tmp_path, postgres.new_database())
    postgres.execute(
        f"ALTER DATABASE {settings.database.url.rpartition('/')[2]} SET synchronous_commit = off"
    )
    with open_store(settings) as store:
        with postgres.frozen("walwriter"):
            store.state.put("intent", "W1")
            postgres.crash()
        postgres.start()
        assert store.state.get("intent") == "W1"


def test_a_frozen_server_is_given_up_and_found_again(postgres, tmp_path, monkeypatch):
    monkeypatch.setattr(sessions, "_PING_PATIENCE_S", 0.3)
    monkeypatch.setattr(sessions, "_QUERY_PATIENCE_S", 1.5)
    with open_store(make_settings(tmp_path, postgres.new_database() + "?connect_timeout=2")) as store:
        assert store.leadership.acquire()
        store.database.scalar(sa.text("SELECT pg_sleep(0.6)"))
        with ExitStack() as thaw:
            with pytest.raises(DatabaseFailure, match=r"not answered for 1\.5 s"), store.transaction():
                thaw.enter_context(postgres.frozen())
                store.state.put("lost", 1)
            assert not store.leadership.is_leader()
            with pytest.raises(DatabaseFailure, match="timeout"):
                store.ping()
        wait_for(store.leadership.acquire)
        assert store.state.get("lost") is None
