"""A cycle's reading for 1,000 wells against 100, from asyncua's server over loopback.

    python -m tests.benchmarks.historian_reading

The made-up wells each have a setpoint, a measured rate archived every 5 minutes, and four test tags with a
test a week for 180 days. Each size is read in a fresh process, so its peak memory is the reader's alone.
"""

import math
import multiprocessing
import re
import time
from concurrent.futures import ProcessPoolExecutor
from datetime import UTC, datetime, timedelta
from pathlib import Path
from statistics import median

from advisor.plant.historian import Historian
from tests.support.opcua_servers import PlantServer, plant_settings, well

SIZES = (100, 1000)
TARGET_RATIO = 12
ROUNDS = 5
TESTS_PER_WELL = 25
RESULTS = ("test_lift_gas", "test_oil", "test_gas", "test_water")


def fill(plant, now):
    for number in range(max(SIZES)):
        plant.add(f"W{number}.SP", 400.0)
        trend = [(now - timedelta(minutes=age), 400 + math.sin(age)) for age in range(240, 0, -5)]
        plant.add(f"W{number}.measured", 401.0, history=trend)
        ages = [timedelta(weeks=week, minutes=30 + 7 * number) for week in reversed(range(TESTS_PER_WELL))]
        for delay, role in enumerate(RESULTS):
            rows = [(now - age + timedelta(seconds=delay), 300.0 + age.days) for age in ages]
            plant.add(f"W{number}.{role}", history=rows)


def peak_megabytes():
    # getrusage would report the parent's peak, which a child inherits.
    return int(re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1]) / 1024


def read_two_cycles(url, size, now):
    names = [f"W{number}" for number in range(size)]
    wells = [well(name, {role: f"{name}.{role}" for role in ("measured", *RESULTS)}) for name in names]
    historian = Historian(plant_settings(Path.cwd(), url, wells, {"history_timeout": "1h"}))
    figures, cursor = {"memory before": peak_megabytes()}, None
    for cycle in ("first cycle", "later cycle"):
        started = time.process_time()
        snapshot, collected = historian.snapshot(now), historian.well_tests(now, cursor)
        figures[cycle] = time.process_time() - started
        assert not snapshot.warnings and len(collected.whole_since) == size, (
            snapshot.warnings + collected.warnings
        )
        assert cursor or len(collected.tests) == TESTS_PER_WELL * size
        cursor = collected.cursor
    return figures | {"memory": peak_megabytes()}


def main():
    now = datetime.now(UTC)
    runs = {size: [] for size in SIZES}
    with PlantServer() as plant:
        fill(plant, now)
        # In turns, since the machine's speed wanders.
        for size in SIZES * ROUNDS:
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
                runs[size].append(pool.submit(read_two_cycles, plant.url, size, now).result())
    figures = {size: {key: median(run[key] for run in own) for key in own[0]} for size, own in runs.items()}
    small, large = (figures[size] for size in SIZES)
    print(f"{SIZES[0]} wells against {SIZES[1]}")
    for cycle in ("first cycle", "later cycle"):
        print(
            f"{cycle}: {small[cycle]:.2f} s of CPU against {large[cycle]:.2f} s, "
            f"ratio {large[cycle] / small[cycle]:.1f} (target: at most {TARGET_RATIO})"
        )
    for size, one in figures.items():
        print(
            f"peak memory, {size} wells: {one['memory']:.0f} MB ({one['memory before']:.0f} MB at the start)"
        )


if __name__ == "__main__":
    main()
