"""Calibration and its statistics against their targets. Name parts to run only those."""

import os
import sys
from pathlib import Path

import numpy as np

from advisor.model.screening.screen import screen_tests
from tests.support import calibration_trials as trials
from tests.support.tested_fields import NOW, TRUE_SHAPES, advise, advised_rates, calibrated, known_field


def gain():
    print("Share of the possible gain, 50 fields of 12 wells (target: mean 90%, no loss)")
    for label, curves, spread in (
        ("tests within a factor of 2 of the present rate", True, 2.0),
        ("the same with no starting curves", False, 2.0),
        ("tests anywhere in the well's range", True, None),
        ("tests within a factor of 1.3", True, 1.3),
    ):
        fields = (known_field(seed, curves=curves) for seed in range(500, 550))
        shares = np.array([trials.one_recommendation(field, spread=spread).share for field in fields])
        shapes = ", ".join(
            f"{shape} {shares[place::4].mean():.1%}" for place, shape in enumerate(TRUE_SHAPES)
        )
        print(f"  {label}: mean {shares.mean():.1%}, worst {shares.min():.1%} ({shapes})", flush=True)


def screening():
    good, gross = [], []
    for seed in range(500, 550):
        field = known_field(seed)
        for test in screen_tests(field.settings, field.history(), NOW):
            index = int(test.well[1:]) - 1
            true_oil = field.test(
                index, test.lift_gas, (NOW - test.time).total_seconds() / 86400, noise=0
            ).oil
            (gross if abs(test.oil / true_oil - 1) > 0.15 else good).append(not test.accepted)
    print(f"Rejected: {sum(gross)} of {len(gross)} gross errors, {sum(good)} of {len(good)} good tests")


def coverage():
    outcomes = [trials.varied_recommendation(seed) for seed in range(200)]
    ranged = [outcome for outcome in outcomes if outcome.gain_range]
    held = np.mean([outcome.covered for outcome in ranged])
    print(f"The 80% range holds the true gain in {held:.1%} of {len(ranged)} fields (target: 70 to 90%)")
    gains = np.mean([(o.predicted_gain, o.gain_range.expected, o.true_gain) for o in ranged], axis=0)
    print("  mean gain a day: simulated {:,.0f}, expected {:,.0f}, true {:,.0f}".format(*gains))


def next_test():
    print("Tests to reach 95% of the possible gain, 12 fields of 6 wells, at most 60 (target: ranked wins)")
    # A kinked well's best rate is a corner, which 2% noise hides from any order of tests.
    seeds = [seed for seed in range(500, 516) if TRUE_SHAPES[seed % 4] != "kinked"]
    for choose in (trials.as_ranked, trials.in_turn, trials.in_turn_stepped):
        counts = np.array([trials.count_tests_needed(seed, choose, most=60) for seed in seeds])
        figures = (
            f"mean {counts.mean():.1f}, median {np.median(counts):g}, {sum(counts == 60)} never got there"
        )
        print(f"  {choose.__name__}: {figures}", flush=True)


def proof():
    proofs = [trials.proof_of_advice(seed) for seed in range(500, 600)]
    held = np.mean([found.low <= true <= found.high for found, true in proofs])
    realised, true = np.mean([(found.realised, true) for found, true in proofs], axis=0)
    print(f"Realised gain on 100 declining fields: mean {realised:,.0f} a day against a true {true:,.0f}")
    outcomes = [found.outcome for found, _ in proofs]
    print(
        f"  its 80% range holds the truth in {held:.0%};",
        {o: outcomes.count(o) for o in sorted(set(outcomes))},
    )


def reference():
    folder = Path(os.environ["ADVISOR_REFERENCE_DATA"])
    settings, tests, rates = trials.field8(folder)
    calibration = calibrated(settings, tests)
    moves = advised_rates(advise(settings, calibration, rates)) / rates - 1
    print("field8_daily_gaslift.csv (target: A, D, F and G named, and no large move)")
    for model, move in zip(calibration.models, moves, strict=True):
        print(f"  {model.name} moves {move:+.0%}: {model.notes[0] if model.notes else 'slope supported'}")
    print("scattered_tests_5well.csv: mean and median error on left-out tests, ours against least squares")
    ours, plain = ([*errors, np.concatenate(errors)] for errors in trials.scattered_errors(folder))
    for name, mine, theirs in zip([*"12345", "all"], ours, plain, strict=True):
        both = (f"{errors.mean():.1%} and {np.median(errors):.1%}" for errors in (mine, theirs))
        print(f"  {name}:", " against ".join(both))


PARTS = {part.__name__: part for part in (gain, screening, coverage, next_test, proof, reference)}

if __name__ == "__main__":
    for name in sys.argv[1:] or PARTS:
        PARTS[name]()
