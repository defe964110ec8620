"""3,000 cycles of one daemon, back to back, with a fault after every sixtieth of them.

    python -m tests.benchmarks.soak [sqlite|postgresql] [CYCLES]

The field has three made-up wells and no trip table.
The warm-up is the first fifth of the cycles, or more if that has not met every fault.
"""

import itertools
import statistics
import sys
import tempfile
import time
from contextlib import ExitStack, suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path

import psutil

from advisor.field.errors import Refusal
from tests.support import faults
from tests.support.daemons import POOR_RATES, Daemon, daemon_document, lay_out
from tests.support.opcua_scripted import ScriptedServer
from tests.support.postgres import running_postgres
from tests.support.waiting import wait_for

FAULTS = 60
IDLE_THREAD_S, KEEP_ALIVE_S = 10, 5
QUICK = {"trip_table": False}
HISTORIAN, SESSION_TIMEOUT_S = {"timeout": "5s", "history_timeout": "20s"}, 100
BUSY, IDLE = {"every": "50ms", "watch_every": "1s"}, {"every": "1h", "watch_every": "1h"}


class Soak:
    def __init__(self, daemon, plants, postgres):
        self.daemon, self.plants, self.postgres = daemon, plants, postgres
        self.approved, self.written = set(), []
        self.faults = [
            lambda: self.suffer(faults.stopped(self.plant)),
            lambda: self.suffer(faults.stalled(self.plant)),
            lambda: self.suffer(faults.dropping_live_reads(self.plant)),
            lambda: self.suffer(faults.dropping_history_reads(self.plant), "well tests could not be read"),
            self.reorder_namespaces,
            self.lose_the_database,
            self.break_the_simulator,
            self.move_the_clock,
            self.spoil_the_settings,
            self.trip_and_approve,
        ]

    @property
    def plant(self):
        return self.plants[0]

    def suffer(self, fault, cause="cycle failed"):
        self.daemon.forget_log()
        with fault:
            self.daemon.logged(cause)

    def reorder_namespaces(self):
        self.plant.stop()
        self.written += self.plant.applied()
        self.plants.reverse()
        lay_out(self.plant)

    def lose_the_database(self):
        fault = faults.stopped(self.postgres) if self.postgres else faults.full_disk(self.daemon)
        self.suffer(fault, '"error".*database')

    def break_the_simulator(self):
        for mood, timeout in (("CRASH", "60s"), ("HANG", "1s")):
            with faults.simulator_mood(self.daemon, mood):
                few = {"max_simulations": 4}
                self.daemon.reload(simulator=faults.SIMULATOR | {"timeout": timeout}, optimizer=few)
                self.daemon.cycle(failed=True, ask=False)
                self.daemon.reload(simulator={}, optimizer={})

    def move_the_clock(self):
        for days in (-2, 2):
            self.suffer(
                faults.clock_at(self.daemon, datetime.now(UTC) + timedelta(days=days)), "clock jumped"
            )
            self.daemon.cycle(ask=False)

    def spoil_the_settings(self):
        assert "old settings stay" in self.daemon.reload(advice={"no_such_key": 1})
        self.daemon.reload(advice=QUICK)

    def trip_and_approve(self):
        self.plant.set("Gas", 2400.0)
        self.daemon.fresh_cycle()
        # A later cycle may replace the advice before it is approved.
        with suppress(Refusal):
            advice = self.daemon.approve(self.daemon.pending().id)
            self.approved |= {(f"{step.well}.SP", step.new) for step in advice.approval.steps}
            wait_for(lambda: self.daemon.advice(advice.id).approval.finished, "the writes")
        self.plant.set("Gas", 3000.0)
        for name, rate in POOR_RATES.items():
            self.plant.set(f"{name}.SP", rate)

    def cycles(self):
        return int(sum(self.daemon.store.totals.all().get("cycles", {}).values()))

    def run_to(self, count, between_faults, turns):
        """Returns the daemon's memory after each fault."""
        memory = []
        while (done := self.cycles()) < count or len(memory) < len(self.faults):
            self.daemon.metrics()
            while self.cycles() < min(done + between_faults, count):
                self.daemon.cycle(ask=False)
                time.sleep(0.5)
            next(turns)()
            self.daemon.cycle(ask=False)
            memory.append(psutil.Process(self.daemon.process.pid).memory_info().rss / 1e6)
            print(f"{self.cycles()} cycles, {memory[-1]:.1f} MB", file=sys.stderr, flush=True)
        return memory

    def at_rest(self):
        """Counted between cycles, since each cycle opens sessions and threads of its own."""
        self.daemon.reload(schedule=IDLE)
        self.daemon.logged("cycle ended")
        # The web server lets go of spare threads at the first request after they have idled.
        time.sleep(IDLE_THREAD_S + 1)
        self.daemon.metrics()
        time.sleep(KEEP_ALIVE_S + 1)
        counts, deadline = [], time.monotonic() + SESSION_TIMEOUT_S
        # A session whose connection a fault has cut lasts until the server times it out.
        while len(counts) < 5 or (counts[-1]["OPC UA sessions"] and time.monotonic() < deadline):
            time.sleep(0.5)
            process = psutil.Process(self.daemon.process.pid)
            server = self.plant.server.iserver
            counts.append(
                {
                    "threads": process.num_threads(),
                    "sockets": len(process.net_connections("all")),
                    "open files": process.num_fds(),
                    "child processes": len(process.children()),
                    "OPC UA connections": len(server.asyncio_transports),
                    "OPC UA sessions": sum(len(one.server.iserver._external_sessions) for one in self.plants),
                }
            )
        self.daemon.reload(schedule=BUSY)
        return {name: min(count[name] for count in counts) for name in counts[0]}


def report(soak, cycles):
    turns = itertools.cycle(soak.faults)
    early = soak.run_to(cycles // 5, cycles // FAULTS, turns)
    before = soak.at_rest()
    late = soak.run_to(cycles, cycles // FAULTS, turns)
    after = soak.at_rest()
    warm, end = statistics.median(early[-3:]), statistics.median(late[-3:])
    totals = soak.daemon.store.totals.all()["cycles"]
    print(f"{totals['ok']:.0f} good cycles, {totals['failed']:.0f} failed, {len(early + late)} faults")
    print(f"Memory: {warm:.1f} MB after warm-up, {end:.1f} MB at the end, {max(late):.1f} MB at most")
    print(f"Growth: {end / warm - 1:.1%} (target: under 10%)")
    for name in before:
        print(f"{name}: {before[name]} after warm-up, {after[name]} at the end (target: no growth)")
    written = soak.written + soak.plant.applied()
    print(
        f"Writes: {len(written)}, unapproved: {sum(one not in soak.approved for one in written)} (target: 0)"
    )
    print(f"Tracebacks in the log: {sum('traceback' in line for line in soak.daemon.lines)} (target: 0)")


def main(database="sqlite", cycles=3000):
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        faults.install_simulator(folder)
        plants = [lay_out(stack.enter_context(ScriptedServer()))]
        plants.append(ScriptedServer(plants[0].port, pad_namespaces=3))
        stack.callback(plants[1].close)
        postgres = stack.enter_context(running_postgres()) if database == "postgresql" else None
        where = {"url": postgres.new_database()} if postgres else {}
        document = daemon_document(
            plants[0].url, historian=HISTORIAN, schedule=BUSY, advice=QUICK, database=where
        )
        daemon = stack.enter_context(Daemon(folder, document, movable_clock=True))
        report(Soak(daemon, plants, postgres), int(cycles))


if __name__ == "__main__":
    main(*sys.argv[1:])
