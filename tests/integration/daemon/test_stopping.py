"""SIGTERM at awkward moments, and kill -9 at random ones."""

import random
import socket
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import psutil

from advisor.store.records import StepState
from tests.support import faults
from tests.support.daemons import POOR_RATES, Daemon, Samples, daemon_document
from tests.support.waiting import wait_for


def is_gone(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def assert_stops_cleanly(daemon):
    assert daemon.stop() == 0
    assert daemon.records()[-1]["message"] == "stopped"
    assert len(daemon.records()) == len(daemon.lines)
    assert daemon.store.state.heartbeat() is None
    assert not [record for record in daemon.records() if "traceback" in record]


def test_a_simulation_holds_up_neither_the_console_nor_sigterm(tmp_path, plant):
    faults.install_simulator(tmp_path)
    (tmp_path / "mood").write_text("HANG")
    document = daemon_document(plant.url, simulator=faults.SIMULATOR, schedule={"every": "50ms"})
    with Daemon(tmp_path, document) as daemon:
        pids = wait_for(lambda: (tmp_path / "pids").exists() and (tmp_path / "pids").read_text().split())
        wait_for(lambda: daemon.metrics()("cycle_running_seconds") > 0.5, "ten more cycles to be due")
        assert [daemon.get(path).status_code for path in ("/healthz", "/sign-in")] == [200, 200]
        assert_stops_cleanly(daemon)
        assert daemon.logged("cut short because the daemon is stopping")
        assert (daemon.store.cycles.page(), daemon.store.totals.all()) == ([], {})
        assert "error" not in {record["level"] for record in daemon.records()}
        assert sum("cycle begins" in line for line in daemon.lines) == 1
        wait_for(lambda: all(is_gone(int(pid)) for pid in pids), "the simulator's processes to end")


def test_sigterm_does_not_wait_for_a_stalled_read(tmp_path, plant):
    document = daemon_document(plant.url, historian={"timeout": "10m"})
    with faults.stalled(plant) as reached, Daemon(tmp_path, document) as daemon:
        wait_for(reached.is_set)
        assert_stops_cleanly(daemon)
        assert daemon.logged("not waiting for the cycle, which is still at stage read")
        assert daemon.store.cycles.page() == []


def test_a_frozen_database_holds_up_neither_the_probes_nor_sigterm(tmp_path, plant, postgres):
    """The daemon's own waits are the subject, so they are timed."""
    with Daemon(tmp_path, daemon_document(plant.url, database={"url": postgres.new_database()})) as daemon:
        daemon.logged("cycle ended")
        host, port = daemon.url.removeprefix("http://").split(":")
        with postgres.frozen(), ExitStack() as browsers:
            # More than the console has worker threads.
            for _ in range(50):
                browser = browsers.enter_context(socket.create_connection((host, int(port))))
                browser.sendall(b"GET /sign-in HTTP/1.1\r\nHost: console\r\n\r\n")
            with ThreadPoolExecutor() as pool:
                ready, metrics = pool.map(daemon.get, ("/readyz", "/metrics"))
            assert (ready.status_code, ready.elapsed.total_seconds() < 10) == (503, True)
            assert Samples(metrics.text)("database_up") == 0
            began_s = time.monotonic()
            assert daemon.stop() == 0
            assert time.monotonic() - began_s < 35
        # Which it is depends on whether the requests above took every connection first.
        assert daemon.logged("has not answered|timeout expired|every connection is busy")
        assert not [record for record in daemon.records() if "traceback" in record]


def test_a_stuck_cycle_ends_the_daemon_so_that_it_is_started_again(tmp_path, plant):
    impatient = (
        "import advisor.daemon.cycles as c, advisor.cli.app as a; c.longest_cycle_s = lambda _: 0; a.main()"
    )
    daemon = Daemon(tmp_path, daemon_document(plant.url, historian={"timeout": "2s"}))
    daemon.command = [sys.executable, "-c", impatient]
    with faults.stalled(plant), daemon:
        assert daemon.exit_status() == 1
        assert "a cycle is stuck at stage read" in daemon.lines[-1]
        assert daemon.logged(r"cycles\.py.* in _serve")


def test_kill_9_at_random_moments_loses_nothing_and_writes_nothing_twice(tmp_path, plant):
    chance, stored, approved = random.Random(7), [], []
    # A kill can leave the last write in doubt, which must not keep the next approval waiting.
    writes = {"mode": "after_approval", "read_back_within": "100ms"}
    with Daemon(tmp_path, daemon_document(plant.url, schedule={"every": "50ms"}, writes=writes)) as daemon:
        for moment in ("writing", "approved", "cycling"):
            daemon.cycle(ask=False)
            if moment != "cycling":
                written, rates = len(plant.writes), {well: plant.value(f"{well}.SP") for well in POOR_RATES}
                wait_for(
                    lambda rates=rates: (
                        {w.name: w.current for w in daemon.pending().recommendation.wells} == rates
                    )
                )
                approved.append(daemon.approve(daemon.pending().id).id)
            if moment == "writing":
                wait_for(lambda written=written: len(plant.writes) > written, "the first write")
            time.sleep(chance.uniform(0, 0.01 if moment == "writing" else 0.7))
            stored = daemon.store.cycles.page(limit=10_000)
            daemon.kill()
            daemon.start()
            wait_for(
                lambda: all(daemon.advice(one).approval.finished for one in approved), "the writes to end"
            )
            assert daemon.store.cycles.page(limit=10_000)[-len(stored) :] == stored
            for well, rate in POOR_RATES.items():
                plant.set(f"{well}.SP", rate)
        daemon.cycle(ask=False)
        steps = [step for one in approved for step in daemon.advice(one).approval.steps]
        landed = [(f"{step.well}.SP", step.new) for step in steps if step.state is StepState.APPLIED]
        assert landed and plant.applied() == landed
        metrics = daemon.metrics()
        assert metrics("decisions_total", decision="approved") == 2
        assert metrics("writes_total", outcome="applied") == len(landed)
        assert daemon.stop() == 0
        totals = daemon.store.totals.all()["cycles"]
        assert sum(totals.values()) == len(daemon.store.cycles.page(limit=10_000))
