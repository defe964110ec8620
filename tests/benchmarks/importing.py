"""Gives 10,000 and 100,000 made-up tests to each command, and compares CPU time and peak memory.

python -m tests.benchmarks.importing [csv] [xlsx] [more-wells]

The larger file has ten times the tests of the same 50 wells; with more-wells, 100 tests of each of 1,000.
"""

import json
import os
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

TARGET_RATIO = 12
ROUNDS = int(os.environ.get("ROUNDS", 3))
COMMANDS = ("init", "solve", "import-tests")


def write_inputs(folder, count, kind):
    from tests.support.well_files import xlsx

    wells = [f"W{number}" for number in range(count // 100 if kind == "more-wells" else 50)]
    chance, gap = random.Random(0), timedelta(days=700) * len(wells) / count
    today = datetime.now(UTC).replace(tzinfo=None, second=0, microsecond=0)
    rows = [["Well", "Date", "Lift gas (Mscf/d)", "Oil", "Gas", "Water"]]
    for number in range(count):
        rate = chance.uniform(200, 1200)
        oil = 1500 * rate / (rate + 100 + 40 * (number % 10)) * chance.gauss(1, 0.02)
        taken = today - gap * (number // len(wells) + 1)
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


def measure(folder, command):
    """In a process of its own, for a true peak. Starting Python is left out: it would flatter the ratio."""
    import advisor.service.import_tests
    import advisor.service.what_if  # noqa: F401
    from advisor.cli.app import build_app

    config, file, app = folder / "advisor.toml", folder / "tests", build_app()
    arguments = {
        "init": [folder, "--from", file, "--units", "field"],
        "solve": ["-c", config, "--tests", file],
        "import-tests": [file, "-c", config],
    }
    start = time.process_time()
    with redirect_stdout(sys.stderr):
        app([command, *map(str, arguments[command])], standalone_mode=False)
    own, child = (resource.getrusage(who) for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    print(json.dumps([time.process_time() - start + child.ru_utime + child.ru_stime, own.ru_maxrss / 1024]))


def step(*arguments):
    command = [sys.executable, "-m", "tests.benchmarks.importing", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout


def main(kinds):
    missed, counts = False, (10_000, 100_000)
    for kind in kinds:
        runs = {(command, count): [] for command in COMMANDS for count in counts}
        # In turns, since the machine's speed wanders.
        for count in counts * ROUNDS:
            with tempfile.TemporaryDirectory() as folder:
                step("write", folder, count, kind)
                for command in COMMANDS:
                    runs[command, count].append(json.loads(step("measure", folder, command)))
        for command in COMMANDS:
            small, large = ([*map(median, zip(*runs[command, count], strict=True))] for count in counts)
            sizes = " and ".join(f"{seconds:.1f} s of CPU, {mb:.0f} MB" for seconds, mb in (small, large))
            print(f"{kind}, {command}: {sizes}; ratio {large[0] / small[0]:.1f}", flush=True)
            missed |= large[0] / small[0] > TARGET_RATIO
    sys.exit(missed)


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["write", folder, count, kind]:
            write_inputs(Path(folder), int(count), kind)
        case ["measure", folder, command]:
            measure(Path(folder), command)
        case kinds:
            main(kinds or ["csv", "xlsx", "more-wells"])
