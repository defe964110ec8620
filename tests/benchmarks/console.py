"""What a page costs with a month and a year of 15-minute cycles, and with 300 wells.

    python -m tests.benchmarks.console

Pages are CPU time of server and client together, over a loopback socket, on SQLite. Each time but a first
view's is the least of several, since a busy machine only ever adds to it.
"""

import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

import sqlalchemy as sa

from tests.support.browser import open_tab, running_chromium, sign_in
from tests.support.console import PASSWORD, console_document, running_console
from tests.support.long_history import PAGES, add_history

CASES = ((16, 30), (16, 365), (300, 30))
REPEATS = 5
# Deferred scripts, and so the charts, are done by then.
DRAWN_MS = "performance.getEntriesByType('navigation')[0].domContentLoadedEventEnd"


def cpu_ms(visitor, path):
    started = time.process_time()
    assert visitor.get(path).status_code == 200, path
    return 1000 * (time.process_time() - started)


def measure_pages(visitors):
    # Before any other request, so that no template is compiled and nothing is kept yet.
    first = {path: cpu_ms(visitors[-1], path) for path in PAGES}
    assert len(visitors[-1].api("/proof")) == 20
    print(f"{'ms':52}{'month':>8}{'year':>8}{'ratio':>8}{'300 wells':>11}{'first view':>12}")
    ratios, later = [], {}
    for path in PAGES:
        # In turns, so that a busy moment of the machine weighs on all alike.
        rounds = [[cpu_ms(visitor, path) for visitor in visitors] for _ in range(REPEATS)]
        month, year, later[path] = map(min, zip(*rounds, strict=True))
        ratios.append(year / month)
        print(f"{path:52}{month:8.1f}{year:8.1f}{year / month:8.2f}{later[path]:11.1f}{first[path]:12.1f}")
    slowest = max(first, key=first.get)
    print(f"Largest ratio of a year to a month: {max(ratios):.2f} (target: at most 2)")
    print(f"Slowest first view: {slowest}, {first[slowest] / later['/']:.1f} times Now (target: at most 20)")


def measure_trends(console):
    with running_chromium() as browser, open_tab(browser, console.url) as tab:
        tab.goto("/")
        sign_in(tab, "operator", PASSWORD)

        def drawn_ms(well, span):
            tab.goto(f"/trends?well={well}&span={span}")
            assert tab.locator("canvas").count() >= 3
            return tab.evaluate(DRAWN_MS)

        for well in ("", "W1"):
            rounds = [[drawn_ms(well, span) for span in ("day", "year")] for _ in range(REPEATS)]
            day, year = map(min, zip(*rounds, strict=True))
            print(f"Trends of {well or 'the field'}: a day {day:.0f} ms, a year {year / day:.2f} times that")


def measure_trend_rows(console):
    database = console.store.database
    size = database.scalar(sa.text("SELECT sum(pgsize) FROM dbstat WHERE name = 'well_trend'"))
    points = database.scalar(sa.text("SELECT count(*) FROM well_trend"))
    print(f"One point of one well: {size / points:.0f} bytes")


def main():
    with ExitStack() as stack:
        consoles = []
        for wells, days in CASES:
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
            names = [f"W{number + 1}" for number in range(wells)]
            consoles.append(stack.enter_context(running_console(folder, console_document(names))))
            add_history(consoles[-1], days)
        measure_pages([console.visitor("operator") for console in consoles])
        measure_trends(consoles[1])
        measure_trend_rows(consoles[2])


if __name__ == "__main__":
    main()
