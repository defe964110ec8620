"""What a caller may rely on, whatever the field."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from advisor.optimize.parts.problem import Response
from advisor.optimize.parts.solve import NoEvaluation, minimize_parts
from advisor.optimize.polytope import EmptyPolytope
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
    box = BlackBox(field if is_coupled else replace(field, back_pressure=None), failing=failing, noise=noise)
    inside, reach = field.random_start(seed), random.choice([0, 30, 5000], wells)
    rows = np.vstack([np.ones(wells), random.integers(0, 2, (2, wells))])
    problem = box.problem(
        lower=np.maximum(field.lower, inside - reach),
        upper=np.minimum(field.upper, inside + reach),
        rows=rows,
        row_limits=rows @ inside + random.choice([0, 200], 3),
    )
    result = box.solve(inside * random.choice([1, 1.3]), problem, max_evaluations=15, batch_size=batch_size)
    assert result.nfev == len(box.calls) - 1 <= 15
    for rates in [*box.calls[1:], result.x]:
        assert (problem.lower <= rates).all()
        assert (rates <= problem.upper).all()
        assert (rows @ rates <= problem.row_limits + 1e-8).all()
    assert any((result.x == rates).all() for rates in box.calls)
    assert np.isfinite([result.slopes, *result.output_slopes.T, *result.predict(problem.upper).T]).all()


def test_the_same_inputs_give_the_same_calls():
    boxes = [BlackBox(SMALL_COUPLED, pressures=False, manifolds=False) for _ in range(2)]
    for box in boxes:
        box.solve(SMALL_COUPLED.usual_rates())
    assert np.array_equal(boxes[0].calls, boxes[1].calls)


def test_slopes_effects_and_predictions_include_the_coupling():
    field = SMALL_COUPLED
    result = BlackBox(field).solve(field.usual_rates())

    def totals(rates):
        return field.simulate(rates)[0].sum(axis=0)

    slopes = np.array([totals(result.x + move) - totals(result.x - move) for move in np.eye(8)]) / 2
    assert result.output_slopes == pytest.approx(slopes, rel=0.01, abs=1e-3)
    assert result.slopes == pytest.approx(-result.row_prices[0], rel=0.01)
    effects = [totals(result.x + move) - totals(result.x) for move in 40 * np.eye(8)]
    assert result.effects(result.x + 40) == pytest.approx(np.array(effects), rel=0.03, abs=0.1)
    assert result.predict(result.x) == pytest.approx(result.response.outputs)
    assert result.predict(0.6 * result.x) == pytest.approx(field.simulate(0.6 * result.x)[0], rel=0.01)


def test_each_group_limit_has_its_own_price():
    box, rows = BlackBox(SMALL), np.array([[1.0, 1, 1, 1, 1, 1], [1, 1, 0, 0, 0, 0], [0, 0, 1, 0, 0, 0]])
    result = box.solve(SMALL.usual_rates(), box.problem(rows=rows, row_limits=np.array([3000, 300, 3500.0])))
    marginal = (
        np.array([SMALL.value(result.x + move) - SMALL.value(result.x - move) for move in np.eye(6)]) / 2
    )
    assert result.x[:2].sum() == pytest.approx(300)
    assert result.row_prices == pytest.approx([marginal[3], marginal[0] - marginal[3], 0], rel=0.01)


def test_a_limit_that_cannot_be_met_gives_the_least_violation_and_no_prices():
    result = BlackBox(replace(SMALL, water=10.0)).solve(SMALL.usual_rates())
    assert (result.stop, result.limits_met) == ("infeasible", False)
    assert result.x == pytest.approx(SMALL.lower, abs=0.5)
    assert not result.limit_prices.any()


def test_a_limit_holds_in_the_noisy_evaluation_that_is_returned():
    field = replace(SMALL, water=0.9 * SMALL.water_rate(SMALL.usual_rates()))
    result = BlackBox(field, noise=1e-3).solve(field.usual_rates())
    assert result.limits_met
    assert 0.995 * field.water <= result.response.outputs[:, 2].sum() <= field.water


def test_a_short_budget_still_ends_with_a_step():
    start = SMALL.random_start(3)
    result = BlackBox(SMALL).solve(start, max_evaluations=3)
    assert (result.stop, result.nfev) == ("budget", 3)
    assert SMALL.share_of_gain(result.x, start, fields.optimum(SMALL)) > 0.5
    assert result.trace[-1] == (3, result.fun)


def test_time_and_cancellation_return_the_best_point_so_far():
    start = SMALL.usual_rates()
    late = BlackBox(SMALL).solve(start, time_limit_s=0)
    heard = []
    cancelled = BlackBox(SMALL).solve(start, progress=heard.append, cancelled=lambda: len(heard) >= 2)
    assert (late.stop, cancelled.stop) == ("time", "cancelled")
    assert [progress.evaluations for progress in heard] == [1, 2]
    assert min(-late.fun, -cancelled.fun) >= SMALL.value(start) - 1e-6


def test_known_points_alone_give_prices():
    box = BlackBox(SMALL)
    solved = box.solve(SMALL.usual_rates())
    known = [(rates, box(rates)) for rates in list(box.calls)]
    result = minimize_parts(box.problem(), solved.x, tolerance=0.5, max_evaluations=0, known=known)
    assert (result.nfev, result.fun) == (0, solved.fun)
    assert result.row_prices[0] == pytest.approx(fields.gas_price(SMALL), rel=1e-3)


def test_probes_go_out_in_batches():
    box, sizes = BlackBox(SMALL), []
    problem = box.problem(evaluate=lambda points: sizes.append(len(points)) or [*map(box, points)])
    result = box.solve(SMALL.usual_rates(), problem, batch_size=4)
    assert sizes[0] == 3
    assert result.x == pytest.approx(fields.optimum(SMALL), abs=1)


def test_locked_wells_cost_nothing():
    box, start = BlackBox(SMALL), SMALL.usual_rates()
    result = box.solve(start, box.problem(lower=start, upper=start))
    assert (result.stop, result.nfev) == ("converged", 0)


@pytest.mark.parametrize(
    "reply",
    [None, Response(np.full((6, 3), np.nan)), Response(np.ones((5, 3)))],
    ids=["none", "nan", "short"],
)
def test_a_simulator_that_never_answers_is_given_up(reply):
    problem = BlackBox(SMALL).problem(evaluate=lambda points: [reply] * len(points))
    with pytest.raises(NoEvaluation, match="failures"):
        minimize_parts(problem, SMALL.usual_rates(), tolerance=0.5, max_evaluations=100)


def test_impossible_input_is_refused_before_any_call():
    box, start = BlackBox(SMALL), SMALL.usual_rates()
    with pytest.raises(EmptyPolytope):
        minimize_parts(box.problem(row_limits=np.array([1.0])), start, tolerance=0.5, max_evaluations=9)
    with pytest.raises(ValueError, match="tolerance"):
        minimize_parts(box.problem(), start, tolerance=0, max_evaluations=9)
    with pytest.raises(ValueError, match="5 values for 6 parts"):
        minimize_parts(box.problem(), start[1:], tolerance=0.5, max_evaluations=9)
    assert not box.calls
