"""The experiments behind calibration's targets. Tests run them small, and benchmarks in full."""

import csv
from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np

from advisor.advise.proof import realised_gain
from advisor.field.recommendation import GainRange
from tests.support.tested_fields import (
    NOW,
    RAW_OPTIMUM,
    advise,
    advised_rates,
    calibrated,
    curves_of,
    known_field,
    settings_of,
    well_test,
)


@dataclass(frozen=True)
class Outcome:
    true_gain: float
    possible_gain: float
    predicted_gain: float
    gain_range: GainRange | None

    @property
    def share(self):
        return self.true_gain / self.possible_gain

    @property
    def covered(self):
        return self.gain_range.low <= self.true_gain <= self.gain_range.high


def one_recommendation(field, **history):
    advice = advise(field.settings, calibrated(field.settings, field.history(**history)), field.rates)
    true_gain = field.true_gain(advised_rates(advice))
    return Outcome(true_gain, field.possible_gain(), advice.value.gain, advice.gain_range)


def varied_recommendation(seed):
    """Fields that differ in size, in how wrong their curves are, and in the number and quality of tests."""
    random = np.random.default_rng([seed, 5])
    field = known_field(
        seed,
        wells=int(random.choice([6, 12, 20])),
        wrongness=random.choice([0.4, 1.0, 1.5]),
        curves=random.random() < 0.85,
        advice=RAW_OPTIMUM | {"trip_table": False, "min_chance_of_gain": 0},
    )
    spread = [1.25, 1.5, 2.0, None][random.integers(4)]
    return one_recommendation(
        field, count=int(random.choice([4, 8, 12])), spread=spread, noise=random.choice([0.01, 0.02, 0.04])
    )


def count_tests_needed(seed, choose, wells=6, most=120):
    """How many tests, one a day and each followed by advice, it takes to reach 95% of the possible gain.

    Each well starts with two tests near its present rate. `choose(day, advice, random)` gives (well, rate).
    """
    field = known_field(seed, wells=wells, decline=0.0)
    tests, rates, goal = (
        field.history(count=2, spread=1.05, gross=0.0),
        field.rates,
        0.95 * field.possible_gain(),
    )
    random = np.random.default_rng([seed, 9])
    for day in range(most):
        now = NOW + timedelta(days=day)
        advice = advise(field.settings, calibrated(field.settings, tests, now), rates, now)
        rates = advised_rates(advice)
        if field.true_gain(rates) >= goal:
            return day
        index, rate = choose(day, advice, random)
        tests.append(
            field.test(index, np.clip(rate, field.truth.lower[index], field.truth.upper[index]), -day)
        )
    return most


def as_ranked(day, advice, random):
    best = advice.next_tests[0]
    return [well.name for well in advice.wells].index(best.well), best.lift_gas


def in_turn(day, advice, random):
    index = day % len(advice.wells)
    return index, advice.wells[index].recommended


def in_turn_stepped(day, advice, random):
    """In turn, at 30% above and below the present rate by turns."""
    index, rate = in_turn(day, advice, random)
    return index, rate * (1.3 if (day // len(advice.wells) + index) % 2 else 0.7)


def proof_of_advice(seed, later_tests=3, decline=0.2, noise=0.02, wells=12):
    """Applies advice to a declining field and tests every well again. Gives the proof and the true gain."""
    field = known_field(seed, wells=wells, decline=decline)
    before = field.history(noise=noise, gross=0.0)
    calibration = calibrated(field.settings, before)
    advice = advise(field.settings, calibration, field.rates)
    rates = advised_rates(advice)
    days = 14 * np.arange(1, later_tests + 1)
    after = [field.test(index, rate, -day, noise) for day in days for index, rate in enumerate(rates)]
    applied = {well.name: well.recommended for well in advice.moves}
    until = NOW + timedelta(days=float(days[-1]))
    proof = realised_gain(field.settings, advice, calibration, applied, NOW, before + after, until)
    truth = field.truth
    extra = (truth.oil(rates) - truth.oil(field.rates)) * np.exp(-field.decline_per_year * days.mean() / 365)
    return proof, extra @ truth.ratios @ truth.prices - truth.lift_gas_cost * (rates - field.rates).sum()


def field8(reference_data, days=None, curve=None):
    """The daily history as well tests. Gives settings, tests and the last rates."""
    with (reference_data / "field8_daily_gaslift.csv").open(newline="") as file:
        rows = list(csv.DictReader(file))
    end = max(datetime.fromisoformat(row["Date"]) for row in rows)
    tests = [
        well_test(row["Injgas"], row["OilDay"], age, row["Well"], water=float(row["WaterDay"]))
        for row in rows
        if (age := (end - datetime.fromisoformat(row["Date"])).days) <= (days or age)
    ]
    names = sorted({test.well for test in tests})
    rates = np.array([[test.lift_gas for test in tests if test.well == name][-1] for name in names])
    settings = settings_of(
        [{"name": name, "min_rate": 1000, "max_rate": 40_000, "curve": curve} for name in names],
        rates.sum(),
        units="metric",
        prices={"oil": 440, "gas": 0, "water": 8, "lift_gas": 0.03},
        advice=RAW_OPTIMUM | {"min_chance_of_gain": 0},
        calibration={"max_test_age": "3y"},
    )
    return settings, tests, rates


def scattered_errors(reference_data, folds=5):
    """Each well's relative errors on left-out tests: ours, and those of a least-squares fit of the formula.

    The tests are undated and in no known order, so all are given one day. Liquid stands in for oil.
    """
    with (reference_data / "scattered_tests_5well.csv").open(newline="") as file:
        rows = list(csv.reader(file))[4:]
    pairs = [np.array([row[c : c + 2] for row in rows if row[c]], dtype=float) for c in range(1, 11, 2)]
    settings = settings_of([{"name": f"W{n}", "min_rate": 100, "max_rate": 3000} for n in range(1, 6)])
    ours, plain = [[] for _ in pairs], [[] for _ in pairs]
    for fold in range(folds):
        left_out = [np.arange(len(own)) % folds == fold for own in pairs]
        kept = [own[~out] for own, out in zip(pairs, left_out, strict=True)]
        # Shuffled, so that the order of the rows is not read as a history.
        tests = [
            well_test(rate, liquid, place / 96, f"W{index + 1}")
            for index, own in enumerate(kept)
            for place, (rate, liquid) in enumerate(np.random.default_rng(fold).permutation(own))
        ]
        calibration = calibrated(settings, tests)
        for index, own in enumerate(pairs):
            rates, liquid = own[left_out[index]].T
            fitted = curves_of(settings, calibration).oil(rates, index)
            coefficients = np.linalg.lstsq(_terms(kept[index][:, 0]), kept[index][:, 1])[0]
            ours[index] += list(fitted / liquid - 1)
            plain[index] += list(_terms(rates) @ coefficients / liquid - 1)
    return [np.abs(errors) for errors in ours], [np.abs(errors) for errors in plain]


def _terms(rates):
    return np.column_stack([np.ones_like(rates), rates / 1e3, (rates / 1e3) ** 2, np.log1p(rates)])
