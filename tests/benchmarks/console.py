"""What a page costs with a month and with a year of 15-minute cycles, and with 300 wells.

    python -m tests.benchmarks.console

Times are CPU time of server and client together, over a loopback socket, on SQLite. Each is the least of
several, since a busy machine only ever adds to it.
"""

import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

from tests.support.console import console_document, running_console
from tests.support.long_history import PAGES, add_history

CASES = ((16, 30), (16, 365), (300, 30))
TARGET_RATIO = 2
REPEATS = 15


def cpu_ms(visitor, path):
    started = time.process_time()
    assert visitor.get(path).status_code == 200, path
    return 1000 * (time.process_time() - started)


def main():
    with ExitStack() as stack:
        visitors = []
        for wells, days in CASES:
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
            names = [f"W{number + 1}" for number in range(wells)]
            console = stack.enter_context(running_console(folder, console_document(names)))
            add_history(console, days)
            visitors.append(console.visitor("operator"))
        print(f"{'ms':52}{'month':>8}{'year':>8}{'ratio':>8}{'300 wells':>11}")
        # Worked out at its first view, and then kept.
        month, year, large = (cpu_ms(visitor, "/proof") for visitor in visitors)
        print(f"{'/proof, first view':52}{month:8.1f}{year:8.1f}{year / month:8.2f}{large:11.1f}")
        ratios = []
        for path in PAGES:
            # In turns, so that a busy moment of the machine weighs on all alike.
            rounds = [[cpu_ms(visitor, path) for visitor in visitors] for _ in range(REPEATS)]
            month, year, large = map(min, zip(*rounds, strict=True))
            ratios.append(year / month)
            print(f"{path:52}{month:8.1f}{year:8.1f}{year / month:8.2f}{large:11.1f}")
        print(f"Largest ratio of a year to a month: {max(ratios):.2f} (target: at most {TARGET_RATIO})")


if __name__ == "__main__":
    main()
