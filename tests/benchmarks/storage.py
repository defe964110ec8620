"""The database's size and speed as history grows: python -m tests.benchmarks.storage"""

import tempfile
import time
import zlib
from datetime import UTC, datetime, timedelta
from pathlib import Path

import sqlalchemy as sa

from advisor.demo.launch import running_plant
from advisor.field.well_tests import WellTest
from advisor.plant.historian import Historian
from advisor.service.cycle import Cycle
from advisor.store.retention import slim
from advisor.store.store import open_store
from advisor.store.tables import INPUT_PARTS
from tests.support.copied_cycles import everyday_reads, lengthen_history
from tests.support.records import make_settings

CYCLES_A_DAY = 96
YEAR = 365 * CYCLES_A_DAY
SAMPLE = 12


def cpu_s(work, repeats=1):
    began = time.process_time()
    for _ in range(repeats):
        work()
    return (time.process_time() - began) / repeats


def used_bytes(store):
    pages, free, size = (
        store.database.scalar(sa.text(f"PRAGMA {name}"))
        for name in ("page_count", "freelist_count", "page_size")
    )
    return (pages - free) * size


def real_cycles(store, settings):
    """Each of them new advice, which is the worst case. Returns the bytes that one adds."""
    plant = Historian(settings)
    sizes = []
    for _ in range(SAMPLE + 1):
        store.advice.supersede_pending("To make the next one new.", datetime.now(UTC))
        assert Cycle(settings, store, plant, "schedule").run().recommendation
        sizes.append(used_bytes(store))
    for part in INPUT_PARTS:
        query = f"SELECT count(*), avg(length(data)) FROM blobs WHERE id IN (SELECT {part} FROM inputs)"
        print(
            f"  {part}: {{}} versions of {{:,.0f}} bytes".format(*store.database.row(sa.text(query)).values())
        )
    return (sizes[-1] - sizes[0]) / SAMPLE


def history(folder):
    with running_plant("smooth32", folder) as demo, open_store(demo.settings) as store:
        print(f"{SAMPLE + 1} cycles on the 32-well demo field:")
        whole = real_cycles(store, demo.settings)
        now = datetime.now(UTC)
        lengthen_history(store, 100)
        reads = everyday_reads(store, now)
        short = {name: min(cpu_s(read, 10) for _ in range(5)) for name, read in reads.items()}
        before = used_bytes(store)
        lengthen_history(store, YEAR)
        rows = (used_bytes(store) - before) / YEAR
        print("Time with a year of cycles over time with a day's (target: at most 2):")
        for name, read in reads.items():
            print(f"  {name}: {min(cpu_s(read, 10) for _ in range(5)) / short[name]:.2f}")
        body = len(zlib.compress(slim(store.advice.latest(now).recommendation).model_dump_json().encode()))
    thinned, kept = rows + body, 90 * CYCLES_A_DAY
    print(f"A cycle adds {whole / 1e3:.1f} kB, and about {thinned / 1e3:.1f} kB once thinned. From those:")
    print(f"  first year {(kept * whole + (YEAR - kept) * thinned) / 1e6:.0f} MB")
    print(f"  each later year {YEAR * thinned / 1e6:.0f} MB; unthinned {YEAR * whole / 1e6:.0f} MB")


def import_cpu_s(folder, count):
    start = datetime(2020, 1, 1, tzinfo=UTC)
    tests = [
        WellTest(well=f"W{n % 100}", time=start + timedelta(hours=n), lift_gas=n, oil=1) for n in range(count)
    ]
    with open_store(make_settings(folder, f"sqlite:///{count}.db")) as store:
        return cpu_s(lambda: store.well_tests.upsert(tests, start), repeats=2)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        history(Path(scratch, "demo"))
        ratio = import_cpu_s(Path(scratch), 100_000) / import_cpu_s(Path(scratch), 10_000)
        print(f"Importing 100,000 tests twice over importing 10,000 twice: {ratio:.1f} (linear: 10)")
