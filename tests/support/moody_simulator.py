"""A made-up external simulator, as a function and a program, whose lift-gas rate chooses how it behaves.

Its gas is its process id. A file named `pids` in the working folder lists every process that it starts.
"""

import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

RAISE, EXIT, CRASH, HANG, CHATTER, LEAVE_A_CHILD, MEET, FLOOD, HANG_ONCE = range(1, 10)


def note(*pids):
    with Path("pids").open("a") as file:
        file.write("".join(f"{pid}\n" for pid in pids))


def start_sleeper(**options):
    return subprocess.Popen(["sleep", "600"], **options).pid


def hang():
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    note(os.getpid(), start_sleeper(), start_sleeper(start_new_session=True))
    time.sleep(600)


def meet():
    """Returns only when two run at the same time."""
    note(os.getpid())
    while len(Path("pids").read_text().split()) < 2:
        time.sleep(0.01)


def complain():
    raise RuntimeError("no licence")


def flood():
    while True:
        sys.stdout.write("x" * 2**20)


MOODS = {
    RAISE: complain,
    EXIT: lambda: (print("\x1b[31mdiverged\x07", file=sys.stderr, flush=True), os._exit(3)),
    CRASH: lambda: os.kill(os.getpid(), signal.SIGKILL),
    HANG: hang,
    CHATTER: lambda: (os.write(1, b"step 1\n"), os.write(2, b"\xff" * 300_000), sys.stdin.read()),
    LEAVE_A_CHILD: lambda: note(start_sleeper()),
    MEET: meet,
    FLOOD: flood,
    HANG_ONCE: lambda: Path("pids").exists() or hang(),
}


def simulate(request):
    rates = request["lift_gas"]
    MOODS.get(next(iter(rates.values())), lambda: None)()
    return {
        "wells": {name: {"oil": rate**0.5, "gas": os.getpid(), "water": 0} for name, rate in rates.items()}
    }


if __name__ == "__main__":
    print(json.dumps(simulate(json.load(sys.stdin))))
