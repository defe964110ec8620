from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import minimize

from advisor.demo.fields import FIELDS
from advisor.demo.plant import Plant
from advisor.demo.roughness import CLEAN
from advisor.demo.tags import AVAILABLE_GAS, TOTAL_OIL
from advisor.demo.true_field import TrueField
from advisor.settings.load import parse_settings
from advisor.simulate.simulator import Case

BORN = datetime(2026, 6, 1, tzinfo=UTC)


def test_smooth32_has_the_published_optimum():
    """Scenario 7 of Table 5.3 in Giuliani (2013)."""
    field, supply = TrueField("smooth32", BORN), 2800 * 10 ** (6 / 9)
    best = minimize(
        lambda shares: -field.value(BORN, 100 * shares) / 1000,
        np.full(32, 4.0),
        method="SLSQP",
        bounds=[(0.8, 40)] * 32,
        constraints={"type": "eq", "fun": lambda shares: shares.sum() - supply / 100},
    )
    assert -1000 * best.fun == pytest.approx(6.89e5, abs=500)


@pytest.mark.parametrize("name", FIELDS)
def test_a_field_starts_badly_drifts_and_differs_from_its_model(name):
    field = TrueField(name, BORN)
    poor = field.poor_allocation()
    even = np.full(poor.size, field.lift_gas_available / poor.size)
    assert poor.sum() <= field.lift_gas_available
    assert field.value(BORN, poor) < 0.98 * field.value(BORN, even)

    oil = field.flows(BORN, even).oil
    assert field.flows(BORN + timedelta(days=365), even).oil.sum() < 0.95 * oil.sum()
    model = FIELDS[name].simulator(parse_settings(field.starting_document(), Path()))
    assert np.mean(np.abs(model.simulate(Case(even)).oil / oil - 1)) > 0.04


def test_tests_are_seeded_and_scatter_about_the_truth():
    field = TrueField("smooth32", BORN)
    tests = field.past_tests()
    assert (
        tests == TrueField("smooth32", BORN).past_tests() != TrueField("smooth32", BORN, seed=1).past_tests()
    )
    assert max(test.time for test in tests) < BORN
    errors = [
        test.oil / field.flows(test.time, np.full(32, test.lift_gas)).oil[field.wells.index(test.well)] - 1
        for test in tests[-96:]
    ]
    assert np.std(errors) == pytest.approx(CLEAN.testing.noise, rel=0.25)


def readings(plant, seconds):
    return {sample.tag: sample.value for sample in plant.advance(BORN + timedelta(seconds=seconds))}


def test_meters_follow_setpoints_and_share_a_shortage():
    plant = Plant("smooth32", BORN)
    before = readings(plant, 1)
    plant.write("W1.SP", 300.0, BORN)
    assert before["W1.PV"] < readings(plant, 2)["W1.PV"] < 290
    after = readings(plant, 30)
    assert after["W1.PV"] == pytest.approx(300, rel=0.01) and after[TOTAL_OIL] > before[TOTAL_OIL]
    plant.write(AVAILABLE_GAS, 6000.0, BORN)
    assert readings(plant, 60)["Field.LiftGas"] == pytest.approx(6000)


def test_new_tests_arrive_and_a_restart_remembers():
    records = []
    plant = Plant("smooth32", BORN, keep=records.append)
    plant.write("W1.SP", 300.0, BORN)
    assert "W1.Test.Oil" not in readings(plant, 60)
    assert readings(plant, CLEAN.testing.live_every.total_seconds())["W1.Test.LiftGas"] == 300
    earlier = records[-1]
    later = Plant("smooth32", BORN + timedelta(days=30), earlier, records.append)
    assert later.writable_tags()["W1.SP"] == 300
    assert records[-1].tests[: len(earlier.tests)] == earlier.tests
    assert len(records[-1].tests) == len(earlier.tests) + 2 * 32
