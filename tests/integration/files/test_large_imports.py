"""An import of many packs is all or nothing, and a cycle reads only the tests that can count."""

from datetime import UTC, datetime, timedelta

import pytest

from advisor.model.screening.screen import screen_tests
from advisor.service import usable_tests
from advisor.service.import_tests import import_tests
from advisor.service.usable_tests import stored_tests
from advisor.settings.load import parse_settings
from advisor.settings.tables.options import ImportOptions
from advisor.store import staged_import, well_tests
from advisor.store.staged_import import StagedImport, finish_imports
from advisor.store.store import open_store
from advisor.store.tables import state
from tests.support.well_files import field_document

NOW = datetime(2026, 6, 1, tzinfo=UTC)


@pytest.fixture
def settings(tmp_path, monkeypatch):
    monkeypatch.setattr(staged_import, "_TESTS_IN_A_PACK", 4)
    document = field_document(["W1", "W2"])
    document["wells"][0]["former_names"] = ["Old 1"]
    return parse_settings(document, tmp_path)


@pytest.fixture
def store(settings):
    with open_store(settings) as store:
        yield store


def take(store, settings, days_ago, wells=("W1", "W2")):
    rows = [f"{well},{NOW - timedelta(days)},{400 + days % 7},800" for well in wells for days in days_ago]
    content = "\n".join(["well,time,lift_gas,oil", *rows]).encode()
    return import_tests(store, settings, content, "t.csv", ImportOptions(), NOW, dry_run=False)


def interrupt(*_):
    raise KeyboardInterrupt


@pytest.mark.parametrize(("cut_at", "stored"), [("commit", 0), ("finish", 20)])
def test_an_import_that_is_cut_short_ends_as_all_or_nothing(store, settings, monkeypatch, cut_at, stored):
    monkeypatch.setattr(StagedImport, cut_at, interrupt)
    with pytest.raises(KeyboardInterrupt):
        take(store, settings, range(10))
    finish_imports(store.database, store.well_tests)
    assert len(store.well_tests.read()) == stored
    assert not store.database.rows(state.select().where(state.c.key.startswith("import")))


def test_the_packs_of_a_killed_import_are_never_seen_and_are_cleared_away(store, settings, monkeypatch):
    monkeypatch.setattr(StagedImport, "commit", interrupt)
    monkeypatch.setattr(StagedImport, "discard", lambda _: None)
    with pytest.raises(KeyboardInterrupt):
        take(store, settings, range(10))
    packs = state.select().where(state.c.key.startswith("import"))
    finish_imports(store.database, store.well_tests)
    assert store.database.rows(packs) and not store.well_tests.read()
    monkeypatch.setattr(staged_import, "_ABANDONED_S", -1)
    finish_imports(store.database, store.well_tests)
    assert not store.database.rows(packs) and not store.well_tests.read()


def test_an_old_test_is_read_until_it_is_rejected_or_while_an_engineer_accepts_it(store, settings):
    take(store, settings, [1, 729, 800, 900], ["W1"])
    store.well_tests.overrule("W1", NOW - timedelta(900), "accept")
    later = NOW + timedelta(5)

    def ages():
        return [(NOW - test.time).days for test in stored_tests(settings, store, later)]

    assert ages() == [900, 729, 1]
    store.well_tests.record_verdicts(screen_tests(settings, stored_tests(settings, store, later), later))
    assert ages() == [900, 1]
    assert store.well_tests.get("W1", NOW - timedelta(729)).reason.startswith("too old")


def test_only_a_wells_newest_tests_are_read_and_a_listing_has_them_all(store, settings, monkeypatch):
    monkeypatch.setattr(usable_tests, "_MOST_TESTS", 6)
    monkeypatch.setattr(well_tests, "_ROWS_AT_ONCE", 4)
    take(store, settings, range(9), ["old-1", "W2", "W9"])
    tests = stored_tests(settings, store, NOW)
    assert [(NOW - test.time).days for test in tests if test.well == "W1"] == [2, 1, 0]
    assert sum(test.well == "W9" for test in tests) == 9
    assert list(store.well_tests.oldest_first()) == store.well_tests.read() != []
