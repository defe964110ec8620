"""Every claim is judged by the server's own write log."""

import pytest

from advisor.approval.lapse import uptime_s
from advisor.approval.operator_actions import OperatorActions
from advisor.store.database import DatabaseFailure
from tests.support.opcua_servers import tag
from tests.support.records import MINUTE
from tests.support.waiting import wait_for
from tests.support.write_rig import IN_ORDER, rig_settings

BAD = "BadSensorFailure"
# What the plant is judged by does not depend on the database.
on_sqlite = pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)


def test_approved_values_are_written_once_decreases_first_and_can_be_undone(rig, plant):
    advice_id = rig.advise()
    rig.poll()
    assert plant.writes == []
    rig.approval_service.approve(advice_id, rig.ana, rig.now())
    for _ in range(2):
        rig.poll()
        rig.restart()
    assert plant.applied() == IN_ORDER
    assert not any(write.timestamped for write in plant.writes)
    assert (rig.advice().status, rig.store.state.take_cycle_request()) == ("applied", "write")
    assert {entry.unit for entry in rig.store.audit.page() if entry.well} == {"Mscf/d"}
    actions = [entry.action for entry in reversed(rig.store.audit.page())]
    assert actions == ["approve"] * 3 + ["begin"] + ["write_intent", "write"] * 3 + ["applied"]
    back = rig.approval_service.propose_revert(advice_id, rig.ana, rig.now())
    rig.poll()
    assert len(plant.writes) == 3
    rig.approval_service.approve(back.id, rig.ana, rig.now())
    rig.poll()
    assert plant.applied()[3:] == [("W1.SP", 1000), ("W3.SP", 1000), ("W2.SP", 1000)]
    assert rig.store.totals.all()["writes"] == {"applied": 6}


@on_sqlite
@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (("W1.SP", 1030.0), "W1 has moved from 1000 to 1030"),
        (("W2.SP", 800.0), "W2 has moved"),
        (("W3.SP", 1100.0), "gas is no longer there"),
        (("W2.SP", 1000.0, BAD), "bad quality"),
        (("W1.Flow", 1000.0, BAD), "bad quality"),
        (("W3.Flow", 1500.0), "gas is no longer there"),
        (("W1.Flow", 0.0), "shut in"),
        (("Gas", 2900.0), "gas is no longer there"),
        (("Gas", 3000.0, BAD), "limit is unknown"),
        (("Permit", False), "says no"),
        (("W1.Auto", False), "says no"),
    ],
)
def test_the_whole_change_is_refused_if_the_plant_has_changed(make_rig, plant, change, cause):
    rig = make_rig(meters=True)
    rig.approve({"W1": 1200.0, "W2": 800.0})
    plant.set(*change)
    rig.poll()
    assert (plant.writes, rig.advice().status, rig.steps()) == ([], "failed", ["not_attempted"] * 2)
    assert cause in rig.advice().reason


@on_sqlite
def test_group_limits_and_fallen_water_limits_are_checked(make_rig, plant):
    plant.add("Header", 2300.0)
    plant.set("Gas", 4000.0)
    rig = make_rig(groups=[{"name": "a", "wells": ["W1", "W2"], "lift_gas": {"tag": tag("Header")}}])
    for node, figure, cause in (
        ("Header", 2200.0, "a.lift_gas is 2,200"),
        ("Water", 3100.0, "water has fallen"),
    ):
        advice_id, before = rig.approve({"W1": 1300.0}), plant.value(node)
        plant.set(node, figure)
        rig.poll()
        plant.set(node, before)
        assert cause in rig.advice(advice_id).reason
    assert plant.writes == []


@on_sqlite
def test_cuts_are_written_even_when_still_more_gas_has_gone(rig, plant):
    rig.approve({"W2": 500.0})
    plant.set("Gas", 1000.0)
    rig.poll()
    assert plant.applied() == [("W2.SP", 500)]


@on_sqlite
@pytest.mark.parametrize(
    ("intervene", "cause"),
    [
        (lambda rig, plant: plant.set("Gas", 2900.0), "gas is no longer there"),
        (lambda rig, plant: plant.set("Gas", 3000.0, BAD), "can no longer be read"),
        (lambda rig, plant: plant.set("W2.SP", 1000.0), "W2 has moved from 800 to 1000"),
        (lambda rig, plant: plant.set("Permit", False), "says no"),
        (
            lambda rig, plant: OperatorActions(rig.store, rig.settings).lock("W1", rig.ana, "no", rig.now()),
            "locked W1",
        ),
        (lambda rig, plant: rig.store.users.update("ana", disabled=True), "ana is disabled"),
        (lambda rig, plant: rig.store.state.beat("other", rig.now()), "reloaded"),
        (lambda rig, plant: rig.stop.set(), "daemon was stopped"),
    ],
)
def test_a_change_during_the_sequence_stops_it(rig, plant, intervene, cause):
    rig.approve()
    plant.on_write = lambda name, _: name == "W3.SP" and intervene(rig, plant)
    rig.poll()
    assert (plant.applied(), rig.steps()) == (IN_ORDER[:2], ["applied", "applied", "not_attempted"])
    assert rig.advice().status == "partly_applied"
    assert cause in rig.advice().reason


@on_sqlite
@pytest.mark.parametrize(
    ("fault", "state", "read_back"),
    [
        ("BadNotWritable", "not_applied", None),
        ("BadTimeout", "not_applied", 1000),
        ("ignore", "not_applied", 1000),
        ("clamp", "unknown", 450),
        ("drop", "not_applied", 1000),
        ("apply-then-drop", "applied", 900),
    ],
)
def test_the_first_failure_ends_the_sequence_and_nothing_is_sent_again(rig, plant, fault, state, read_back):
    rig.approve()
    plant.fail_write("W3.SP", fault)
    for _ in range(2):
        rig.poll()
        rig.restart()
    assert [write.name for write in plant.writes] == ["W2.SP", "W3.SP"]
    assert (rig.advice().status, rig.steps()) == ("partly_applied", ["applied", state, "not_attempted"])
    assert rig.advice().approval.steps[1].read_back == read_back


def test_a_write_that_lands_after_its_time_out_is_allowed_for_and_recorded(make_rig, plant):
    rig = make_rig(historian={"timeout": "3s"})
    rig.approve()
    plant.fail_write("W1.SP", "stall")
    rig.poll()
    assert rig.steps() == ["applied", "applied", "not_applied"]
    # The gas that W1 may yet take is not given to another well.
    other = rig.approve({"W2": 1100.0})
    rig.poll()
    assert "gas is no longer there" in rig.advice(other).reason
    plant.release_stalled()
    wait_for(lambda: plant.applied() == IN_ORDER)
    rig.restart()
    rig.poll()
    assert (rig.advice().status, len(plant.writes), rig.store.approvals.in_doubt()) == ("applied", 3, [])


@on_sqlite
def test_an_outcome_that_cannot_be_read_is_unknown_until_it_can(rig, plant):
    rig.approve()
    plant.on_write = lambda name, value: plant.set(name, value, BAD)
    rig.poll()
    assert rig.steps() == ["unknown", "not_attempted", "not_attempted"]
    assert "Check W2 in the control system" in rig.advice().reason
    plant.set("W2.SP", 800.0)
    rig.restart()
    rig.poll()
    assert (rig.advice().status, rig.steps()[0], len(plant.writes)) == ("partly_applied", "applied", 1)


@on_sqlite
def test_increases_wait_for_the_meters(make_rig, plant):
    rig = make_rig(meters=True)
    rig.approve()
    seen = []

    def lag(_):
        """Each read brings the meters a little nearer."""
        for name in ("W2", "W3"):
            plant.set(f"{name}.Flow", max(plant.value(f"{name}.Flow") - 10, plant.value(f"{name}.SP")))

    plant.on_write = lambda name, _: seen.append((plant.value("W2.Flow"), plant.value("W3.Flow")))
    plant.read_script = lag
    rig.poll()
    assert plant.applied() == IN_ORDER
    assert seen[1][0] > 900 and seen[2][0] <= 820 and seen[2][1] <= 910


@on_sqlite
def test_a_meter_that_does_not_follow_stops_the_increases(make_rig, plant):
    rig = make_rig(meters=True, writes={"follow_within": "100ms"})
    rig.approve()
    plant.on_write = lambda name, value: name == "W2.SP" and plant.set("W2.Flow", value)
    rig.poll()
    assert plant.applied() == IN_ORDER[:2]
    assert "W3 has not followed" in rig.advice().reason and "W2" not in rig.advice().reason


@pytest.mark.parametrize("jump", [6 * MINUTE, -2 * MINUTE])
def test_a_lapsed_approval_stays_lapsed_when_the_clock_comes_back(rig, plant, jump):
    rig.approve()
    for shift in (jump, -jump):
        rig.clock_shift += shift
        rig.poll()
    assert (plant.writes, rig.advice().status, rig.advice().approval.state) == ([], "expired", "lapsed")


@on_sqlite
def test_a_daemon_that_froze_after_its_check_does_not_write(rig, plant, monkeypatch):
    rig.approve()
    frozen_s = lambda: 60 * (rig.steps()[0] == "writing")  # noqa: E731
    monkeypatch.setattr("advisor.approval.sequence.uptime_s", lambda: uptime_s() + frozen_s())
    rig.poll()
    assert (plant.writes, rig.steps()[0]) == ([], "not_applied")


@pytest.mark.parametrize(
    ("given_under", "polled_under"),
    [
        ({"mode": "off"}, {}),
        ({}, {"mode": "off"}),
        ({}, {"lapse_after": "9m"}),
        ({"second_person": True}, {"second_person": True}),
    ],
)
@on_sqlite
def test_nothing_is_written_without_a_whole_approval_under_the_same_settings(
    make_rig, plant, tmp_path, database_url, given_under, polled_under
):
    rig = make_rig(writes=given_under)
    rig.approve()
    rig.poll(rig_settings(tmp_path, plant.url, database_url, writes=polled_under))
    rig.poll()
    assert plant.writes == []


@on_sqlite
def test_a_plant_that_is_down_fails_the_approval_for_good(rig, plant):
    rig.approve()
    plant.stop()
    rig.poll()
    plant.start()
    rig.poll()
    assert (plant.writes, rig.advice().status) == ([], "failed")


@pytest.mark.parametrize("database_url", ["postgresql"], indirect=True)
def test_losing_the_database_stops_the_writes_and_the_record_catches_up(rig, plant, postgres):
    rig.approve()
    plant.on_write = lambda *_: postgres.stop()
    try:
        with pytest.raises(DatabaseFailure):
            rig.poll()
    finally:
        postgres.start()
    rig.poll()
    assert (plant.applied(), rig.steps()) == (IN_ORDER[:1], ["applied", "not_attempted", "not_attempted"])
