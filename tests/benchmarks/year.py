"""A simulated year on a drifting field: python -m tests.benchmarks.year [FIELD [SEED ...]]

FIELD is a demo field, or `marlim-curves` or `marlim-network`, which need ADVISOR_REFERENCE_DATA.
"""

import os
import sys
import tempfile
from pathlib import Path

from advisor.demo.true_field import TrueField
from tests.support.drifting_marlim import DriftingMarlim
from tests.support.simulated_year import (
    BORN,
    adviser,
    equal_shares,
    equal_slopes,
    never_changing,
    oracle,
    run,
)


def year(policy, name, seed, **advice):
    with tempfile.TemporaryDirectory() as folder:
        if not name.startswith("marlim-"):
            return run(policy, Path(folder), TrueField(name, BORN, seed))
        data = Path(os.environ["ADVISOR_REFERENCE_DATA"])
        truth = DriftingMarlim(data, BORN, seed, name.removeprefix("marlim-"), advice=advice)
        return run(policy, Path(folder), truth, step_days=2)


def compare(name, seed):
    policies = (never_changing, equal_shares, equal_slopes, oracle, adviser)
    plants = {policy.__name__: year(policy, name, seed) for policy in policies}
    if name.startswith("marlim-"):
        plants["no step tests"] = year(adviser, name, seed, step_tests=False)
    least, most = plants["never_changing"].earned, plants["oracle"].earned
    print(f"{name}, seed {seed}")
    for policy, plant in plants.items():
        print(
            f"  {policy:15} {(plant.earned - least) / (most - least):7.1%} of the gain"
            f"  {plant.changes:5} setpoint changes  {plant.step_tests:3} step tests"
            f"  {plant.days_over_a_limit} days over a limit",
            flush=True,
        )


if __name__ == "__main__":
    for seed in sys.argv[2:] or ["0"]:
        compare(sys.argv[1] if sys.argv[1:] else "network16", int(seed))
