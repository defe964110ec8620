"""One recommendation from few noisy tests, with and without gauges, judged on wells of another physics.

python -m tests.benchmarks.real_records [RECORDS [CASE ...]]. It needs ADVISOR_REFERENCE_DATA.
"""

import os
import sys
from functools import cache
from pathlib import Path

import numpy as np

from tests.support.marlim_records import BAD_GAUGES, MarlimRecords
from tests.support.tested_fields import advise, calibrated

CASES = {
    "no tests": {"tests": False},
    "tests": {},
    "tests, no curves": {"typical_curve": False},
    "gauges": {"gauges": True},
    "gauges, no curves": {"gauges": True, "typical_curve": False},
    **{bad: {"gauges": True, "bad_gauge": bad} for bad in BAD_GAUGES},
    "tests, twice as far off": {"error_scale": 2.0},
    "gauges, twice as far off": {"gauges": True, "error_scale": 2.0},
}


@cache
def records_of(seed, bad_gauge):
    return MarlimRecords(Path(os.environ["ADVISOR_REFERENCE_DATA"]), seed, bad_gauge)


def outcome(seed, kind, tests=True, gauges=False, bad_gauge=None, **options):
    """The share of the possible gain, and whether the 80% range holds the true gain."""
    records = records_of(seed, bad_gauge)
    settings = records.settings(kind, advice={"trip_table": False}, **options)
    steps = records.steps if gauges else ()
    calibration = calibrated(settings, records.tests if tests else [], records.now, steps=steps)
    advice = advise(settings, calibration, np.array(list(records.present.values())), records.now)
    rates, spread = {well.name: well.recommended for well in advice.wells}, advice.gain_range
    covered = np.nan if spread is None else spread.low <= records.gain(rates) <= spread.high
    return records.share_of_possible_gain(rates), covered


def report(kind, case, count):
    shares, covered = np.array([outcome(seed, kind, **CASES[case]) for seed in range(count)]).T
    held = f", range holds {np.nanmean(covered):.0%}" if np.isfinite(covered).any() else ""
    mean = f"mean {shares.mean():.1%} ± {shares.std() / count**0.5:.1%}"
    print(f"{kind:8}{case:25} {mean}, worst {shares.min():.1%}, {sum(shares < 0)} lose{held}", flush=True)


if __name__ == "__main__":
    for case in sys.argv[2:] or CASES:
        for kind in ("curves", "network"):
            if ("no curves" if kind == "network" else "no tests") not in case:
                report(kind, case, int(sys.argv[1]) if sys.argv[1:] else 30)
