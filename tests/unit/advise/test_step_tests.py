"""Step tests on made-up wells with gauges, whose tests lie at one rate."""

from datetime import timedelta

import numpy as np
import pytest

from advisor.field.inputs import RunningStepTest
from tests.support.tested_fields import NOW, advise, advised_rates, calibrated, settings_of, well_test

RATES = np.full(4, 500.0)


def field(gauges=True, gas=2000, **sections):
    wells = [
        {"name": f"W{n}", "min_rate": 100, "max_rate": 2000, "gor": 300, "water_cut_pct": 40, "max_move": 110}
        | {"completion": {"reservoir_pressure": 2500, "productivity_index": 1.5}}
        | {"tags": {"setpoint": f"ns=2;s=S{n}"} | ({"downhole_pressure": f"ns=2;s=P{n}"} if gauges else {})}
        for n in range(4)
    ]
    prices = {"oil": 70, "lift_gas": 1}
    return settings_of(wells, gas, prices=prices, historian={"url": "opc.tcp://127.0.0.1:1"}, **sections)


def advice_of(settings, rates=RATES, now=NOW, **inputs):
    tests = [well_test(500, 800 + 9 * age, 30 * age, f"W{n}") for n in range(4) for age in range(4)]
    return advise(settings, calibrated(settings, tests), rates, now, **inputs)


@pytest.fixture(scope="module")
def stepped():
    step = advice_of(field(), may_step=True)
    rates = {well.name: (well.current, well.recommended) for well in step.moves}
    return step, RunningStepTest(details=step.step_test, since=NOW, rates=rates)


def test_a_step_pairs_two_wells_inside_every_limit_and_gives_its_cost_and_benefit(stepped):
    step, _ = stepped
    moves, details = np.sort(advised_rates(step) - RATES), step.step_test
    assert (moves[1], moves[2], 50 <= moves[3] <= -moves[0] <= 110) == (0, 0, True)
    assert (details.stage, set(details.wells)) == ("step", {well.name for well in step.moves})
    assert details.cost == pytest.approx(-step.value.gain * details.hold_hours / 24, abs=0.01)
    assert details.benefit > 0
    assert all(test.lift_gas <= advised_rates(step)[int(test.well[1])] for test in step.next_tests)


@pytest.mark.parametrize(
    ("settings", "may_step"),
    [(field(), False), (field(gauges=False), True), (field(advice={"step_tests": False}), True)],
)
def test_no_step_is_proposed_without_a_gauge_or_without_leave(settings, may_step):
    assert not advice_of(settings, may_step=may_step).moves


def test_the_wells_are_held_for_the_test_and_then_returned(stepped):
    step, running = stepped
    during = advice_of(
        field(), advised_rates(step), NOW + timedelta(hours=23), step_test=running, may_step=True
    )
    assert not during.moves
    assert sum("in a step test until" in well.reason for well in during.wells) == 2
    after = advice_of(field(), advised_rates(step), NOW + timedelta(hours=25), step_test=running)
    assert (after.step_test.stage, advised_rates(after).tolist()) == ("return", RATES.tolist())


def test_a_trip_ends_the_hold(stepped):
    step, running = stepped
    trip = advice_of(field(gas=700), advised_rates(step), NOW + timedelta(hours=1), step_test=running)
    assert (trip.step_test, len(trip.moves)) == (None, 4)
    assert advised_rates(trip).sum() <= 700
