"""Two real processes on one PostgreSQL database."""

import signal

import pytest

from tests.support import faults
from tests.support.daemons import Daemon, daemon_document, lay_out
from tests.support.opcua_scripted import shared_server
from tests.support.waiting import wait_for


@pytest.fixture(scope="module")
def both(tmp_path_factory, postgres):
    database = {"url": postgres.new_database(), "takeover_after": "4s"}
    document = daemon_document(lay_out(shared_server()).url, database=database)
    folder = tmp_path_factory.mktemp("pair")
    with Daemon(folder / "a", document) as one, Daemon(folder / "b", document) as other:
        yield one, other


@pytest.fixture
def pair(both, plant):
    """The leader, which has just run a cycle, and the standby."""
    both[0].cycle()
    wait_for(lambda: sum(daemon.metrics()("leader") for daemon in both) == 1, "one leader")
    leader, standby = sorted(both, key=lambda daemon: -daemon.metrics()("leader"))
    leader.shows(0, "cycle_running_seconds")
    for daemon in both:
        daemon.forget_log()
    yield leader, standby
    for daemon in both:
        print(*daemon.lines[daemon.since :], sep="\n", end="\n\n")


def cycles_begun(daemon):
    return sum("cycle begins" in line for line in daemon.lines[daemon.since :])


def test_only_the_leader_runs_cycles_and_both_serve(pair):
    leader, standby = pair
    leader.cycle()
    assert (cycles_begun(leader) > 0, cycles_begun(standby)) == (True, 0)
    assert standby.get("/readyz").json() == {"status": "ready", "leader": False}
    assert standby.metrics()("well_recommended_lift_gas") == leader.metrics()("well_recommended_lift_gas") > 0
    assert standby.metrics()("database_writable") is None


def test_the_database_restarts(pair, postgres, plant):
    leader, _ = pair
    stored = leader.store.cycles.page()
    with faults.stopped(postgres):
        for daemon in pair:
            daemon.logged(f'"error".*database postgresql://127.0.0.1:{postgres.port}')
            daemon.shows(0, "leader")
            metrics = daemon.metrics()
            assert (metrics("database_up"), metrics("cycles_total")) == (0, None)
            assert [daemon.get(path).status_code for path in ("/healthz", "/readyz")] == [200, 503]
    wait_for(lambda: leader.store.cycles.latest().id > stored[0].id, "a cycle that nobody asked for")
    assert leader.store.cycles.page(limit=1000)[-len(stored) :] == stored
    assert [daemon.metrics()("database_up") for daemon in pair] == [1, 1]
    assert plant.writes == []


def test_a_leader_frozen_in_mid_sequence_does_not_write_when_it_wakes(pair, plant):
    leader, standby = pair
    plant.on_write = lambda *_: leader.process.send_signal(signal.SIGSTOP)
    try:
        advice = leader.approve(leader.pending().id)
        assert len(advice.approval.steps) == 3
        standby.logged("this daemon leads")
        wait_for(lambda: standby.advice(advice.id).status == "partly_applied", "the standby to settle it")
    finally:
        plant.on_write = None
        leader.process.send_signal(signal.SIGCONT)
    leader.logged("stands by")
    leader.logged("writes: .*no longer leads")
    standby.cycle()
    first = advice.approval.steps[0]
    assert plant.applied() == [(f"{first.well}.SP", first.new)]
    assert (leader.metrics()("leader"), cycles_begun(leader)) == (0, 0)


def test_the_standby_takes_over_from_a_killed_leader(pair, plant):
    leader, standby = pair
    leader.kill()
    standby.logged("cycle ended")
    assert standby.store.cycles.latest().trigger == "start"
    advice = standby.approve(standby.pending().id)
    wait_for(lambda: standby.advice(advice.id).status == "applied", "the new leader to write")
    assert plant.applied() == [(f"{step.well}.SP", step.new) for step in advice.approval.steps]
    leader.start().logged("stands by")
