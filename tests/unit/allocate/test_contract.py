"""What a caller may rely on, whatever the field."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from advisor.allocate.problem import Bounds
from advisor.allocate.simulations import Cancelled
from advisor.field.errors import Refusal
from tests.support import fields
from tests.support.fields import BlackBox

SMALL = fields.independent(6, "rational", seed=0)
SMALL_COUPLED = fields.coupled(seed=1, gas_per_well=400, wells=8, manifolds=2)


@settings(max_examples=25)
@given(
    seed=st.integers(0, 10_000),
    wells=st.integers(1, 7),
    shape=st.sampled_from(fields.SHAPES),
    is_coupled=st.booleans(),
    failing=st.sampled_from([0.0, 0.3]),
    noise=st.sampled_from([0.0, 0.003]),
    batch_size=st.sampled_from([1, 3]),
)
def test_every_call_is_inside_the_limits(seed, wells, shape, is_coupled, failing, noise, batch_size):
    random = np.random.default_rng(seed)
    field = fields.coupled(seed, random.choice([70, 400, 3000]), shape, wells=wells, manifolds=1)
    inside, reach = field.random_start(seed), random.choice([0, 30, 5000], wells)
    field = field if is_coupled else replace(field, back_pressure=None)
    box = BlackBox(field, failing=failing, noise=noise, batch_size=batch_size)
    bounds = Bounds(np.maximum(field.lower, inside - reach), np.minimum(field.upper, inside + reach))
    rows = random.integers(0, 2, (3, wells))
    ceilings, start = rows @ inside + random.choice([0, 200], 3), inside * random.choice([1, 1.3])
    result = box.solve(start, box.problem(start, groups=zip(rows, ceilings, strict=True), bounds=bounds), 15)
    assert len(box.calls) - 1 <= 15
    for rates in [*box.calls[1:], result.rates]:
        assert bounds.contain(rates).all()
        assert (rows @ rates <= ceilings + 1e-8).all()
    assert any((result.rates == rates).all() for rates in box.calls)
    assert np.isfinite(result.model.at(bounds.upper)).all()


def test_the_same_inputs_give_the_same_calls():
    boxes = [BlackBox(SMALL_COUPLED, pressures=False, manifolds=False) for _ in range(2)]
    for box in boxes:
        box.solve(SMALL_COUPLED.usual_rates())
    assert np.array_equal(boxes[0].calls, boxes[1].calls)


def test_slopes_and_predictions_include_the_coupling():
    field = SMALL_COUPLED
    result = BlackBox(field).solve(field.usual_rates())
    rates = result.rates
    slopes = np.array([field.value(rates + move) - field.value(rates - move) for move in np.eye(8)]) / 2
    assert result.model.slopes(rates, 1.0)[0] == pytest.approx(slopes, rel=0.01)
    assert slopes == pytest.approx(result.shadow_prices[0], rel=0.01)
    effects = [field.value(rates + move) - field.value(rates) for move in 40 * np.eye(8)]
    assert (result.model.at(rates + 40) - result.model.at(rates))[0] == pytest.approx(effects, rel=0.03)
    assert result.surrogate.streams(0.6 * rates)[:, :3] == pytest.approx(
        field.simulate(0.6 * rates)[0], rel=0.01
    )


def test_each_group_limit_has_its_own_price():
    box, start = BlackBox(SMALL), SMALL.usual_rates()
    result = box.solve(
        start, box.problem(start, groups=[([1, 1, 0, 0, 0, 0], 300), ([0, 0, 1, 0, 0, 0], 3500)])
    )
    marginal = (
        np.array([SMALL.value(result.rates + move) - SMALL.value(result.rates - move) for move in np.eye(6)])
        / 2
    )
    assert result.rates[:2].sum() == pytest.approx(300)
    assert result.shadow_prices == pytest.approx([marginal[3], marginal[0] - marginal[3], 0], rel=0.01)


def test_a_limit_that_cannot_be_met_gives_the_least_violation_and_no_prices():
    result = BlackBox(replace(SMALL, water=10.0)).solve(SMALL.usual_rates())
    assert (result.stop, result.fits) == ("infeasible", False)
    assert result.rates == pytest.approx(SMALL.lower, abs=0.5)
    assert not result.shadow_prices.any()


def test_a_limit_holds_in_the_noisy_evaluation_that_is_returned():
    field = replace(SMALL, water=0.9 * SMALL.water_rate(SMALL.usual_rates()))
    result = BlackBox(field, noise=1e-3).solve(field.usual_rates())
    assert result.fits
    assert 0.995 * field.water <= result.simulation.streams[:, 2].sum() <= field.water


def test_a_short_budget_still_ends_with_a_step():
    start = SMALL.random_start(3)
    box = BlackBox(SMALL)
    result = box.solve(start, budget=3)
    assert (result.stop, len(box.calls)) == ("budget", 4)
    assert SMALL.share_of_gain(result.rates, start, fields.optimum(SMALL)) > 0.5


def test_time_leaves_the_best_point_so_far_and_cancellation_ends_the_search():
    start, box = SMALL.usual_rates(), BlackBox(SMALL)
    late = BlackBox(SMALL).solve(start, time_limit_s=0)
    assert (late.stop, SMALL.value(late.rates) >= SMALL.value(start) - 1e-6) == ("time", True)
    with pytest.raises(Cancelled):
        box.solve(start, is_cancelled=lambda: len(box.calls) >= 2)
    assert len(box.calls) == 2


def test_probes_go_out_in_batches():
    box, sizes = BlackBox(SMALL, batch_size=4), []
    box.simulate_batch = lambda cases: sizes.append(len(cases)) or [*map(box.outcome, cases)]
    result = box.solve(SMALL.usual_rates())
    assert sizes[:2] == [1, 3]
    assert result.rates == pytest.approx(fields.optimum(SMALL), abs=1)


def test_locked_wells_cost_nothing():
    box, start = BlackBox(SMALL), SMALL.usual_rates()
    result = box.solve(start, box.problem(start, bounds=Bounds(start, start)))
    assert (result.stop, len(box.calls)) == ("converged", 1)


def test_a_simulator_that_never_answers_is_given_up():
    box = BlackBox(SMALL, failing=1.0)
    with pytest.raises(Refusal, match="simulations failed: the made-up simulator gave up"):
        box.solve(SMALL.usual_rates())
    assert len(box.calls) < 100
