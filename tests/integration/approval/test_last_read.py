"""Approval is judged against the plant as it was last read, and a revert against the wells' bounds."""

import pytest

from advisor.approval.follow_up import note_followed
from advisor.approval.last_read import note_limits
from advisor.approval.service import ApprovalService
from advisor.field.errors import Refusal
from advisor.store.tables import blobs
from tests.support.records import (
    ADVISED,
    CURRENT,
    CURVE,
    MINUTE,
    NOW,
    add_person,
    make_inputs,
    make_recommendation,
    make_run,
    make_settings,
    make_snapshot,
    restate,
    save_cycle,
)

LATER = NOW + MINUTE


def plant_with(settings, supply=3000.0, now=NOW, rates=CURRENT, **of_w1):
    snapshot = make_snapshot(settings, rates, now)
    limit = snapshot.limits[0].model_copy(update={"limit": supply, "scatter": 30.0})
    wells = (snapshot.wells[0].model_copy(update=of_w1), *snapshot.wells[1:])
    return snapshot.model_copy(update={"limits": (limit,), "wells": wells})


@pytest.fixture(params=["off", "after_approval"])
def settings(request, tmp_path, database_url):
    return make_settings(tmp_path, database_url, writes={"mode": request.param})


@pytest.fixture
def approve(store, settings):
    ana = add_person(store, "ana")
    return lambda wells=None: ApprovalService(store, settings, restate).approve(1, ana, LATER, wells).status


def fail_a_cycle(store, settings, snapshot):
    store.state.put_snapshot(snapshot)
    store.cycles.save_failed(make_run(settings, LATER), "optimize", "the simulator crashed")


pytestmark = pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"supply": 450.0}, "gas is no longer there"),
        ({"supply": 2960.0}, "40 short"),
        ({"rates": CURRENT | {"W2": 700.0}}, "W2 has moved"),
        ({"hold_reason": "shut in, says its tag"}, "W1: shut in"),
    ],
)
def test_what_a_failed_cycle_read_stops_the_approval_until_it_is_past(
    store, settings, approve, change, cause
):
    save_cycle(store, settings, snapshot=plant_with(settings))
    fail_a_cycle(store, settings, plant_with(settings, now=LATER, **change))
    with pytest.raises(Refusal, match=cause):
        approve()
    assert store.approvals.get(1) is None
    fail_a_cycle(store, settings, plant_with(settings, 2985.0, LATER))
    assert approve() == "approved"


def test_the_newest_reading_of_the_supply_counts_whoever_took_it(store, settings, approve):
    save_cycle(store, settings, snapshot=plant_with(settings))
    note_limits(store, plant_with(settings, 2800.0).limits, NOW + MINUTE / 2)
    with pytest.raises(Refusal, match="200 short"):
        approve()
    store.state.put_snapshot(plant_with(settings, now=LATER))
    assert approve() == "approved"


def test_the_cuts_of_advice_that_lacks_gas_can_still_be_chosen(store, settings, approve):
    save_cycle(store, settings, snapshot=plant_with(settings))
    fail_a_cycle(store, settings, plant_with(settings, 450.0, LATER))
    assert approve(["W2", "W3"]) == "approved"


def test_a_trips_cuts_can_be_approved_however_deep_it_has_become(store, settings, approve):
    save_cycle(store, settings, dict.fromkeys(CURRENT, 80.0), snapshot=plant_with(settings, 150.0))
    fail_a_cycle(store, settings, plant_with(settings, 0.0, LATER, hold_reason="taking no gas"))
    assert approve() == "approved"


@pytest.mark.parametrize("settings", ["off"], indirect=True)
@pytest.mark.parametrize(
    ("supply", "keyed_in", "status"),
    [
        (2985.0, {}, "approved"),
        (1800.0, {}, "expired"),
        (1800.0, {"W2": ADVISED["W2"]}, "partly_applied"),
        (1800.0, {"W1": ADVISED["W1"]}, "approved"),
    ],
)
def test_increases_are_no_longer_to_be_keyed_in_once_their_gas_has_gone(
    store, settings, approve, supply, keyed_in, status
):
    save_cycle(store, settings, snapshot=plant_with(settings))
    approve()
    note_followed(store, settings, plant_with(settings, supply, LATER, CURRENT | keyed_in), LATER)
    advice = store.advice.get(1, LATER)
    assert advice.status == status
    assert status == "approved" or "Raise no more wells: the gas is no longer there" in advice.reason


def test_reaffirmed_advice_shows_the_newest_warnings_and_keeps_no_others(store, settings, approve):
    first, snapshot = save_cycle(store, settings), make_snapshot(settings)
    sizes = []
    for warnings in (("W2: its permissive is bad",), ("W3: its mode is bad",), ()):
        newer = make_recommendation(snapshot, ADVISED).model_copy(update={"warnings": warnings})
        store.cycles.save(make_run(settings), newer, make_inputs(snapshot), (), settings, reaffirms=first.id)
        assert store.advice.pending(NOW).document()["warnings"] == list(warnings)
        sizes.append(len(store.database.rows(blobs.select())))
    assert store.advice.pending(NOW).id == first.id and len(set(sizes)) == 1
    assert approve() == "approved"


def revert_with(store, tmp_path, rates, of_well, **of_state):
    wells = [{"name": name, "min_rate": 80, "max_rate": 4000, "curve": CURVE} for name in CURRENT]
    settings = make_settings(tmp_path, wells=[wells[0] | of_well, *wells[1:]])
    service, ana = ApprovalService(store, settings, restate), add_person(store, "ana")
    save_cycle(store, settings, rates, snapshot=plant_with(settings, 4000.0, **of_state))
    service.approve(1, ana, NOW)
    note_followed(store, settings, make_snapshot(settings, CURRENT | rates), NOW)
    return service.propose_revert(1, ana, NOW).recommendation


@pytest.mark.parametrize(
    ("advised", "of_well", "of_state", "back", "warning"),
    [
        (500.0, {"max_rate": 900}, {}, 900, "its max_rate is 900"),
        (500.0, {}, {"setpoint_max": 950.0}, 950, "range is 950"),
        (1300.0, {"min_rate": 1100}, {}, 1100, "its min_rate is 1,100"),
        (500.0, {"max_move": 100}, {}, 1000, "max_move of 100"),
    ],
)
def test_a_revert_stops_at_a_wells_bounds_and_says_so(
    store, tmp_path, advised, of_well, of_state, back, warning
):
    proposal = revert_with(store, tmp_path, {"W1": advised, "W2": 800.0}, of_well, **of_state)
    assert {well.name: well.recommended for well in proposal.moves} == {"W1": back, "W2": 1000}
    (said,) = proposal.warnings
    assert said.startswith("W1") and warning in said


@pytest.mark.parametrize("advised", [900.0, 950.0])
def test_a_revert_with_no_room_at_all_is_refused(store, tmp_path, advised):
    with pytest.raises(Refusal, match="W1 cannot go back to 1,000 Mscf/d: its max_rate is 900"):
        revert_with(store, tmp_path, {"W1": advised}, {"max_rate": 900})
