"""Ends a child process with everything it started.

Run as a script, it outlives its parent to do that for the children which a killed parent leaves behind.
It reads "+pid" and "-pid" lines until its input closes, and needs the standard library alone.
"""

import contextlib
import os
import signal
import sys
from pathlib import Path


def kill_family(leader: int) -> None:
    """Kill a session leader's process group and, on Linux, its session and descendants in other groups."""
    for pid in (-leader, *_strays(leader)):
        with contextlib.suppress(ProcessLookupError, PermissionError):
            os.kill(pid, signal.SIGKILL)


def _strays(leader: int) -> set[int]:
    parents, family = {}, set()
    for entry in Path("/proc").glob("[0-9]*"):
        with contextlib.suppress(OSError, ValueError):
            _, parent, _, session = (entry / "stat").read_bytes().rpartition(b")")[2].split()[:4]
            parents[int(entry.name)] = int(parent)
            if int(session) == leader:
                family.add(int(entry.name))
    while children := {pid for pid, parent_pid in parents.items() if parent_pid in family} - family:
        family |= children
    return family


def _sweep_when_input_closes() -> None:
    # A service manager signals every process of the service at once, and we must be the last to go.
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    leaders: set[int] = set()
    for line in sys.stdin:
        (leaders.add if line.startswith("+") else leaders.discard)(int(line[1:]))
    for leader in leaders:
        kill_family(leader)


if __name__ == "__main__":
    _sweep_when_input_closes()
