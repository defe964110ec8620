"""The stateful test on the rough plant, at length: python -m tests.benchmarks.rough_plant [RUNS [FIRST_SEED]]

With one run, its whole log is printed.
"""

import logging
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

from tests.support.rough_machine import explore_rough_plant

STEPS = 500


def main(runs=40, first_seed=0):
    logging.disable(logging.ERROR)
    seen, faults = Counter(), []
    for seed in range(first_seed, first_seed + runs):
        with tempfile.TemporaryDirectory() as folder:
            machine = explore_rough_plant(Path(folder), seed, STEPS)
        seen += machine.seen
        faults += machine.faults
        for line in (
            machine.log
            if runs == 1
            else (line for line in machine.log if "FAULT" in line or "MISSED" in line)
        ):
            print(f"seed {seed}, step {line}", flush=True)
    print(dict(seen), f"in {time.process_time():.0f} s of CPU")
    print(f"faults: {dict(Counter(fault.kind for fault in faults)) or 'none'} (target: none)")
    share = seen["of those, fully applied"] / seen["approved with nothing changed"]
    print(f"fully applied when nothing real had changed: {share:.1%} (target: 99%)")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
