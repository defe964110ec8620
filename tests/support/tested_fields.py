"""Made-up fields whose true wells are known, with wrong starting curves and noisy well tests."""

from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np

from advisor.advise.next_tests import rank_next_tests
from advisor.advise.problem import AdviceProblem
from advisor.advise.recommend import recommend
from advisor.field.inputs import AdviceInputs
from advisor.field.snapshot import Snapshot, WellState
from advisor.field.well_tests import WellTest
from advisor.model.evidence import Evidence
from advisor.model.screening.screen import screen_tests
from advisor.model.well_curves import WellCurves
from advisor.settings.load import parse_settings
from tests.support import fields
from tests.support.advice import model_of

NOW = datetime(2026, 6, 1, tzinfo=UTC)
TRUE_SHAPES = ("log", "exponential", "rational", "kinked")
RAW_OPTIMUM = {"min_move": 0, "min_gain": 0, "resolution": 0}


def settings_of(wells, lift_gas=1e6, units="field", **sections):
    document = {
        "field": {"name": "made-up", "units": units},
        "prices": {"oil": 20, "gas": 2, "water": 1, "lift_gas": 5},
        "limits": {"lift_gas": float(lift_gas)},
        "wells": wells,
        **sections,
    }
    return parse_settings(document, Path.cwd())


def well_test(lift_gas, oil, days_ago=0.0, well="W1", **more):
    time = NOW - timedelta(days=float(days_ago))
    return WellTest(well=well, time=time, lift_gas=float(lift_gas), oil=float(oil), **more)


def calibrate(settings, tests, now=NOW, base=None, earlier=None, **evidence):
    """With no screening."""
    with model_of(settings, base) as model:
        return model.calibrate(Evidence(now, tests, **evidence), earlier)


def calibrated(settings, tests, now=NOW, base=None, **evidence):
    return calibrate(settings, screen_tests(settings, tests, now), now, base, **evidence)


def calibrated_simulator(settings, calibration, base=None):
    model = model_of(settings, base)
    model.use(calibration)
    return model.simulator


def curves_of(settings, calibration):
    return WellCurves(settings, calibration.models)


def inputs_at(settings, calibration, rates, now=NOW, **more):
    snapshot = Snapshot(
        time=now,
        wells=[
            WellState(name=well.name, lift_gas=rate, setpoint=rate)
            for well, rate in zip(settings.wells, rates.tolist(), strict=True)
        ],
        limits=[limit.at(limit.source) for limit in settings.configured_limits()],
    )
    return AdviceInputs(snapshot=snapshot, calibration=calibration, **more)


def advise(settings, calibration, rates, now=NOW, base=None, **inputs):
    """The product's own recommendation from these rates."""
    with model_of(settings, base) as model:
        model.use(calibration)
        return recommend(
            settings, inputs_at(settings, calibration, rates, now, **inputs), model
        ).recommendation


def next_tests(settings, calibration, rates, gas_price):
    problem = AdviceProblem(settings, inputs_at(settings, calibration, rates))
    return rank_next_tests(problem, curves_of(settings, calibration), rates, gas_price)


def advised_rates(recommendation):
    return np.array([well.recommended for well in recommendation.wells])


@dataclass(frozen=True)
class KnownField:
    truth: fields.Field
    settings: object
    rates: np.ndarray
    random: np.random.Generator
    decline_per_year: np.ndarray

    def test(self, index, rate, days_ago, noise=0.02, gross=0.0):
        oil = self.truth.oil(np.full(self.rates.size, rate))[index]
        oil *= np.exp(self.decline_per_year[index] * days_ago / 365)
        flows = oil * self.truth.ratios[index] * (1 + noise * self.random.standard_normal(3))
        if self.random.random() < gross:
            flows[0] *= self.random.choice([0.1, 0.5, 0.7, 1.3, 1.6, 10.0])
        name = self.settings.wells[index].name
        return well_test(rate, flows[0], days_ago, name, gas=flows[1], water=flows[2])

    def history(self, count=8, spread=2.0, noise=0.02, gross=0.08, every_days=14):
        """Tests at random rates within a factor of `spread` of each well's own; None is its whole range."""
        tests = []
        for index, usual in enumerate(self.rates):
            low, high = self.truth.lower[index], self.truth.upper[index]
            if spread is None:
                rates = self.random.uniform(low, high, count)
            else:
                rates = np.clip(usual * spread ** self.random.uniform(-1, 1, count), low, high)
            tests += [
                self.test(index, rate, 1 + every_days * age + index / 8, noise, gross)
                for age, rate in enumerate(rates)
            ]
        return tests

    def true_gain(self, rates):
        return self.truth.value(rates) - self.truth.value(self.rates)

    def possible_gain(self):
        return self.true_gain(fields.optimum(self.truth))


def known_field(seed, wells=12, shape=None, wrongness=1.0, curves=True, decline=0.1, **sections):
    """The starting curves are all of the formula's shape, with the wrong level, bend and peak."""
    random = np.random.default_rng([seed, 77])
    truth = fields.independent(wells, shape or TRUE_SHAPES[seed % len(TRUE_SHAPES)], seed)
    truth = replace(truth, upper=np.full(wells, 2500.0))
    shares = random.uniform(0.4, 1.6, wells)
    rates = shares / shares.sum() * truth.gas * (1 - 1e-9)
    grid = np.geomspace(80, 2500, 30)
    terms = np.column_stack([np.ones(30), grid, np.log1p(grid)])
    stretch, level = np.exp(wrongness * random.normal(0, [[0.5], [0.2]], (2, wells)))
    tilt = wrongness * random.normal(0, 0.05, wells)
    believed = level * truth.oil(grid[:, None] * stretch) * (grid[:, None] / 500) ** tilt
    entries = []
    for index, (c1, c2, c4) in enumerate(np.linalg.lstsq(terms, believed)[0].T.tolist()):
        _, gas, water = truth.ratios[index] * random.uniform(0.8, 1.2, 3)
        entry = {"name": f"W{index + 1}", "min_rate": float(truth.lower[index]), "max_rate": 2500}
        entry |= {"gor": float(1000 * gas), "water_cut_pct": float(100 * water / (1 + water))}
        entries.append(entry | ({"curve": {"c1": c1, "c2": c2, "c3": 0, "c4": c4}} if curves else {}))
    settings = settings_of(entries, truth.gas, **{"advice": RAW_OPTIMUM | {"trip_table": False}} | sections)
    return KnownField(truth, settings, rates, random, random.uniform(0, 2 * decline, wells))
