import json
from dataclasses import replace

import numpy as np
import pytest

from tests.support import fields
from tests.support.fields import BlackBox

INDEPENDENT = fields.smooth32(13_000)
COUPLED = fields.coupled(seed=1, gas_per_well=400, wells=15)
CASES = {
    "independent": (INDEPENDENT, {}),
    "shown": (COUPLED, {}),
    "hidden": (COUPLED, {"pressures": False, "manifolds": False}),
}


@pytest.fixture(scope="module", params=CASES)
def solved(request):
    field, view = CASES[request.param]
    box = BlackBox(field, **view)
    result = box.solve(field.usual_rates())
    return field, view, result.rates, json.loads(json.dumps(box.memory, allow_nan=False))


def test_an_unchanged_plant_costs_one_call_cycle_after_cycle(solved):
    field, view, answer, memory = solved
    size = len(memory["streams"])
    for start in (field.usual_rates(), answer, answer):
        box = BlackBox(field, **view)
        result = box.solve(start, memory=memory)
        assert (result.stop, len(box.calls)) == ("converged", 1)
        assert np.array_equal(result.rates, answer)
        memory = box.memory
    assert len(memory["streams"]) <= 1.05 * size


@pytest.mark.parametrize("share", [0.95, 1.05])
def test_a_change_in_gas_costs_eight_calls_at_most(solved, share):
    field, view, answer, memory = solved
    field = replace(field, gas=share * field.gas)
    box = BlackBox(field, **view)
    result = box.solve(answer, memory=memory)
    assert len(box.calls) <= 8
    assert result.rates == pytest.approx(fields.optimum(field), abs=1.5)


@pytest.mark.parametrize("seed", [12, 18])
def test_the_models_own_slight_error_is_not_taken_for_a_change(seed):
    field = fields.coupled(seed, gas_per_well=400)
    box, later = BlackBox(field), BlackBox(replace(field, gas=1.05 * field.gas))
    later.solve(box.solve(field.usual_rates()).rates, memory=box.memory)
    assert len(later.calls) <= 8


@pytest.mark.parametrize("change", ["level", "slope only"])
def test_a_change_in_one_well_is_noticed(solved, change):
    field, view, answer, memory = solved
    well = np.arange(answer.size) == answer.argmax()
    factor = {"level": lambda q: 1 - 0.1 * well, "slope only": lambda q: 1 + 1e-4 * well * (q - answer)}[
        change
    ]
    changed = replace(field, oil=lambda q: field.oil(q) * factor(q))
    result = BlackBox(changed, **view).solve(answer, memory=memory)
    assert changed.share_of_gain(result.rates, answer, fields.optimum(changed)) >= 0.99


def test_new_prices_reuse_the_curves():
    field = replace(INDEPENDENT, prices=np.array([20.0, 4.0, -3.0]))
    first, later = BlackBox(INDEPENDENT), BlackBox(field)
    result = later.solve(first.solve(INDEPENDENT.usual_rates()).rates, memory=first.memory)
    assert len(later.calls) - 1 < len(first.calls) / 2
    assert result.rates == pytest.approx(fields.optimum(field), abs=1)


@pytest.mark.parametrize(
    "damage",
    [{"version": 0}, {"noise": "AAAA"}, {"pressures": None}, {"streams": "AAAA"}, {"dead": []}],
    ids=str,
)
def test_a_damaged_memory_is_ignored(damage):
    field = fields.independent(4, "log", seed=0)
    cold, box = BlackBox(field), BlackBox(field)
    cold.solve(field.usual_rates())
    box.solve(field.usual_rates(), memory=cold.memory | damage)
    assert np.array_equal(box.calls, cold.calls)
