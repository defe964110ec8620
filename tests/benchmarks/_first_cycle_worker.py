"""Prints the CPU seconds of a first cycle, in whichever release is in the working folder."""

import json
import sys
import tempfile
import time
from datetime import datetime
from pathlib import Path

from advisor.field.errors import Refusal
from advisor.field.well_tests import WellTest
from advisor.service.cycle import Cycle
from advisor.service.what_if import imagined_snapshot
from advisor.settings.load import parse_settings
from advisor.store.store import open_store


class Plant:
    def __init__(self, settings, job):
        self.snapshot = lambda now: imagined_snapshot(settings, now, job["rates"], job["gas"])

    def well_tests(self, now, cursor):
        raise Refusal("the tests are already stored")


def first_cycle(job):
    now = datetime.fromisoformat(job["now"])
    with tempfile.TemporaryDirectory() as folder:
        settings = parse_settings(job["settings"], Path(folder))
        with open_store(settings) as store:
            store.well_tests.upsert([WellTest(**test) for test in job["tests"]], now)
            cycle, began = (
                Cycle(settings, store, Plant(settings, job), "start", clock=lambda: now),
                time.process_time(),
            )
            assert cycle.run().status == "pending", cycle.failure
            return time.process_time() - began


if __name__ == "__main__":
    given = json.load(sys.stdin)
    print(min(first_cycle(given) for _ in range(2)))
