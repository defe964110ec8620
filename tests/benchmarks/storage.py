"""The database's size and speed as history grows: python -m tests.benchmarks.storage"""

import tempfile
import time
from datetime import UTC, datetime, timedelta
from pathlib import Path
from statistics import median

import sqlalchemy as sa

from advisor.demo.launch import running_plant
from advisor.field.well_tests import WellTest
from advisor.plant.historian import Historian
from advisor.service.cycle import Cycle
from advisor.store.blobs import put_blob
from advisor.store.inputs import get_part
from advisor.store.retention import slim
from advisor.store.store import open_store
from advisor.store.tables import INPUT_PARTS
from tests.support.copied_cycles import everyday_reads, lengthen_history
from tests.support.records import make_settings

CYCLES_A_DAY = 96
YEAR = 365 * CYCLES_A_DAY
VERSIONS = 100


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


def stored_bytes(store, document):
    """What one more version of a document takes, with its share of indexes and part-filled pages."""
    before = used_bytes(store)
    with store.transaction():
        for version in range(VERSIONS):
            put_blob(store.database, f"{document} {version}")
    return (used_bytes(store) - before) / VERSIONS


def compare_reads(store):
    """Returns the bytes that the rows of one cycle take."""
    lengthen_history(store, CYCLES_A_DAY)
    reads = everyday_reads(store, datetime.now(UTC))

    def timings():
        # Over the time of a read that cannot grow, since a busy machine's speed drifts between the two.
        return {
            name: median(cpu_s(read, 10) / cpu_s(store.ping, 10) for _ in range(9))
            for name, read in reads.items()
        }

    short, before = timings(), used_bytes(store)
    lengthen_history(store, YEAR)
    print("Time with a year of cycles over time with a day's (target: at most 2):")
    for name, long in timings().items():
        print(f"  {name}: {long / short[name]:.2f}")
    return (used_bytes(store) - before) / YEAR


def history(folder):
    with running_plant("smooth32", folder) as demo, open_store(demo.settings) as store:
        advice = Cycle(demo.settings, store, Historian(demo.settings), "schedule").run().recommendation
        parts = {
            part: get_part(store.database, 1, part).decode() for part in INPUT_PARTS if part != "gauge_steps"
        }
        parts |= {"advice": advice.model_dump_json(), "thinned": slim(advice).model_dump_json()}
        size = {part: stored_bytes(store, document) for part, document in parts.items()}
        rows = compare_reads(store)
    whole = rows + sum(size[part] for part in ("snapshot", "memory", "rest", "advice"))
    # Each well is tested weekly, and each test brings a new calibration.
    whole += (size["tests"] + size["calibration"]) * len(advice.wells) / (7 * CYCLES_A_DAY)
    thinned, kept = rows + size["thinned"], 90 * CYCLES_A_DAY
    print(
        f"With new 32-well advice each cycle, it takes {whole / 1e3:.1f} kB, thinned {thinned / 1e3:.1f} kB:"
    )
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
