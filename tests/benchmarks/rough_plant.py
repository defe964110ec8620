"""The stateful test on the rough plant, at length: python -m tests.benchmarks.rough_plant [RUNS [FIRST_SEED]]

With one run, its whole log is printed. With any other number, it is then run with one safeguard taken out
at a time, to show that it can fail.
"""

import logging
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path
from unittest.mock import patch

from tests.support.rough_machine import explore_rough_plant

STEPS, LINES_BEFORE_A_FAULT = 500, 25
# What is replaced, by what, and the fault that must follow.
SAFEGUARDS = {
    "the gas check": (
        "advisor.approval.checks.LimitCheck._missing_gas",
        lambda *_: (),
        "a well was raised past the supply",
    ),
    "the advisor's record of its own moves": (
        "advisor.daemon.wiring.moves_since",
        lambda *_: [],
        "a sound well was held",
    ),
    "the allowance for a register's rounding": (
        "advisor.approval.journal.has_landed",
        lambda step, setpoint, *_, accepted: setpoint == step.sent,
        "a trip was not mended in two cycles",
    ),
}


def run(seed, steps=STEPS):
    with tempfile.TemporaryDirectory() as folder:
        return explore_rough_plant(Path(folder), seed, steps)


def measure(seeds):
    seen, faults = Counter(), Counter()
    for seed in seeds:
        machine = run(seed)
        seen += machine.seen
        faults += Counter(fault.kind for fault in machine.faults)
        for index, line in enumerate(machine.log):
            ahead = " ".join(machine.log[index : index + LINES_BEFORE_A_FAULT])
            if len(seeds) == 1 or "FAULT" in ahead or "MISSED" in ahead:
                print(f"seed {seed}, step {line}")
        print(f"seed {seed}: {dict(machine.seen)}", flush=True)
    print(dict(seen), f"in {time.process_time():.0f} s of CPU")
    print(f"faults: {dict(faults) or 'none'} (target: none)")
    share = seen["of those, fully applied"] / seen["approved with nothing changed"]
    print(f"fully applied when nothing real had changed: {share:.1%} (target: 99%)", flush=True)


def take_out_safeguards():
    for name, (target, replacement, kind) in SAFEGUARDS.items():
        with patch(target, replacement):
            caught = any(fault.kind == kind for seed in range(10) for fault in run(seed, 150).faults)
        print(f"without {name}: {'caught' if caught else 'MISSED'} (target: caught)", flush=True)


def main(runs=40, first_seed=0):
    logging.disable(logging.ERROR)
    if runs:
        measure(range(first_seed, first_seed + runs))
    if runs != 1:
        take_out_safeguards()


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
