"""A simulated year on the drifting demo field: python -m tests.benchmarks.year [FIELD [SEED ...]]"""

import sys
import tempfile
from pathlib import Path

from tests.support.simulated_year import adviser, equal_shares, equal_slopes, never_changing, oracle, run


def compare(name, seed):
    with tempfile.TemporaryDirectory() as folder:
        policies = (never_changing, equal_shares, equal_slopes, oracle, adviser)
        plants = {policy.__name__: run(policy, Path(folder), name, seed) for policy in policies}
    least, most = plants["never_changing"].earned, plants["oracle"].earned
    print(f"{name}, seed {seed} (target: the adviser at 90% or more, ahead of equal slopes, no limit broken)")
    for policy, plant in plants.items():
        print(
            f"  {policy:15} earned {plant.earned:14,.0f}"
            f"  {(plant.earned - least) / (most - least):7.1%} of the gain"
            f"  {plant.changes:5} setpoint changes  {plant.days_over_a_limit} days over a limit"
        )


if __name__ == "__main__":
    for seed in sys.argv[2:] or ["0"]:
        compare(sys.argv[1] if sys.argv[1:] else "network16", int(seed))
