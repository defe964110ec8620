import json
from datetime import timedelta, timezone

import pytest
import sqlalchemy as sa

from advisor.field.well_tests import WellTest
from advisor.store import retention
from advisor.store.advice import NotFound
from advisor.store.store import open_store
from advisor.store.tables import blobs
from tests.support.records import (
    ADVISED,
    MINUTE,
    NOW,
    make_inputs,
    make_run,
    make_snapshot,
    save_cycle,
)


def statuses(store, now=NOW, **filters):
    return [(each.id, each.status) for each in store.advice.headlines(now, **filters)]


def count_blobs(store):
    return store.database.scalar(sa.select(sa.func.count()).select_from(blobs))


def test_a_cycle_comes_back_whole_after_a_restart(store, settings):
    tests = [WellTest(well="W1", time=NOW, lift_gas=400, oil=845.1, accepted=False, reason="outlier")]
    saved = save_cycle(store, settings, tests=tests, now=NOW.astimezone(timezone(timedelta(hours=-3))))
    with open_store(settings) as again:
        assert again.advice.latest(NOW) == saved
        assert (
            again.advice.inputs(saved.id)
            == again.cycles.latest_inputs()
            == make_inputs(make_snapshot(settings))
        )
        assert again.advice.tests_used(saved.id) == tests
        assert again.advice.settings_used(saved.id) == settings.advice_document()
        assert again.cycles.latest().stage_seconds == {"read": 0.5, "solve": 1.5}
    document = json.loads(json.dumps(saved.document()))
    assert (document["id"], document["status"], document["expires"]) == (1, "pending", "2026-03-01T07:00:00Z")
    assert {well["name"]: well["recommended"] for well in document["wells"]} == ADVISED


def test_new_advice_supersedes_but_a_failed_cycle_does_not(store, settings):
    save_cycle(store, settings)
    save_cycle(store, settings)
    failed = store.cycles.save_failed(make_run(settings), "read", "no answer\0 from \udcff")
    assert statuses(store) == [(3, "failed"), (2, "pending"), (1, "superseded")]
    assert failed.document()["cause"].startswith("no answer")
    assert store.advice.latest(NOW).id == store.cycles.latest_good().advice_id == 2
    save_cycle(store, settings, rates={})
    assert statuses(store, limit=3) == [(4, "no_change"), (3, "failed"), (2, "superseded")]
    assert statuses(store, status="superseded", before_id=2) == [(1, "superseded")]
    assert store.totals.all()["cycles"] == {"ok": 3, "failed": 1}


def test_reaffirmed_advice_keeps_its_id_and_values_and_lives_longer(store, settings):
    first = save_cycle(store, settings)
    again = save_cycle(store, settings, ADVISED | {"W1": 1299.0}, NOW + 45 * MINUTE, reaffirms=first.id)
    assert (again.id, again.recommendation) == (first.id, first.recommendation)
    assert statuses(store, NOW + 100 * MINUTE) == [(1, "pending")]
    assert store.cycles.latest_inputs().snapshot.time == NOW + 45 * MINUTE
    assert store.advice.inputs(first.id).snapshot.time == NOW


@pytest.mark.parametrize("jump", [60 * MINUTE, -10 * MINUTE])
def test_expiry_needs_no_daemon_and_is_not_undone_by_the_clock(store, settings, jump):
    save_cycle(store, settings)
    assert statuses(store, NOW + jump, status="expired") == [(1, "expired")]
    assert store.advice.pending(NOW + jump) is None
    assert store.advice.awaiting_decision(NOW + jump) == []
    store.advice.expire(NOW + jump)
    assert statuses(store) == [(1, "expired")]


def test_advice_from_a_cycle_that_a_write_overtook_is_never_offered(store, settings):
    store.state.put_plant_changed(NOW - timedelta(seconds=1))
    assert save_cycle(store, settings).status == "superseded"
    assert save_cycle(store, settings, now=NOW + MINUTE).status == "pending"


def test_a_cycle_is_stored_whole_or_not_at_all(store, settings, monkeypatch):
    save_cycle(store, settings)
    before = count_blobs(store)
    monkeypatch.setattr("advisor.store.totals.Totals.add", lambda *_, **__: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        save_cycle(store, settings, rates={"W1": 900.0}, now=NOW + MINUTE)
    assert (statuses(store), count_blobs(store), len(store.cycles.page())) == ([(1, "pending")], before, 1)


def test_unchanged_parts_are_stored_once(store, settings):
    save_cycle(store, settings)
    before = count_blobs(store)
    save_cycle(store, settings, now=NOW + MINUTE)
    assert count_blobs(store) == before + 1


def test_unknown_ids_are_named(store):
    for advice_id in (0, -1, 7, 10**30):
        with pytest.raises(NotFound, match=str(advice_id)):
            store.advice.get(advice_id, NOW)
    assert store.advice.headlines(NOW, before_id=10**30) == []


def test_retention_thins_only_old_undecided_detail(store, settings, monkeypatch):
    monkeypatch.setattr(retention, "ALWAYS_KEPT_CYCLES", 2)
    for day in range(6):
        save_cycle(store, settings, {"W1": 900.0 - day}, NOW + timedelta(days=day))
    store.advice.update(2, status="rejected")
    store.audit.append(NOW, "ana", "reject", advice_id=2)
    totals, whole = store.totals.all(), store.advice.get(1, NOW)
    assert store.apply_retention(NOW + timedelta(days=92.5)) == 3
    assert store.apply_retention(NOW + timedelta(days=9000)) == 1
    assert store.apply_retention(NOW + timedelta(days=9000)) == 0
    assert [each.id for each in store.advice.page(NOW) if each.thinned] == [4, 3, 1]
    thinned = store.advice.get(1, NOW).recommendation
    assert (thinned.wells, thinned.value) == ((), whole.recommendation.value)
    with pytest.raises(NotFound, match="no inputs are kept"):
        store.advice.inputs(1)
    assert [store.advice.inputs(kept).snapshot.time.day for kept in (2, 5, 6)] == [2, 5, 6]
    # Six bodies, three snapshots and the five parts that all share.
    assert count_blobs(store) == 14
    assert (store.totals.all(), store.audit.verify()[0]) == (totals, 1)


def test_a_cycle_request_is_taken_once(store):
    store.state.request_cycle("lock")
    store.state.request_cycle("console")
    assert [store.state.take_cycle_request() for _ in range(2)] == ["console", None]
