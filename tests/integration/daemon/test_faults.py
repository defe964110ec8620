"""One daemon meets each fault in turn, and must come through each by itself."""

from datetime import UTC, datetime, timedelta

import pytest
import sqlalchemy as sa

from tests.support import faults
from tests.support.daemons import POOR_RATES, Daemon, daemon_document, lay_out
from tests.support.opcua_scripted import ScriptedServer, shared_server
from tests.support.waiting import wait_for

USUAL = {"schedule": {"every": "1s"}, "advice": {"trip_table": False}, "simulator": {}, "optimizer": {}}


@pytest.fixture(scope="module")
def survivor(tmp_path_factory):
    """It is started while the historian is down."""
    folder, plant = tmp_path_factory.mktemp("faults"), lay_out(shared_server())
    faults.install_simulator(folder)
    plant.stop()
    document = daemon_document(plant.url, **USUAL | {"schedule": {"every": "1h"}})
    with Daemon(folder, document, movable_clock=True, environment={"TZ": "America/New_York"}) as daemon:
        daemon.logged("cycle ended")
        daemon.at_start = daemon.metrics(), daemon.get("/healthz"), daemon.get("/readyz")
        plant.start()
        daemon.logged(r"recommendation \d+ \(pending\)")
        daemon.usual = daemon.document | USUAL
        yield daemon


@pytest.fixture
def daemon(survivor, plant):
    """Checks after each test that nothing was lost or written, and that the daemon has recovered."""
    if survivor.document != survivor.usual:
        survivor.reload(**survivor.usual)
    stored = survivor.store.cycles.page(limit=10_000)
    survivor.forget_log()
    yield survivor
    print(*survivor.lines[survivor.since :], sep="\n")
    if survivor.document != survivor.usual:
        survivor.reload(**survivor.usual)
    survivor.cycle(ask=False)
    survivor.shows(0, "last_cycle_failed")
    survivor.shows(2, "historian_up")
    assert survivor.get("/readyz").status_code == 200
    assert survivor.store.cycles.page(limit=10_000)[-len(stored) :] == stored
    assert len(survivor.store.well_tests.read()) >= 15
    assert plant.writes == []
    assert not [record for record in survivor.records() if "traceback" in record]


def test_the_historian_is_down_at_start(daemon, plant):
    metrics, alive, ready = daemon.at_start
    assert (alive.status_code, ready.status_code) == (200, 503)
    assert (metrics("last_cycle_failed", stage="read"), metrics("historian_up", read="live")) == (1, 0)
    assert metrics("last_good_cycle_age_seconds") is None
    cycles = daemon.store.cycles.page(limit=10_000)[::-1]
    assert cycles[0].trigger == "start"
    assert plant.url in cycles[0].cause
    assert any(cycles[0].cause in record["message"] for record in daemon.records())
    assert next(cycle for cycle in cycles if not cycle.failed).trigger == "retry"


def test_the_historian_restarts_with_its_namespaces_reordered(daemon, plant):
    with faults.stopped(plant):
        daemon.logged("cycle failed.*connection refused")
        daemon.shows(0, "historian_up", read="live")
        restarted = ScriptedServer(plant.port, pad_namespaces=3)
        try:
            lay_out(restarted, POOR_RATES | {"W1": 350.0})
            assert restarted.namespace_index != plant.namespace_index
            daemon.shows(350, "well_current_lift_gas", well="W1")
            assert restarted.writes == []
        finally:
            restarted.close()


def test_the_historian_stalls(daemon, plant):
    daemon.reload(historian=daemon.document["historian"] | {"timeout": "1s"})
    # A cycle that began before the reload still has the long time-out.
    daemon.fresh_cycle()
    with faults.stalled(plant) as reached:
        wait_for(reached.is_set)
        daemon.logged("cycle failed.*no answer within 1 s")
        daemon.shows(1, "last_cycle_failed", stage="read")


def test_the_historian_drops_while_live_values_are_read(daemon, plant):
    with faults.dropping_live_reads(plant):
        daemon.logged("cycle failed at stage read.*closed the connection")
        daemon.shows(1, "last_cycle_failed", stage="read")


def test_the_historian_drops_while_history_is_read(daemon, plant):
    with faults.dropping_history_reads(plant):
        daemon.logged("well tests could not be read.*closed the connection")
        daemon.cycle(ask=False)
        metrics = daemon.metrics()
        assert (metrics("historian_up", read="live"), metrics("historian_up", read="history")) == (1, 0)
        assert len(daemon.store.well_tests.read()) >= 15


def test_the_disk_is_full(daemon, plant):
    daemon.fresh_cycle()
    unstored = daemon.metrics()("unstored_cycles_total")
    with faults.full_disk(daemon):
        daemon.logged("could not be stored: database .*advisor.db: .*disk")
        daemon.shows(0, "database_writable")
        metrics = daemon.metrics()
        assert metrics("unstored_cycles_total") > unstored
        assert metrics("cycles_total", outcome="ok") > 0
        assert daemon.get("/healthz").status_code == 200
        # A write that could not be recorded is not sent, even with an approval from another process.
        advice = daemon.approve(daemon.pending().id)
        daemon.logged("writes: database")
        assert plant.writes == []
    daemon.shows(1, "database_writable")
    wait_for(lambda: daemon.advice(advice.id).status == "applied", "the writes")
    assert plant.applied() == [(f"{step.well}.SP", step.new) for step in advice.approval.steps]
    plant.writes.clear()
    assert daemon.store.database.scalar(sa.text("PRAGMA integrity_check")) == "ok"


@pytest.mark.parametrize(
    ("mood", "timeout", "budget", "cause"), [("HANG", "1s", 3, "1 s"), ("CRASH", "60s", 100, "signal 9")]
)
def test_the_simulator_fails(daemon, mood, timeout, budget, cause):
    failures = daemon.metrics()("simulation_failures_total")
    with faults.simulator_mood(daemon, mood):
        simulator = faults.SIMULATOR | {"timeout": timeout}
        daemon.reload(simulator=simulator, optimizer={"max_simulations": budget})
        daemon.logged(f"cycle failed.*simulator.*{cause}")
        wait_for(lambda: daemon.metrics()("simulation_failures_total") > failures, "the failures to count")
        assert daemon.metrics()("last_cycle_failed") == 1
    if mood == "CRASH":
        wait_for(lambda: daemon.metrics()("gain_per_day"), "advice from the same simulator")


@pytest.mark.parametrize("hours", [-48, 48])
def test_the_clock_jumps(daemon, hours):
    jumps, then = daemon.metrics()("clock_jumps_total"), datetime.now(UTC) + timedelta(hours=hours)
    daemon.fresh_cycle()
    earlier = daemon.pending().id
    with faults.clock_at(daemon, then):
        daemon.logged(rf"the clock jumped by [{'+' if hours > 0 else '-'}]172\d\d\d s")
        # The schedule goes on, where APScheduler alone would wait two days for a clock set back.
        cycles = [daemon.cycle(ask=False) for _ in range(3)]
        assert timedelta() < cycles[-1].started - then < timedelta(minutes=10)
        metrics = daemon.metrics()
        assert metrics("clock_jumps_total") == jumps + 1
        assert metrics("last_good_cycle_age_seconds") < 600
    daemon.shows(jumps + 2, "clock_jumps_total")
    assert daemon.advice(earlier).status in ("expired", "superseded")


@pytest.mark.parametrize("change", ["2027-03-14T07:00Z", "2027-11-07T06:00Z"], ids=["spring", "autumn"])
def test_daylight_saving_changes_nothing(daemon, change):
    change, jumps = datetime.fromisoformat(change), daemon.metrics()("clock_jumps_total")
    daemon.reload(field=daemon.document["field"] | {"timezone": "America/New_York"}, schedule={"every": "2h"})
    with faults.clock_at(daemon, change - timedelta(seconds=2)):
        daemon.logged("the clock jumped")
        wait_for(lambda: daemon.cycle().started > change, "the change")
        metrics = daemon.metrics()
        assert metrics("next_cycle_timestamp_seconds") - change.timestamp() == pytest.approx(7200, abs=600)
        assert metrics("clock_jumps_total") == jumps + 1
        assert metrics("last_good_cycle_age_seconds") < 600
        assert daemon.get("/readyz").status_code == 200
    daemon.shows(jumps + 2, "clock_jumps_total")
