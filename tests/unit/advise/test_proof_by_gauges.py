from datetime import timedelta

import numpy as np
import pytest

from advisor.field.completion import Completion
from advisor.model.from_gauges import inflow_slope
from advisor.simulate.network.inflow import liquid_inflow
from tests.support.gauge_proofs import AppliedAdvice
from tests.support.marlim_records import MarlimRecords


@pytest.fixture(scope="module")
def applied(reference_data):
    return AppliedAdvice(MarlimRecords(reference_data, seed=0))


@pytest.fixture(scope="module")
def steps(applied):
    return applied.steps(hours=48)


def width(proof):
    return proof.high - proof.low


def changed(steps, **changes):
    return [step.model_copy(update={key: new(step) for key, new in changes.items()}) for step in steps]


def test_gauges_prove_in_two_days_what_a_round_of_tests_cannot(applied, steps):
    by_gauges, by_tests = applied.proof(steps), applied.proof(tests=applied.tests())
    assert (by_gauges.outcome, by_gauges.wells_tested) == ("gain", 0)
    assert by_gauges.verdict.startswith("It paid: the gauges show")
    assert by_gauges.realised == pytest.approx(applied.true_gain, abs=width(by_gauges))
    assert by_tests.outcome == "within_noise" and width(by_gauges) < width(by_tests) / 2


def test_tests_and_gauges_together_are_surer_than_either(applied, steps):
    both = applied.proof(steps, applied.tests())
    assert "the gauges and tests show" in both.verdict
    assert width(both) < width(applied.proof(steps)) < width(applied.proof(tests=applied.tests()))
    assert both.realised == pytest.approx(applied.true_gain, abs=width(both))


def test_a_test_stands_in_for_a_gauge_only_where_the_verdict_needs_it(applied, steps):
    sizes = {one.name: abs(one.recommended - one.current) for one in applied.advice.moves}
    for well, is_needed in ((min(sizes, key=sizes.get), False), (max(sizes, key=sizes.get), True)):
        proof = applied.proof([step for step in steps if step.well != well], applied.tests())
        assert (proof.wells_measured > proof.wells_gauged) == is_needed


def test_moves_the_wrong_way_are_shown_to_lose(reference_data):
    reversed_advice = AppliedAdvice(MarlimRecords(reference_data, seed=0), direction=-1)
    proof = reversed_advice.proof(reversed_advice.steps(hours=48))
    assert proof.outcome == "loss"
    assert proof.realised == pytest.approx(reversed_advice.true_gain, abs=width(proof))


def test_the_wells_that_gained_do_not_prove_the_whole(applied, steps):
    proof = applied.proof([step for step in steps if step.lift_gas_after > step.lift_gas_before])
    assert proof.outcome == "partly_tested" and proof.predicted_for_tested > proof.predicted


@pytest.mark.parametrize(
    "changes",
    [
        {"left_out": lambda step: "the choke was moved"},
        {"time": lambda step: step.time + timedelta(hours=6)},
        {"lift_gas_after": lambda step: step.lift_gas_before**2 / step.lift_gas_after},
        {"well": lambda step: "gone"},
    ],
    ids=["left out", "later", "another move", "another well"],
)
def test_only_a_moves_own_step_counts(applied, steps, changes):
    assert applied.proof(changed(steps, **changes)).outcome == "untested"


def test_a_live_meter_proves_it_whatever_its_bias(applied, steps):
    oil = {well.name: well.oil for well in applied.records.wells}
    metered = changed(
        steps,
        gauge=lambda step: "oil_rate",
        level=lambda step: 1.3 * float(oil[step.well](step.lift_gas_before)),
        change=lambda step: (
            1.3 * float(oil[step.well](step.lift_gas_after) - oil[step.well](step.lift_gas_before))
        ),
    )
    assert applied.proof(metered).realised == pytest.approx(applied.true_gain, rel=0.12)


@pytest.mark.parametrize(("bubble_point", "flowing"), [(None, 80.0), (150, 80.0), (150, 170.0)])
def test_vogels_inflow_gives_less_for_a_bar(bubble_point, flowing):
    completion = Completion(
        reservoir_pressure=200, productivity_index=10, inflow="vogel", bubble_point=bubble_point
    )
    more, less = liquid_inflow(flowing + np.array([-0.5, 0.5]), 200.0, bubble_point or 200.0, 10.0)
    assert inflow_slope(completion, (more + less) / 2) == pytest.approx(more - less, rel=1e-3)
