"""The headline figures on a few cases each. tests/benchmarks/simulations.py runs them in full."""

from dataclasses import replace

import numpy as np
import pytest

from tests.support import fields
from tests.support.fields import BlackBox, value_of

SMOOTH32_OPTIMA = [435_850.44, 487_380.15, 534_929.52, 579_380.46, 620_541.70]
SMOOTH32_OPTIMA += [657_432.08, 688_769.98, 712_900.04, 727_676.37, 730_992.09]
SMOOTH32_PRICES = [77.46, 53.19, 38.43, 27.83, 19.67, 13.35, 8.44, 4.62, 1.67, 0.0]


@pytest.fixture(scope="module")
def coupled():
    field = fields.coupled(seed=0)
    return field, fields.optimum(field)


@pytest.mark.parametrize("scenario", range(10))
def test_smooth32_reaches_the_published_optimum_in_every_well(scenario):
    field = fields.smooth32(fields.SMOOTH32_GAS[scenario])
    box = BlackBox(field)
    result = box.solve(field.random_start(scenario))
    assert result.stop == "converged"
    assert len(box.calls) <= 20
    assert np.abs(result.rates - fields.optimum(field)).max() <= 1
    assert value_of(result) == pytest.approx(SMOOTH32_OPTIMA[scenario], abs=0.5)
    assert result.shadow_prices[0] == pytest.approx(SMOOTH32_PRICES[scenario], abs=0.02)


def test_ignoring_back_pressure_on_the_coupled_field_loses_a_third_of_the_gain_or_more(coupled):
    field, best = coupled
    start = field.usual_rates()
    assert field.share_of_gain(field.best_ignoring_back_pressure(start), start, best) < 0.67


@pytest.mark.parametrize(
    ("view", "share", "calls"),
    [
        ({}, 0.999, 30),
        ({"manifolds": False}, 0.999, 30),
        ({"pressures": False}, 0.999, 40),
        ({"pressures": False, "manifolds": False}, 0.999, 150),
        ({"noise": 1e-3, "failing": 0.1}, 0.99, 60),
    ],
    ids=["shown", "no manifolds", "no pressures", "hidden", "noisy and failing"],
)
def test_back_pressure_is_learnt(coupled, view, share, calls):
    field, best = coupled
    box, start = BlackBox(field, **view), field.usual_rates()
    result = box.solve(start)
    assert result.stop == "converged"
    assert field.share_of_gain(result.rates, start, best) >= share
    assert len(box.calls) <= calls


def test_a_binding_water_limit_is_met_and_priced(coupled):
    field = fields.with_binding_water(*coupled)
    best, start = fields.optimum(field), field.usual_rates() / 2
    box = BlackBox(field)
    result = box.solve(start)
    assert (result.stop, result.fits) == ("converged", True)
    assert field.water_rate(result.rates) <= field.water
    assert field.share_of_gain(result.rates, start, best) >= 0.999
    assert len(box.calls) <= 60
    looser = replace(field, water=field.water + 20)
    price = (looser.value(fields.optimum(looser)) - field.value(best)) / 20
    assert result.shadow_prices[1] == pytest.approx(price, rel=0.03)


def test_a_thousand_wells_cost_no_more_calls_than_a_few():
    field = fields.independent(1000, "rational", seed=0)
    box, start = BlackBox(field), field.usual_rates()
    result = box.solve(start)
    assert field.share_of_gain(result.rates, start, fields.optimum(field)) >= 0.999
    assert len(box.calls) <= 30
