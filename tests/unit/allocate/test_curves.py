"""Curves of other shapes, sizes and laws of coupling than the reference cases."""

from dataclasses import replace

import numpy as np
import pytest

from tests.support import fields
from tests.support.fields import BlackBox, value_of

BUITRAGO_OIL = {1000: 2447.01, 3000: 3417.58, 4600: 3665.62, 8000: 3968.38, 12000: 4146.70}


@pytest.mark.parametrize("gas_per_well", [200, 2000])
@pytest.mark.parametrize("shape", fields.SHAPES)
def test_each_shape_of_curve_is_solved(shape, gas_per_well):
    field = fields.independent(12, shape, seed=5, gas_per_well=gas_per_well)
    box, start = BlackBox(field), field.random_start(1)
    result = box.solve(start)
    assert result.stop == "converged"
    assert field.share_of_gain(result.rates, start, fields.optimum(field)) >= 0.998
    assert len(box.calls) <= 30


@pytest.mark.parametrize(("shape", "seed"), [("s-shaped", 12), ("kick-off", 10)])
def test_scarce_gas_goes_to_the_wells_worth_running(shape, seed):
    field = fields.independent(32, shape, seed, gas_per_well=400)
    result = BlackBox(field).solve(field.usual_rates())
    assert result.stop == "converged"
    assert field.share_of_gain(result.rates, field.usual_rates(), fields.optimum(field)) >= 0.998


@pytest.mark.parametrize("pressures", [True, False])
@pytest.mark.parametrize("law", fields.COUPLING_LAWS)
def test_each_law_of_coupling_is_learnt(law, pressures):
    field = fields.coupled(seed=3, shape="exponential", law=law, wells=9, strength=1.5)
    start = field.usual_rates()
    result = BlackBox(field, pressures=pressures, manifolds=False).solve(start)
    assert result.stop == "converged"
    assert field.share_of_gain(result.rates, start, fields.optimum(field)) >= 0.999


@pytest.mark.parametrize("pressures", [True, False])
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("wells", [3, 4, 6])
def test_one_coupled_pair_among_a_few_wells_is_found(wells, seed, pressures):
    field = fields.coupled(seed, wells=wells, manifolds=wells - 1)
    box = BlackBox(field, pressures=pressures, manifolds=False)
    result = box.solve(field.usual_rates())
    assert result.rates == pytest.approx(fields.optimum(field), abs=2)
    assert len(box.calls) <= 30


def test_wrongly_configured_groups_are_not_believed():
    field = fields.coupled(seed=4, wells=9)
    box, start = BlackBox(field), field.usual_rates()
    box.manifolds = [f"M{(manifold + 1) % 3}" for manifold in field.manifolds]
    result = box.solve(start)
    assert field.share_of_gain(result.rates, start, fields.optimum(field)) >= 0.999


def test_coupling_that_begins_only_near_the_answer_is_noticed():
    def choked(rates, flows):
        return np.full(rates.size, np.exp(-((max(rates.sum() - 4000, 0) / 8000) ** 2))), None

    field = replace(fields.independent(8, "rational", seed=2, gas_per_well=3000), back_pressure=choked)
    start = field.lower + 20
    result = BlackBox(field).solve(start)
    assert field.value(result.rates) == pytest.approx(field.value(fields.optimum(field)), rel=5e-5)


@pytest.mark.parametrize("gas", BUITRAGO_OIL)
def test_buitrago_wells_reach_the_enumerated_best(reference_data, gas):
    field = fields.buitrago(reference_data, gas)
    result = BlackBox(field).solve(field.usual_rates())
    assert value_of(result) == pytest.approx(BUITRAGO_OIL[gas], rel=2e-4)


def test_marlim_wells_are_solved_in_cubic_metres(reference_data):
    field = fields.marlim(reference_data, gas=2e6)
    start = field.usual_rates()
    box = BlackBox(field)
    result = box.solve(start, box.problem(start, tolerance=15))
    assert field.share_of_gain(result.rates, start, fields.optimum(field)) >= 0.9999


def test_units_change_neither_the_answer_nor_the_cost():
    field = fields.independent(10, "log", seed=1)
    start, unit = field.random_start(0), 28.316846592
    box, in_metric = BlackBox(field), BlackBox(field.in_units(unit, 0.159))
    result = box.solve(start)
    metric = in_metric.solve(start * unit, in_metric.problem(start * unit, tolerance=0.5 * unit))
    assert metric.rates / unit == pytest.approx(result.rates, abs=0.05)
    assert len(in_metric.calls) == len(box.calls)


@pytest.mark.parametrize("no_bound", [1e9, 1e15])
def test_a_huge_upper_bound_does_not_set_the_scale(no_bound):
    field = fields.independent(6, "log", seed=0, gas_per_well=4000)
    box = BlackBox(replace(field, upper=np.full(6, no_bound), gas=no_bound))
    result = box.solve(field.usual_rates())
    assert result.rates == pytest.approx(fields.optimum(field), abs=1)
    assert len(box.calls) <= 30


def test_a_field_that_starts_with_every_well_dead_is_started():
    field = fields.independent(6, "kick-off", seed=0, gas_per_well=1500)
    result = BlackBox(field).solve(field.lower)
    assert result.rates == pytest.approx(fields.optimum(field), abs=1)
