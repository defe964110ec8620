"""Imports 10,000 and 100,000 made-up tests with the real command, and compares CPU time and peak memory.

python -m tests.benchmarks.importing [csv] [xlsx]
"""

import json
import random
import resource
import subprocess
import sys
import tempfile
import time
from contextlib import redirect_stdout
from datetime import UTC, datetime, timedelta
from pathlib import Path
from statistics import median

import tomli_w

TARGET_RATIO = 12
ROUNDS = 3
TESTS_PER_WELL = 100


def write_inputs(folder, count, kind):
    from tests.support.well_files import field_document, xlsx

    wells, chance = [f"W{number}" for number in range(count // TESTS_PER_WELL)], random.Random(0)
    (folder / "advisor.toml").write_text(tomli_w.dumps(field_document(wells)))
    today = datetime.now(UTC).replace(tzinfo=None, second=0, microsecond=0)
    rows = [["Well", "Date", "Lift gas (Mscf/d)", "Oil", "Gas", "Water"]]
    for number in range(count):
        rate = chance.uniform(200, 1200)
        oil = 1500 * rate / (rate + 300) * chance.gauss(1, 0.02)
        taken = today - timedelta(days=3 * (number // len(wells) + 1), minutes=number % len(wells))
        rows.append(
            [wells[number % len(wells)], taken, *(round(x, 1) for x in (rate, oil, 0.3 * oil, 0.2 * oil))]
        )
    if kind == "xlsx":
        (folder / "tests").write_bytes(xlsx(rows))
        return
    lines = [
        ";".join(f"{cell:%d/%m/%Y %H:%M}" if isinstance(cell, datetime) else str(cell) for cell in row)
        for row in rows
    ]
    (folder / "tests").write_text("\n".join(lines).replace(".", ","))


def measure(folder, count):
    """In a process of its own, for a true peak. Starting Python is left out: it would flatter the ratio."""
    import advisor.service.import_tests  # noqa: F401
    from advisor.cli.app import build_app
    from advisor.settings.load import load_settings
    from advisor.store.store import open_store

    config, app = folder / "advisor.toml", build_app()
    open_store(load_settings(config)).close()
    start = time.process_time()
    with redirect_stdout(sys.stderr):
        app(["import-tests", str(folder / "tests"), "-c", str(config)], standalone_mode=False)
    own, child = (resource.getrusage(who) for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    seconds = time.process_time() - start + child.ru_utime + child.ru_stime
    with open_store(load_settings(config)) as store:
        assert len(store.well_tests.read()) == count
    print(json.dumps([seconds, own.ru_maxrss / 1024]))


def step(*arguments):
    command = [sys.executable, "-m", "tests.benchmarks.importing", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout


def main(kinds):
    missed = False
    for kind in kinds:
        runs, seconds = {10_000: [], 100_000: []}, {}
        # In turns, since the machine's speed wanders.
        for count in [*runs] * ROUNDS:
            with tempfile.TemporaryDirectory() as folder:
                step("write", folder, count, kind)
                runs[count].append(json.loads(step("measure", folder, count)))
        for count, own in runs.items():
            seconds[count], peak_mb = map(median, zip(*own, strict=True))
            print(f"{kind}, {count:,} tests: {seconds[count]:.1f} s of CPU, peak memory {peak_mb:.0f} MB")
        ratio = seconds[100_000] / seconds[10_000]
        print(f"{kind}: 100,000 take {ratio:.1f} times as long as 10,000 (target: at most {TARGET_RATIO})")
        missed |= ratio > TARGET_RATIO
    sys.exit(missed)


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["write", folder, count, kind]:
            write_inputs(Path(folder), int(count), kind)
        case ["measure", folder, count]:
            measure(Path(folder), int(count))
        case kinds:
            main(kinds or ["csv", "xlsx"])
