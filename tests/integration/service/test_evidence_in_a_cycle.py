"""What a cycle takes from the database besides tests: past routings, and the state of a step test."""

import tomllib
from datetime import timedelta
from pathlib import Path

import pytest

from advisor.approval.operator_actions import OperatorActions
from advisor.approval.roles import Principal
from advisor.field.well_tests import WellTest
from advisor.store.users import Role
from tests.support.console import console_document, running_console


def test_a_rerouting_leaves_old_tests_under_the_old_routing(tmp_path):
    document = tomllib.loads((Path(__file__).parents[3] / "config" / "network.toml").read_text())
    next(one for one in document["simulator"]["manifolds"] if one["name"] == "west")["separator_pressure"] = (
        300
    )
    with running_console(tmp_path, document | {"web": {"listen": "127.0.0.1:0"}}) as console:
        console.plant.rates = {"A1": 700.0, "A2": 900.0, "B1": 800.0}
        tests = [
            WellTest(
                well=well,
                time=console.now - timedelta(days=days),
                lift_gas=console.plant.rates[well],
                oil=oil,
            )
            for well, oil in (("A1", 675), ("A2", 440), ("B1", 548))
            for days in (20, 10, 3)
        ]
        console.store.well_tests.upsert(tests, console.now)
        who = Principal(name=console.add_user("operator"), role=Role.OPERATOR)
        OperatorActions(console.store, console.runtime.settings).set_routing({"A2": "west"}, who, console.now)
        oil = [well.current_oil for well in console.cycle().recommendation.wells]
        assert oil == pytest.approx([711, 327, 548], rel=0.02)


@pytest.fixture
def console(tmp_path):
    """Alike wells at their best rates, as far as tests at one rate can tell. Two have gauges."""
    well = {"min_rate": 100, "max_rate": 2000, "gor": 300, "water_cut_pct": 40}
    well["completion"] = {"reservoir_pressure": 2500, "productivity_index": 1.5}
    document = console_document(prices={"oil": 70, "lift_gas": 1}, historian={"url": "opc.tcp://127.0.0.1:1"})
    document["wells"] = [
        well
        | {
            "name": f"W{n}",
            "tags": {"setpoint": f"ns=2;s=S{n}"} | ({"downhole_pressure": f"ns=2;s=P{n}"} if n < 3 else {}),
        }
        for n in range(1, 5)
    ]
    with running_console(tmp_path, document) as console:
        console.plant.gauge_rows = lambda wanted, end_row: (rows for rows in ())
        tests = [
            WellTest(
                well=f"W{n}", time=console.now - timedelta(days=30 * age), lift_gas=500, oil=800 + 9 * age
            )
            for n in range(1, 5)
            for age in range(4)
        ]
        console.store.well_tests.upsert(tests, console.now)
        yield console


def key_in(console, entry):
    assert console.visitor("operator").approve(entry.id).status_code == 303
    console.plant.rates |= {well.name: well.recommended for well in entry.recommendation.moves}


def test_a_step_and_its_return_each_wait_for_an_approval(console):
    step = console.cycle()
    assert (step.status, set(step.recommendation.step_test.wells)) == ("pending", {"W1", "W2"})
    assert console.cycle("schedule").id == step.id
    key_in(console, step)
    assert console.cycle().status == "no_change"
    console.wait(hours=25)
    back = console.cycle()
    assert (back.status, back.recommendation.step_test.stage) == ("pending", "return")
    key_in(console, back)
    assert set(console.plant.rates.values()) == {500}
    assert console.cycle().status == "no_change"


def test_a_rejected_step_is_not_offered_again_for_a_week(console):
    step = console.cycle()
    console.visitor("operator").post(f"/recommendations/{step.id}/reject", reason="not this week")
    console.wait(days=6)
    assert console.cycle().status == "no_change"
    console.wait(days=2)
    assert console.cycle().recommendation.step_test.stage == "step"
