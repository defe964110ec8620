from datetime import timedelta

import pytest

from advisor.field.well_tests import WellTest
from advisor.store.database import DatabaseFailure
from advisor.store.store import open_store
from advisor.store.well_tests import Changes
from tests.support.records import NOW, make_settings

DAY = timedelta(days=1)


def made_up(day=0, well="W1", **values):
    return WellTest(
        well=well, time=NOW + day * DAY, **{"lift_gas": 400, "oil": 800, "source": "historian"} | values
    )


def test_late_and_corrected_tests_land_once(store):
    tests = store.well_tests
    assert tests.upsert([made_up(2), made_up(2)], NOW, dry_run=True) == Changes(added=1)
    assert tests.read() == []
    tests.upsert([made_up(2), made_up(3)], NOW)
    latest = [made_up(0), made_up(2, oil=810, water=5), made_up(3)]
    assert tests.upsert(latest, NOW) == Changes(added=1, corrected=1, unchanged=1)
    assert tests.read() == latest
    assert tests.read(NOW + DAY) == latest[1:]
    assert tests.page(limit=1, offset=1) == [latest[1]]


def test_an_import_is_all_or_nothing(store):
    broken = made_up(1).model_copy(update={"oil": None})
    with pytest.raises(DatabaseFailure):
        store.well_tests.upsert([made_up(0), broken], NOW)
    assert store.well_tests.read() == []


def test_only_historian_tests_of_the_wells_and_window_read_are_withdrawn(store):
    kept = [made_up(0), made_up(2, well="W2"), made_up(3, source="file"), made_up(4)]
    store.well_tests.upsert([*kept, made_up(2)], NOW)
    assert store.well_tests.withdraw_vanished([made_up(4)], {"W1": NOW + DAY, "W3": NOW}, NOW + 5 * DAY) == 1
    assert store.well_tests.read() == kept


def test_an_overrule_survives_reading_again_but_not_a_correction(store):
    tests = store.well_tests
    tests.upsert([made_up()], NOW)
    tests.overrule("W1", NOW, "reject")
    tests.upsert([made_up()], NOW)
    tests.withdraw_vanished([], {"W1": NOW}, NOW)
    assert tests.upsert([made_up()], NOW) == Changes(added=1)
    # A cycle that read the test before the overrule.
    tests.record_verdicts([made_up(reason="fine")])
    assert [(test.overruled, test.accepted) for test in tests.read()] == [("reject", False)]
    tests.upsert([made_up(oil=700)], NOW)
    assert tests.read() == [made_up(oil=700)]
    assert "was corrected" in store.audit.page()[0].outcome


def test_verdicts_are_kept_through_a_second_import(store):
    store.well_tests.upsert([made_up()], NOW)
    store.well_tests.record_verdicts([made_up(accepted=False, reason="outlier")])
    store.well_tests.upsert([made_up(source="file")], NOW)
    assert store.well_tests.read() == [made_up(accepted=False, reason="outlier")]


def test_the_historian_does_not_undo_a_correction_from_a_file(store):
    for test in (made_up(), made_up(oil=750, source="file"), made_up()):
        store.well_tests.upsert([test], NOW)
    assert store.well_tests.get("W1", NOW).oil == 750


def test_changing_units_converts_and_changes_nothing_stored(store, database_url, tmp_path):
    original = made_up(lift_gas=1000, oil=1000, manifold_pressure=100)
    store.well_tests.upsert([original], NOW)
    with open_store(make_settings(tmp_path, database_url, field={"units": "metric"})) as metric:
        (test,) = metric.well_tests.read()
        assert (test.lift_gas, test.oil, test.manifold_pressure) == pytest.approx(
            (28262.4, 158.987, 6.89476), rel=1e-5
        )
        assert metric.well_tests.upsert([test], NOW) == Changes(unchanged=1)
        metric.well_tests.record_verdicts([test.model_copy(update={"reason": "old"})])
    assert store.well_tests.read() == [original.model_copy(update={"reason": "old"})]
