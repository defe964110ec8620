"""The `advisor` command on a wall clock of its own, which a timestamp in the file `clock` sets."""

import threading
import time
from pathlib import Path

import time_machine

from advisor.cli.app import main


def follow(file, clock):
    while True:
        if file.exists():
            clock.move_to(float(file.read_text()))
            file.unlink()
        time.sleep(0.05)


if __name__ == "__main__":
    clock = time_machine.travel(time.time(), tick=True).start()
    threading.Thread(target=follow, args=(Path("clock"), clock), daemon=True).start()
    main()
