"""The CPU time of a first cycle on each demo field, against release 0.1.0 on the same settings and tests."""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from tests.support.release_0_1_0 import COMMIT

ROOT = Path(__file__).parents[2]
# Each field as that release's demo makes it, which both releases can read.
FIELD = """
import json, sys
from datetime import UTC, datetime
from advisor.demo.true_field import TrueField
truth = TrueField(sys.argv[1], now := datetime(2026, 1, 1, tzinfo=UTC), 0)
print(json.dumps({
    "now": now.isoformat(), "settings": truth.starting_document(), "gas": truth.lift_gas_available,
    "rates": dict(zip(truth.wells, truth.poor_allocation().tolist())),
    "tests": [test.model_dump(mode="json") for test in truth.past_tests()],
}))
"""


def python_in(source, *arguments, **options):
    environment = os.environ | {"PYTHONPATH": str(source), "OPENBLAS_NUM_THREADS": "1"}
    return subprocess.check_output([sys.executable, *arguments], cwd=source, env=environment, **options)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as old:
        subprocess.run(
            ["tar", "x"],
            input=subprocess.check_output(["git", "archive", COMMIT], cwd=ROOT),
            cwd=old,
            check=True,
        )
        worker = Path(__file__).with_name("_first_cycle_worker.py").read_text()
        for name in ("smooth32", "network16"):
            job = json.dumps(json.loads(python_in(old, "-c", FIELD, name))).encode()
            then, now = (float(python_in(source, "-c", worker, input=job)) for source in (old, ROOT))
            print(f"{name}: {now:.2f} s, which is {now / then:.2f} of 0.1.0's {then:.2f} s", flush=True)
