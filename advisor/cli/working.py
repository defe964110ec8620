"""What surrounds a long computation in a command: progress, and a clean standard output."""

import ctypes
import os
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from rich.console import Console

from advisor.advise.search import Progress
from advisor.field.units import format_amount


@contextmanager
def working() -> Iterator[Progress]:
    """Yields a callback that shows progress if standard error is a terminal.

    HiGHS prints to the process's standard output whatever it is told, so that goes to standard error
    meanwhile. SIGTERM unwinds as Ctrl-C does, which ends any simulator program.
    """
    sys.stdout.flush()
    real_stdout = os.dup(1)
    os.dup2(2, 1)
    earlier_handler = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with Console(stderr=True).status("Working") as status:

            def show(simulations: int, failed: int, best_value: float | None) -> None:
                best = "" if best_value is None else f", best value {format_amount(best_value)}"
                status.update(f"{simulations} simulations, {failed} failed{best}")

            yield show
    finally:
        signal.signal(signal.SIGTERM, earlier_handler)
        sys.stdout.flush()
        if os.name == "posix":
            # Into a pipe, C's own buffer would hold that text until the exit.
            ctypes.CDLL(None).fflush(None)
        os.dup2(real_stdout, 1)
        os.close(real_stdout)
