import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from advisor.approval.follow_up import note_followed
from advisor.approval.lapse import has_lapsed, uptime_s
from advisor.approval.operator_actions import OperatorActions
from advisor.approval.roles import Forbidden, Principal
from advisor.approval.service import ApprovalService
from advisor.field.errors import InputError, Refusal
from advisor.field.well_tests import WellTest
from advisor.store.store import open_store
from advisor.store.users import Role
from tests.support.records import (
    ADVISED,
    CURRENT,
    CURVE,
    MINUTE,
    NOW,
    add_person,
    make_settings,
    make_snapshot,
    restate,
    save_cycle,
)


@pytest.fixture
def ana(store):
    return add_person(store, "ana")


@pytest.fixture
def service(store, settings):
    save_cycle(store, settings)
    return ApprovalService(store, settings, restate)


def service_with(store, tmp_path, **writes):
    settings = make_settings(tmp_path, writes=writes)
    save_cycle(store, settings)
    return ApprovalService(store, settings, restate), settings


def test_an_approval_holds_exact_values_decreases_first_and_is_given_once(store, service, ana):
    advice = service.approve(1, ana, NOW, digest=service.preview(1, NOW).digest)
    expected = [("W2", 1000, 800), ("W3", 1000, 900), ("W1", 1000, 1300)]
    assert (advice.status, [(step.well, step.old, step.new) for step in advice.approval.steps]) == (
        "approved",
        expected,
    )
    audited = [(entry.well, float(entry.old), float(entry.new)) for entry in store.audit.page(user="ana")]
    assert audited[::-1] == expected
    with pytest.raises(Refusal, match="ana has already approved it"):
        service.approve(1, ana, NOW)


def test_only_an_enabled_operator_or_engineer_decides(store, settings, service, ana):
    store.users.update("ana", disabled=True)
    token = Principal(name=add_person(store, "bo").name, role=Role.ENGINEER, is_token=True)
    demoted = add_person(store, "cy", Role.VIEWER).model_copy(update={"role": Role.OPERATOR})
    actions = OperatorActions(store, settings)
    for who in (ana, token, demoted):
        for act in (
            lambda who: service.approve(1, who, NOW),
            lambda who: service.reject(1, who, "no", NOW),
            lambda who: service.propose_revert(1, who, NOW),
            lambda who: actions.lock("W1", who, "work", NOW),
            lambda who: actions.unlock("W1", who, NOW),
            lambda who: actions.set_routing({}, who, NOW),
            lambda who: actions.overrule("W1", NOW, "accept", who, NOW),
        ):
            with pytest.raises(Forbidden):
                act(who)
    assert store.audit.page() == []


def test_advice_that_no_longer_stands_cannot_be_approved(store, settings, service, ana, tmp_path):
    def refused(why, advice_id=1, now=NOW, at=service, **options):
        with pytest.raises(Refusal, match=why):
            at.approve(advice_id, ana, now, **options)

    refused("has expired", now=NOW + 60 * MINUTE)
    refused("not those shown", digest=service.preview(1, NOW, ["W2"]).digest)
    refused(
        "made under other settings",
        at=ApprovalService(store, make_settings(tmp_path, prices={"oil": 9}), restate),
    )
    store.state.beat("reloaded", NOW)
    refused("daemon has other settings")
    store.state.clear_heartbeat()
    OperatorActions(store, settings).lock("W1", ana, "wireline", NOW)
    refused("ana has locked W1")
    save_cycle(store, settings, rates={})
    refused("superseded")
    refused("no change", advice_id=2)
    assert store.advice.latest_decided(NOW) is None


def test_when_several_decide_at_once_one_wins_and_the_rest_are_told(store, settings, service):
    people = [add_person(store, f"user{n}") for n in range(6)]
    start = threading.Barrier(len(people))

    def decide(who):
        with open_store(settings) as own:
            mine = ApprovalService(own, settings, restate)
            start.wait()
            try:
                return (
                    mine.approve(1, who, NOW) if who in people[:4] else mine.reject(1, who, "no", NOW)
                ).decided_by
            except Refusal as refusal:
                return str(refusal)

    with ThreadPoolExecutor(len(people)) as pool:
        answers = list(pool.map(decide, people))
    winner = store.advice.get(1, NOW).decided_by
    assert answers.count(winner) == 1
    assert sum(f"{winner} has already" in answer for answer in answers) == len(people) - 1
    assert {entry.user for entry in store.audit.page()} == {winner}


def test_a_subset_is_worked_out_again_and_may_not_break_a_limit(service, ana):
    assert service.preview(1, NOW, ["W1", "W2"]).problems == (
        "it would pass the limit lift_gas (3,000 Mscf/d) by 100 Mscf/d",
    )
    with pytest.raises(Refusal, match="pass the limit"):
        service.approve(1, ana, NOW, ["W1"])
    for wells in ([], ["W9"]):
        with pytest.raises(InputError):
            service.approve(1, ana, NOW, wells)
    approval = service.approve(1, ana, NOW, ["W2"]).approval
    assert ([step.well for step in approval.steps], approval.plan.limits[0].used) == (["W2"], 2800)
    assert approval.plan.value.gain == pytest.approx(800**0.5 - 1000**0.5)


def test_under_a_broken_gas_limit_a_subset_may_cut_but_not_raise(store, ana, tmp_path):
    settings = make_settings(tmp_path, limits={"lift_gas": 2000})
    save_cycle(store, settings, {"W1": 1100.0, "W2": 400.0, "W3": 500.0})
    service = ApprovalService(store, settings, restate)
    assert service.preview(1, NOW, ["W2"]).problems == ()
    assert service.preview(1, NOW, ["W1", "W2"]).problems


def test_a_second_person_must_be_another_and_agree_to_the_same_wells(store, ana, tmp_path):
    service, _ = service_with(store, tmp_path, mode="after_approval", second_person=True)
    bo = add_person(store, "bo")
    first = service.approve(1, ana, NOW, ["W2"])
    assert (first.status, first.approval.state) == ("pending", "needs_second")
    with pytest.raises(Refusal, match="another person"):
        service.approve(1, ana, NOW)
    with pytest.raises(Refusal, match="another choice of wells"):
        service.approve(1, bo, NOW, ["W3"])
    assert store.advice.get(1, NOW + 30 * MINUTE).status == "expired"
    second = service.approve(1, bo, NOW + 20 * MINUTE).approval
    assert (second.state, second.seconded_by, second.lapses) == ("waiting", "bo", NOW + 25 * MINUTE)
    assert [step.well for step in second.steps] == ["W2"]


def test_a_first_approval_ends_with_its_advice(store, ana, tmp_path):
    service, settings = service_with(store, tmp_path, second_person=True)
    service.approve(1, ana, NOW)
    service.approve(save_cycle(store, settings).id, ana, NOW)
    service.reject(2, add_person(store, "bo"), "no", NOW)
    assert [store.approvals.state(each) for each in (1, 2)] == ["lapsed", "lapsed"]


def test_an_approval_lapses_with_no_daemon_and_whatever_the_clock_says(store, ana, tmp_path, monkeypatch):
    service, settings = service_with(store, tmp_path, mode="after_approval")
    approval = service.approve(1, ana, NOW).approval
    assert [store.advice.get(1, NOW + n * MINUTE).status for n in (-2, 4, 5)] == [
        "expired",
        "approved",
        "expired",
    ]
    with pytest.raises(Refusal, match="1 is still being carried out"):
        service.approve(save_cycle(store, settings).id, ana, NOW)
    assert not has_lapsed(approval, NOW)
    monkeypatch.setattr("advisor.approval.lapse.uptime_s", lambda: uptime_s() + 301)
    assert has_lapsed(approval, NOW)
    service.approve(2, ana, NOW)
    assert store.approvals.state(1) == "lapsed"


def test_a_rejection_needs_a_reason_and_is_not_offered_again(store, settings, service, ana):
    for reason in (" ", "x" * 2001):
        with pytest.raises(InputError):
            service.reject(1, ana, reason, NOW)
    rejected = service.reject(1, ana, "W1 slugs", NOW)
    assert (rejected.reason, store.advice.latest_decided(NOW)) == ("W1 slugs", rejected)
    assert save_cycle(store, settings, reaffirms=1).status == "rejected"
    assert store.advice.pending(NOW) is None


@pytest.mark.parametrize(
    ("keyed_in", "status", "state"),
    [
        (ADVISED | {"W1": 1310.0}, "applied", "applied"),
        ({"W2": 800.0}, "partly_applied", "partly_applied"),
        ({}, "expired", "not_followed"),
    ],
)
def test_with_writes_off_cycles_note_what_was_keyed_in(
    store, settings, service, ana, keyed_in, status, state
):
    service.approve(1, ana, NOW)
    note_followed(store, settings, make_snapshot(settings), NOW + 15 * MINUTE)
    assert store.advice.get(1, NOW + 15 * MINUTE).status == "approved"
    note_followed(store, settings, make_snapshot(settings, CURRENT | keyed_in), NOW + 240 * MINUTE)
    advice = store.advice.get(1, NOW)
    assert (advice.status, advice.approval.state) == (status, state)
    assert {entry.well: float(entry.new) for entry in store.audit.page(action="keyed_in")} == keyed_in
    assert len(store.approvals.applied(NOW, limit=1)) == bool(keyed_in)


def test_going_back_is_new_advice_that_needs_its_own_approval(store, settings, service, ana):
    service.approve(1, ana, NOW)
    with pytest.raises(Refusal, match="nothing to undo"):
        service.propose_revert(1, ana, NOW)
    note_followed(store, settings, make_snapshot(settings, ADVISED), NOW)
    service.propose_revert(1, ana, NOW)
    proposal = service.propose_revert(1, ana, NOW)
    save_cycle(store, settings, rates={})
    assert [(each.id, each.reverts) for each in store.advice.awaiting_decision(NOW)] == [(proposal.id, 1)]
    steps = service.approve(proposal.id, ana, NOW).approval.steps
    assert [(step.well, step.old, step.new) for step in steps] == [
        ("W1", 1300, 1000),
        ("W3", 900, 1000),
        ("W2", 800, 1000),
    ]


def test_going_back_may_not_pass_a_limit_that_has_fallen(store, settings, service, ana, tmp_path):
    service.approve(1, ana, NOW, ["W2"])
    after = CURRENT | {"W2": 800.0}
    note_followed(store, settings, make_snapshot(settings, after), NOW)
    store.state.put_snapshot(
        make_snapshot(make_settings(tmp_path, limits={"lift_gas": 2900}), after, NOW + MINUTE)
    )
    with pytest.raises(Refusal, match="by 100 Mscf/d"):
        service.approve(service.propose_revert(1, ana, NOW + MINUTE).id, ana, NOW + MINUTE)


def test_locks_end_and_ask_for_a_cycle(store, settings, ana):
    actions = OperatorActions(store, settings)
    for well, reason, until in (("W9", "work", None), ("W1", "", None), ("W1", "work", NOW)):
        with pytest.raises(InputError):
            actions.lock(well, ana, reason, NOW, until)
    actions.lock("W1", ana, "work", NOW, NOW + MINUTE)
    actions.lock("W2", ana, "work", NOW)
    assert store.state.take_cycle_request() == "lock"
    assert [lock.well for lock in store.locks.active(NOW + MINUTE)] == ["W2"]
    actions.unlock("W2", ana, NOW)
    assert [lock.well for lock in store.locks.active(NOW)] == ["W1"]


def test_confirmed_routing_voids_pending_advice_and_yields_to_the_settings(store, service, ana, tmp_path):
    well = {"name": "W1", "min_rate": 80, "max_rate": 4000, "curve": CURVE, "manifold": "M1"}
    actions = OperatorActions(store, make_settings(tmp_path, wells=[well | {"routes": ["M1", "M2"]}]))
    with pytest.raises(InputError, match="M3 is not one of the routes"):
        actions.set_routing({"W1": "M3"}, ana, NOW)
    actions.set_routing({"W1": "M2"}, ana, NOW)
    assert (actions.routing(), store.advice.get(1, NOW).status) == ({"W1": "M2"}, "superseded")
    assert (store.audit.page()[0].old, store.state.take_cycle_request()) == ("M1", "routing")
    assert OperatorActions(store, make_settings(tmp_path, wells=[well])).routing() == {"W1": "M1"}


def test_only_an_engineer_overrules_a_test(store, settings, ana):
    store.well_tests.upsert([WellTest(well="W1", time=NOW, lift_gas=400, oil=800)], NOW)
    actions = OperatorActions(store, settings)
    with pytest.raises(Forbidden, match="needs an engineer"):
        actions.overrule("W1", NOW, "reject", ana, NOW)
    actions.overrule("W1", NOW, "reject", add_person(store, "eve", Role.ENGINEER), NOW, "meter fault")
    assert store.well_tests.get("W1", NOW).overruled == store.audit.page()[0].new == "reject"
