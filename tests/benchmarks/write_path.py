"""The stateful test of the write path at length: python -m tests.benchmarks.write_path [RUNS [SEED]]

It is then run with one safeguard taken out at a time, to show that it can fail.
"""

import logging
import sys
import tempfile
from itertools import count
from pathlib import Path
from unittest.mock import patch

from tests.support.opcua_servers import PlantServer
from tests.support.write_machine import explore
from tests.support.write_rig import rig_settings

SAFEGUARDS = {
    "the gas check": ("checks.LimitCheck._missing_gas", lambda *_: ()),
    "the check for moved setpoints": ("checks.moved_setpoints", lambda *_: ()),
    "the lapse": ("outcomes.has_lapsed", lambda *_: False),
    "the check of locks": ("sequence.WriteSequence._records_against", lambda *_: ()),
    "decreases first": ("plan.sorted", lambda moves, key: sorted(moves, key=key, reverse=True)),
}


def run(plant, runs, seed):
    numbers = count()
    with tempfile.TemporaryDirectory() as folder:
        return explore(
            plant,
            lambda: rig_settings(Path(folder), plant.url, f"sqlite:///{next(numbers)}.db"),
            runs,
            30,
            seed,
        )


def main(runs=30, seed=1):
    logging.disable(logging.WARNING)
    with PlantServer() as plant:
        print(f"{runs} runs with no violation (target: none): {dict(run(plant, runs, seed))}", flush=True)
        for name, (target, replacement) in SAFEGUARDS.items():
            with patch(f"advisor.approval.{target}", replacement, create=True):
                try:
                    run(plant, runs, seed)
                    verdict = "MISSED"
                except AssertionError:
                    verdict = "caught"
            print(f"without {name}: {verdict} (target: caught)", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
