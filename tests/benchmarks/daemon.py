"""What the running daemon costs, and how it answers while it works.

python -m tests.benchmarks.daemon [memory] [wells] [year] [solving]
"""

import random
import re
import statistics
import sys
import tempfile
import time
import tomllib
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from pathlib import Path

import httpx
import psutil

from advisor.demo.launch import OPERATOR, running_plant
from tests.benchmarks.console import cpu_ms
from tests.support.console import Visitor, console_document, running_console
from tests.support.daemons import Daemon, daemon_document, lay_out
from tests.support.long_history import PAGES, add_history
from tests.support.opcua_scripted import ScriptedServer

CLIENTS, POLLS, ROUNDS = 20, 10, 3
# Five times as often as the console's own refresh.
POLL_EVERY_S = 1.0


@contextmanager
def demo_daemon(field, folder):
    """The demo's plant stays in this process, so that the daemon's figures are its own."""
    with running_plant(field, folder) as demo:
        password = demo.new_operator_password()
        with Daemon(folder, tomllib.loads(demo.config.read_text())) as daemon, ExitStack() as stack:
            daemon.pending()
            clients = [
                httpx.Client(base_url=daemon.url, trust_env=False, timeout=120) for _ in range(CLIENTS)
            ]
            visitors = [Visitor(stack.enter_context(client)) for client in clients]
            for visitor in visitors:
                assert visitor.sign_in(OPERATOR, password).status_code == 303
            yield daemon, visitors


def megabytes(daemon, kind):
    """VmRSS is the memory held now, and VmHWM the most that ever was."""
    status = Path(f"/proc/{daemon.process.pid}/status").read_text()
    return int(re.search(rf"{kind}:\s*(\d+)", status)[1]) * 1024 / 1e6


def poll(visitor):
    chance, seconds = random.Random(id(visitor)), []
    for _ in range(POLLS):
        time.sleep(chance.uniform(0, 2 * POLL_EVERY_S))
        began = time.perf_counter()
        assert visitor.get("/live").status_code == 200
        seconds.append(time.perf_counter() - began)
    return seconds


def poll_together(visitors):
    with ThreadPoolExecutor(len(visitors)) as pool:
        return [seconds for each in pool.map(poll, visitors) for seconds in each]


def memory(folder):
    with demo_daemon("smooth32", folder) as (daemon, visitors):
        for _ in range(10):
            daemon.cycle()
        for path in (*PAGES, "/metrics"):
            assert visitors[0].get(path).status_code == 200, path
        poll_together(visitors)
        held, peak = megabytes(daemon, "VmRSS"), megabytes(daemon, "VmHWM")
    print(
        f"32 wells, {CLIENTS} people signed in: {held:.0f} MB, and {peak:.0f} MB at most (target: under 250)"
    )


def cycle_cpu_s(folder, plant, count):
    """Of the first cycle and of a later one. Each is timed from a daemon at rest, with its imports done."""
    rates = {f"W{number + 1}": (300.0, 500.0, 1000.0)[number % 3] for number in range(count)}
    lay_out(plant, rates).stop()
    document = daemon_document(plant.url, rates, schedule={"every": "1h", "watch_every": "1h"})
    with Daemon(folder / str(count), document) as daemon:
        process, seconds = psutil.Process(daemon.process.pid), []
        daemon.logged("cycle failed")
        plant.start()
        for _ in range(2):
            before = sum(process.cpu_times()[:2])
            cycle = daemon.cycle(seconds=900)
            seconds.append(sum(process.cpu_times()[:2]) - before)
        assert len(daemon.advice(cycle.advice_id).recommendation.moves) > count / 2
        return *seconds, megabytes(daemon, "VmHWM")


def wells(folder):
    with ScriptedServer() as plant:
        small, large = (cycle_cpu_s(folder, plant, count) for count in (100, 1000))
    for name, few, many in zip(("First", "Later"), small, large, strict=False):
        print(f"{name} cycle, 1,000 wells / 100: {many:.1f} s / {few:.1f} s = {many / few:.1f} (target: 12)")
    print(f"Most memory: {small[2]:.0f} MB with 100 wells, {large[2]:.0f} MB with 1,000")


def year(folder):
    with ExitStack() as stack:
        visitors = []
        for days in (0, 365):
            (folder / str(days)).mkdir()
            document = console_document([f"W{number + 1}" for number in range(32)])
            console = stack.enter_context(running_console(folder / str(days), document))
            if days:
                add_history(console, days)
            else:
                console.add_past_tests()
                console.cycle()
            visitors.append(console.visitor("operator"))
        print("CPU time with a year of cycles over that with one cycle (target: at most 2)")
        for path in ("/metrics", *PAGES):
            rounds = [[cpu_ms(visitor, path) for visitor in visitors] for _ in range(11)]
            new, old = map(statistics.median, zip(*rounds, strict=True))
            print(f"  {path:52}{old:6.1f} ms /{new:6.1f} ms = {old / new:.2f}")


def solving(folder):
    """The network's physics runs inside the daemon, so this solve competes most with the console."""
    seconds = {"1h": [], "50ms": []}
    with demo_daemon("network16", folder) as (daemon, visitors):
        # In turns, so that a busy moment of the machine weighs on both alike.
        for every in [*seconds] * ROUNDS:
            daemon.reload(schedule={"every": every})
            daemon.logged("cycle begins")
            if every == "1h":
                daemon.cycle()
                daemon.shows(0, "cycle_running_seconds")
            seconds[every] += poll_together(visitors)
    idle, busy = (1000 * statistics.quantiles(times, n=20)[-1] for times in seconds.values())
    print(f"95th percentile for {CLIENTS} clients: {busy:.0f} ms while solving, {idle:.0f} ms idle")
    print(f"  ratio {busy / idle:.1f} (target: at most 3)")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (memory, wells, year, solving)}
    for name in sys.argv[1:] or parts:
        with tempfile.TemporaryDirectory() as scratch:
            parts[name](Path(scratch))
