"""Calibration of simulators: external ones by correcting their flows, the network by tuning too."""

from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import minimize

from advisor.advise.recommend import recommend
from advisor.demo.network16 import late_life
from advisor.model.evidence import Evidence
from advisor.model.independent import IndependentModel
from advisor.settings.load import parse_settings
from advisor.simulate.build import open_simulator
from advisor.simulate.simulator import Case, Flows, SimulationFailed, Simulator
from tests.support import fields
from tests.support.advice import RAW, log_well
from tests.support.tested_fields import (
    NOW,
    calibrate,
    calibrated_simulator,
    curves_of,
    inputs_at,
    settings_of,
    well_test,
)

WELLS = 6
TRUTH = fields.coupled(0, gas_per_well=600.0, wells=WELLS, manifolds=2)
USUAL = np.full(WELLS, 550.0)
EXTERNAL = settings_of(
    [
        {"name": f"W{n}", "min_rate": 50, "max_rate": 4000, "manifold": f"M{TRUTH.manifolds[n]}"}
        for n in range(WELLS)
    ],
    TRUTH.gas,
    simulator={"kind": "python", "target": "math:sqrt"},
)


class WrongSimulator(Simulator):
    """Too much oil, too steep a curve, too little gas and no water."""

    def __init__(self, failing=()):
        self.calls, self.failing = [], failing

    def simulate(self, case):
        self.calls.append(case.lift_gas)
        if len(self.calls) in self.failing:
            raise SimulationFailed("no licence")
        flows = TRUTH.simulate(case.lift_gas)[0] * 1.2 * (case.lift_gas[:, None] / 550) ** 0.08
        flows[[f"W{n}" in case.shut_in for n in range(WELLS)]] = 0
        return Flows(flows[:, 0], 0.7 * flows[:, 1], 0 * flows[:, 2])


def measure(flows_at, names, usual, factors=(1.0, 0.6, 1.5, 0.8, 1.25, 0.5, 1.8, 1.1)):
    random, tests = np.random.default_rng(0), []
    for index, name in enumerate(names):
        cases = [np.where(np.arange(len(usual)) == index, factor, 1.0) * usual for factor in factors]
        for age, (rates, flows) in enumerate(zip(cases, flows_at(cases), strict=True)):
            oil, gas, water = flows[index] * (1 + 0.005 * random.standard_normal(3))
            tests.append(well_test(rates[index], oil, 5 * age, name, gas=gas, water=water))
    return tests


def stacked(flows):
    return np.column_stack([flows.oil, flows.gas, flows.water])


TESTS = measure(
    lambda cases: [TRUTH.simulate(rates)[0] for rates in cases], [f"W{n}" for n in range(WELLS)], USUAL
)


def test_an_untested_simulator_is_neither_called_nor_changed():
    base = WrongSimulator()
    calibration = calibrate(EXTERNAL, [], NOW, base)
    assert (base.calls, calibration.simulations) == ([], 0)
    assert calibrated_simulator(EXTERNAL, calibration, base) is base
    assert not curves_of(EXTERNAL, calibration).has_curve.any()
    assert not any(model.hold_reason for model in calibration.models)


@pytest.mark.parametrize("failing", [(), (2, 5)])
def test_an_external_simulator_is_corrected_well_by_well(failing):
    base = WrongSimulator(failing)
    calibration = calibrate(EXTERNAL, TESTS, NOW, base)
    assert calibration.simulations == len(base.calls) <= 15
    assert all(rates.min() >= 50 and rates.sum() <= TRUTH.gas for rates in base.calls)
    simulator = calibrated_simulator(EXTERNAL, calibration, WrongSimulator())
    for rates in (USUAL, USUAL * [0.6, 1.4, 1.3, 0.7, 1, 1]):
        errors = np.abs(stacked(simulator.simulate(Case(rates))) / TRUTH.simulate(rates)[0] - 1)
        assert errors.mean() < 0.02
        assert errors.max() < 0.04
    assert not stacked(simulator.simulate(Case(USUAL, shut_in=frozenset({"W0"}))))[0].any()


def test_a_simulator_that_is_right_is_left_nearly_alone():
    curve = {"c1": -756.7, "c2": -0.1791, "c3": 9.8e-6, "c4": 279.0}
    wells = [
        {"name": w.name, "min_rate": 50, "max_rate": 4000, "gor": 300, "curve": curve} for w in EXTERNAL.wells
    ]
    curves = settings_of(wells)
    base = calibrated_simulator(curves, calibrate(curves, [], NOW, None), None)
    names = [well.name for well in EXTERNAL.wells]
    tests = measure(lambda cases: [stacked(base.simulate(Case(rates))) for rates in cases], names, USUAL)
    simulator = calibrated_simulator(EXTERNAL, calibrate(EXTERNAL, tests, NOW, base), base)
    case = Case(USUAL * [0.5, 0.7, 1, 1.2, 1.5, 1.8])
    assert stacked(simulator.simulate(case)) == pytest.approx(stacked(base.simulate(case)), rel=0.008)


def test_an_unchanged_plant_costs_no_call():
    first, base = calibrate(EXTERNAL, TESTS, NOW, WrongSimulator()), WrongSimulator()
    again = calibrate(EXTERNAL, TESTS, NOW, base, earlier=first)
    assert (base.calls, again.simulations, again.models) == ([], 0, first.models)


def test_wells_are_held_while_the_simulator_fails_and_fitted_when_it_is_back():
    failed = calibrate(EXTERNAL, TESTS, NOW, WrongSimulator(range(100)))
    assert all("no licence" in model.hold_reason for model in failed.models)
    recovered = calibrate(EXTERNAL, TESTS, NOW, WrongSimulator(), earlier=failed)
    assert all(model.basis == "fitted" and not model.hold_reason for model in recovered.models)


def small_network(wrong):
    document = late_life(with_routes=False)
    document["wells"] = document["wells"][6:10]
    for well, factor in zip(document["wells"], (0.6, 1.5, 0.75, 1.3) if wrong else (1,) * 4, strict=True):
        well["completion"]["productivity_index"] *= factor
        well["completion"]["friction_factor"] = factor**-0.5
        well["gor"] *= factor**0.5
        well["water_cut_pct"] *= factor**-0.3
    return parse_settings(document, Path.cwd())


def test_the_network_is_tuned_to_its_tests():
    right, wrong, usual = small_network(False), small_network(True), np.full(4, 30_000.0)
    truth = open_simulator(right)
    names = [well.name for well in right.wells]
    tests = measure(lambda cases: map(stacked, truth.simulate_batch([Case(c) for c in cases])), names, usual)
    calibration = calibrate(wrong, tests)
    for well, model in zip(right.wells, calibration.models, strict=True):
        assert (model.tuning.gor, model.tuning.water_cut_pct) == pytest.approx(
            (well.gor, well.water_cut_pct), rel=0.02
        )
        # The figures stand in for each other, so only what they give together is determined.
        assert model.correction.weights[0] == pytest.approx(1, abs=0.1)
    with calibrated_simulator(wrong, calibration) as simulator:
        for rates in (usual, usual * [0.6, 1.5, 1.4, 0.7]):
            expected = stacked(truth.simulate(Case(rates)))
            assert stacked(simulator.simulate(Case(rates))) == pytest.approx(expected, rel=0.02)
            assert curves_of(wrong, calibration).oil(rates) == pytest.approx(expected[:, 0], rel=0.02)


def test_an_untested_network_still_has_curves_to_draw():
    network, rates = small_network(False), np.full(4, 60_000.0)
    base = open_simulator(network)
    calibration = calibrate(network, [])
    assert np.array_equal(
        calibrated_simulator(network, calibration).simulate(Case(rates)).oil, base.simulate(Case(rates)).oil
    )
    assert all(model.band and model.trusted_max is None for model in calibration.models)
    assert curves_of(network, calibration).oil(rates) == pytest.approx(
        base.simulate(Case(rates)).oil, rel=0.01
    )


def test_the_manuals_example_of_a_new_simulator_gives_its_own_optimum():
    manual = (Path(__file__).parents[3] / "docs" / "development.md").read_text()
    names = {"IndependentModel": IndependentModel, "Simulator": Simulator, "Flows": Flows}
    exec(manual.split("```python")[1].split("```")[0], names)
    settings = settings_of([log_well(f"W{n}", 300 * n) for n in (1, 2)], advice=RAW)
    model = names["CrowdedModel"](settings)
    advice = recommend(
        settings, inputs_at(settings, model.calibrate(Evidence(NOW)), np.full(2, 500.0)), model
    )

    def loss(rates):
        return 5 * rates.sum() - 20.35 * (1 - 1e-5 * rates.sum()) * (np.log1p(rates) @ [300, 600])

    best = minimize(loss, [1000, 2000], method="Nelder-Mead")
    assert advice.recommendation.value.recommended == pytest.approx(-best.fun, rel=1e-6)
