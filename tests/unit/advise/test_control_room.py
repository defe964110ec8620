import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from tests.support import fields
from tests.support.advice import RAW, advise, field_document, log_well, rates_of, smooth32_wells


@settings(max_examples=40)
@given(
    seed=st.integers(0, 10**6),
    resolution=st.sampled_from([0, 0.1, 1, 7, 25]),
    min_move=st.sampled_from([0, 5, 40, 120]),
    supply=st.sampled_from([0.7, 0.99, 1.0, 1.3]),
)
@example(seed=70, resolution=0.1, min_move=120, supply=0.7)
def test_advice_obeys_every_rule_at_once(seed, resolution, min_move, supply):
    random = np.random.default_rng(seed)
    sizes, start = random.uniform(80, 400, 7), random.uniform(300, 900, 7)
    wells = [log_well(f"W{i}", size, max_move=300.5) for i, size in enumerate(sizes)]
    groups = [{"name": "header", "wells": ["W0", "W1", "W2"], "lift_gas": start[:3].sum()}]
    rules = {"resolution": resolution, "min_move": min_move, "trip_table": False}
    advice = advise(field_document(wells, supply * start.sum(), groups=groups, advice=rules), start)

    rates = rates_of(advice)
    moves = np.abs(rates - start)
    assert rates.sum() <= supply * start.sum() * (1 + 1e-12)
    assert rates[:3].sum() <= start[:3].sum() * (1 + 1e-12)
    assert rates.min() >= 80
    assert moves.max() <= 300.5 + 1e-9
    assert (moves[moves > 0] >= min_move - 1e-6).all()
    if resolution:
        steps = rates[moves > 0] / resolution
        assert steps == pytest.approx(np.round(steps), abs=1e-6)
    assert advice.value.recommended == pytest.approx((20.35 * sizes * np.log1p(rates) - 5 * rates).sum())
    assert all(well.reason for well in advice.wells)


def test_rounding_keeps_nearly_all_the_gain():
    raw = advise(field_document(smooth32_wells(), 13000, advice=RAW))
    rounded = advise(field_document(smooth32_wells(), 13000, advice={"resolution": 10, "min_move": 20}))
    assert rounded.value.gain >= 0.98 * raw.value.gain


def test_a_whole_number_node_gets_multiples_of_its_step():
    wells = [log_well("A", 100), log_well("B", 230)]
    advice = advise(field_document(wells, 800, advice=RAW), [400, 400], states={"A": {"setpoint_step": 35.0}})
    assert advice.wells[0].recommended == 245
    assert advice.wells[1].recommended == pytest.approx(555, abs=0.01)


def test_a_gain_below_the_minimum_is_no_change():
    advice = advise(field_document(smooth32_wells(), 13000, advice={"min_gain": 50_000}))
    assert not advice.moves
    assert advice.value.gain == 0
    assert "below the minimum of 50,000" in advice.summary
    assert advice.limits[0].shadow_price == pytest.approx(8.44, abs=0.05)


@pytest.mark.parametrize("gas", fields.SMOOTH32_GAS[::3])
def test_once_advice_is_followed_there_is_no_more(gas):
    document = field_document(smooth32_wells(), gas)
    first = advise(document, fields.smooth32(gas).random_start(0))
    assert first.moves
    assert not advise(document, rates_of(first)).moves


def test_earlier_advice_stands_until_new_advice_is_clearly_better():
    def advise_with(size, earlier=None):
        wells = [log_well("A", 100), log_well("B", size)]
        rates = earlier and {well.name: well.recommended for well in earlier.wells}
        return advise(field_document(wells, 800), [700, 100], earlier_rates=rates)

    first = advise_with(200)
    assert rates_of(advise_with(210)).tolist() != rates_of(first).tolist()
    assert rates_of(advise_with(210, first)).tolist() == rates_of(first).tolist()
    assert rates_of(advise_with(900, first))[1] > rates_of(first)[1] + 100


def test_reasons_give_what_the_gas_earns():
    advice = advise(field_document([log_well("A", 100), log_well("B", 300)], 398), [199, 199])
    lowered, raised = advice.wells
    # 100 Mscf/d move; oil is worth 20.35 and lift gas costs 5.
    assert f"earns only {20.35 * np.log(2) - 5:.2f} $/Mscf, against 15.3" in lowered.reason
    assert f"+{300 * np.log(1.5):.1f} STB/d oil" in raised.reason


def test_the_trip_table_matches_a_fresh_solve_at_each_supply():
    plan = advise(field_document(smooth32_wells(), 13000)).supply_plan
    assert [level.lift_gas for level in plan.levels][2:5] == pytest.approx([13000, 11700, 10400])
    for level in plan.levels:
        field = fields.smooth32(level.lift_gas)
        best = field.value(fields.optimum(field))
        assert sum(level.rates) <= level.lift_gas
        assert min(level.rates) >= 80
        assert field.value(np.array(level.rates)) >= 0.998 * best
        assert level.value == pytest.approx(best, rel=0.002)
    assert sorted(plan.cut_order) == sorted(f"W{n}" for n in range(1, 33))


def test_the_well_that_loses_least_is_cut_first():
    def straight(name, oil):
        return log_well(name, 0, max_rate=500, curve={"lift_gas": [0, 500], "oil": [0, oil]})

    advice = advise(
        field_document([straight("good", 900), straight("poor", 300), straight("fair", 600)], 1500)
    )
    assert advice.supply_plan.cut_order == ("poor", "fair", "good")


def test_gas_that_the_field_pays_to_have_taken_counts_against_a_gassy_well():
    wells = [
        log_well(name, 100, gor=gor, min_rate=200, max_rate=2000) for name, gor in (("A", 1e4), ("B", 0))
    ]
    advice = advise(field_document(wells, 1600, prices={"oil": 60, "gas": -3}, advice=RAW), [800, 800])
    assert rates_of(advice) == pytest.approx([533, 1067], abs=1)
