"""What the largest accepted file costs a running daemon, and how soon a larger one is refused.

python -m tests.benchmarks.largest_input [old] [recent] [wide] [xlsx] [refusals]

The first four upload made-up tests at the limit on rows or cells. Memory is the resident size of the daemon
and its children together. ROWS=50000 makes a quicker run.
"""

import io
import os
import random
import resource
import subprocess
import sys
import tempfile
import time
import zipfile
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path

import httpx
import numpy as np
import psutil
import tomli_w

from advisor.approval.accounts import Accounts
from advisor.store.users import Role
from connectors.tables.rows import MAX_CELLS, MAX_ROWS
from tests.support.cli import ADVISOR
from tests.support.console import PASSWORD, Page, Visitor
from tests.support.daemons import Daemon, daemon_document, lay_out
from tests.support.opcua_servers import PlantServer
from tests.support.well_files import field_document, xlsx

ROWS = int(os.environ.get("ROWS", MAX_ROWS))
WELLS = [f"W{number}" for number in range(1, 51)]
HEADINGS = ["well", "time", "lift_gas", "oil", "gas", "water"]


def made_up_rows(count, newest, gap):
    chance = random.Random(0)
    for number in range(count):
        rate = chance.uniform(200, 1800)
        oil = (-756.7 - 0.1791 * rate + 279 * np.log(rate + 1)) * chance.gauss(1, 0.02)
        taken = newest - gap * (number // len(WELLS))
        figures = (round(float(figure), 2) for figure in (rate, oil, 0.286 * oil, oil / 7))
        yield [WELLS[number % len(WELLS)], f"{taken:%Y-%m-%d %H:%M}", *figures]


def as_csv(rows, more_columns=0):
    head = ",".join([*HEADINGS, *(f"x{column}" for column in range(more_columns))])
    return "\n".join([head, *(",".join(map(str, row)) + ",7" * more_columns for row in rows)]).encode()


def as_xlsx(rows):
    """Written by hand, since a library takes minutes over so many."""

    def xml(row):
        text, number = '<c t="inlineStr"><is><t>{}</t></is></c>', "<c><v>{}</v></c>"
        return f"<row>{''.join((text if isinstance(one, str) else number).format(one) for one in row)}</row>"

    packed, empty = io.BytesIO(), zipfile.ZipFile(io.BytesIO(xlsx([])))
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as book:
        for name in empty.namelist():
            part = empty.read(name)
            if name.endswith("sheet1.xml"):
                start = part[: part.index(b">", part.index(b"<worksheet")) + 1].decode()
                part = f"{start}<sheetData>{xml(HEADINGS)}{''.join(map(xml, rows))}</sheetData></worksheet>"
            book.writestr(name, part)
    return packed.getvalue()


def largest(kind):
    now = datetime.now(UTC)
    if kind == "recent":
        return as_csv(made_up_rows(ROWS, now, timedelta(minutes=100)))
    rows = made_up_rows(ROWS, now - timedelta(days=800), timedelta(days=1))
    if kind == "xlsx":
        return as_xlsx(rows)
    return as_csv(rows, MAX_CELLS // MAX_ROWS - len(HEADINGS) if kind == "wide" else 0)


def signed_in(daemon, role):
    Accounts(daemon.store).add_user(role, Role(role), PASSWORD, datetime.now(UTC))
    visitor = Visitor(httpx.Client(base_url=daemon.url, trust_env=False, timeout=3600))
    visitor.sign_in(role)
    return visitor


def resident_mb(process):
    total = 0
    for one in (process, *process.children(recursive=True)):
        with suppress(psutil.Error):
            total += one.memory_info().rss
    return total / 1e6


def upload(kind, folder, plant):
    content = largest(kind)
    lay_out(plant, {name: 500.0 + 10 * place for place, name in enumerate(WELLS)})
    with Daemon(folder, daemon_document(plant.url, WELLS, advice={"trip_table": False})) as daemon:
        process = psutil.Process(daemon.process.pid)
        engineer, operator = signed_in(daemon, "engineer"), signed_in(daemon, "operator")
        csrf = operator.csrf()

        def watched(work, with_locks=True):
            """Its result, the peak of memory, and the seconds that each lock of a well took meanwhile."""
            peak, locks = 0.0, []
            with ThreadPoolExecutor(1) as pool:
                result = pool.submit(work)
                while not result.done():
                    peak, began = max(peak, resident_mb(process)), time.perf_counter()
                    if with_locks:
                        form = {"csrf": csrf, "reason": "trial"}
                        assert operator.client.post("/well/lock?name=W1", data=form).status_code == 303
                        locks.append(time.perf_counter() - began)
                    time.sleep(0.1)
            return result.result(), peak, locks

        def cycle_cpu_s():
            daemon.cycle(seconds=3600), time.sleep(10)
            before = sum(process.cpu_times()[:2])
            daemon.cycle(seconds=3600)
            return sum(process.cpu_times()[:2]) - before

        _, at_rest, before = watched(lambda: time.sleep(30))
        cycle_before = cycle_cpu_s()
        files = {"file": (f"{kind}.csv", content)}
        shown, preview_peak, _ = watched(lambda: Page.of(engineer.post("/tests/upload", files=files)), False)
        key = shown.values("key")[0]
        done, import_peak, during = watched(lambda: engineer.post("/tests/import", key=key))
        assert f"{ROWS:,} new" in done.text, done.text
        cycle_after, cycle_peak, _ = watched(cycle_cpu_s, False)
        rest = before + watched(lambda: time.sleep(30))[2]
    print(
        f"{kind}, {len(content) / 1e6:.0f} MB. Memory: {at_rest:.0f} MB at rest, {preview_peak:.0f} in the"
        f" preview, {import_peak:.0f} in the import, {cycle_peak:.0f} in cycles after it\n"
        f"  a cycle's CPU time: {cycle_before:.2f} s before, {cycle_after:.2f} s after"
    )
    for name, seconds in (("at rest", rest), ("during the import", during)):
        usual, slow, slowest = 1000 * np.percentile(seconds, [50, 95, 100])
        print(
            f"  a lock {name}: mean {1000 * np.mean(seconds):.0f} ms, median {usual:.0f},"
            f" 95th percentile {slow:.0f}, slowest {slowest:.0f}",
            flush=True,
        )


def refusals(folder):
    head, row = b"well,time,lift_gas,oil\n", ["W1", "2026-01-01", 400, 800]
    settings = {
        "a key of 50,000 parts": lambda: b"a." * 50_000 + b"a=1",
        "a heading of a million parts": lambda: b"[" + b"a." * 1_000_000 + b"a]",
        "900,000 sections": lambda: b"[[wells]]\n" * 900_000,
    }
    tests = {
        "49 million empty lines": lambda: head + b"\n" * 49_000_000,
        "one line of 49 million cells": lambda: head + b"1," * 24_500_000,
        "600,000 rows": lambda: as_csv([row] * 600_000),
        "20 million cells": lambda: as_csv([row] * 100_000, 200),
        "60 MB": lambda: head + b"x" * 60_000_000,
        "a workbook of 600,000 rows": lambda: as_xlsx([row] * 600_000),
        "a workbook with one far cell": lambda: xlsx([row], edit=lambda b: b.active.cell(10**6, 16000, 1)),
    }
    config, file = folder / "advisor.toml", folder / "input"
    config.write_text(tomli_w.dumps(field_document()), encoding="utf-8")
    for name, content in (settings | tests).items():
        file.write_bytes(content())
        commands = [["solve", "-c", file]]
        if name in tests:
            commands = [["import-tests", file, "-c", config], ["solve", "-c", config, "--tests", file]]
            commands.append(["init", folder / "new", "--from", file, "--units", "field"])
        seconds = []
        for command in commands:
            before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
            capped = ["sh", "-c", 'ulimit -v 1000000; exec "$@"', "sh", *ADVISOR, *command]
            done = subprocess.run(capped, capture_output=True, text=True)
            seconds.append(sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before)
            assert done.returncode == 2, done.stderr
        print(
            f"{name}: refused in {max(seconds):.1f} s of CPU: {done.stderr.splitlines()[-1][-90:]}",
            flush=True,
        )


if __name__ == "__main__":
    for kind in sys.argv[1:] or ["old", "recent", "wide", "xlsx", "refusals"]:
        with tempfile.TemporaryDirectory() as folder:
            if kind == "refusals":
                refusals(Path(folder))
            else:
                with PlantServer() as plant:
                    upload(kind, Path(folder), plant)
