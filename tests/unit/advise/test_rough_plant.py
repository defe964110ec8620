"""Trips, noise, dead wells and surplus gas, on made-up wells that are best at 500, 1000 and 1500."""

from datetime import timedelta

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from advisor.advise.hysteresis import keeps_its_id
from advisor.field.recommendation import Status
from tests.support import tested_fields
from tests.support.advice import advise, advise_with_memory, rates_of
from tests.support.tested_fields import calibrated, settings_of, well_test

BEST, POOR = np.array([500.0, 1000, 1500]), np.array([1400.0, 900, 700])
PRICES = {"oil": 70, "lift_gas": 2}
WELLS = [
    {"name": name, "min_rate": 200, "max_rate": 2000, "curve": {"c1": 0, "c2": 0, "c3": 0, "c4": size}}
    for name, size in zip("ABC", (50, 100, 150), strict=True)
]
GOOD_TESTS = [(600, 960), (1000, 1036), (800, 1003), (1200, 1064), (700, 983)]


def document(gas=3000, wells=WELLS, **sections):
    return {
        "field": {"units": "field"},
        "prices": PRICES,
        "limits": {"lift_gas": gas},
        "wells": wells,
    } | sections


@pytest.mark.parametrize("supply", [450, 0])
@pytest.mark.parametrize("held", [False, True])
def test_a_deep_trip_goes_to_the_minimum_rates_and_says_what_is_missing(supply, held):
    states = {"B": {"hold_reason": "on test"}} if held else {}
    advice = advise(document(), POOR, limits={"lift_gas": {"limit": supply}}, states=states)
    least = [200, 900 if held else 200, 200]
    assert rates_of(advice).tolist() == least
    assert advice.restores_limits
    assert advice.limits[0].shortfall == sum(least) - supply
    assert f"short by {sum(least) - supply:,} Mscf/d" in advice.summary


def test_a_supply_within_its_scatter_breaks_no_limit_and_offers_no_gain():
    for supply in (2985, 3015):
        advice = advise(document(), BEST, limits={"lift_gas": {"limit": supply, "scatter": 30}})
        assert not advice.moves
        assert not any("outside" in warning for warning in advice.warnings)
    assert advise(document(), BEST, limits={"lift_gas": {"limit": 2900, "scatter": 30}}).restores_limits


def test_setpoints_that_a_register_rounded_are_inside_the_limits():
    advice = advise(document(advice={"resolution": 0}), BEST + 0.007)
    assert (advice.moves, advice.restores_limits) == ((), False)


def test_advice_keeps_to_each_nodes_range_and_step():
    states = {"C": {"setpoint_max": 1200.0}, "A": {"setpoint_step": 25.0}, "B": {"setpoint_min": 0.0}}
    rates = rates_of(advise(document(), POOR, states=states))
    assert (rates[2], rates[0] % 25) == (1200, 0)
    assert 2975 <= rates.sum() <= 3000


def test_advice_stands_while_a_held_wells_meter_wanders():
    def cycle(meter, **inputs):
        states = {"B": {"hold_reason": "on test", "lift_gas": meter}}
        return advise(document(), POOR, states=states, limits={"lift_gas": {"scatter": 18}}, **inputs)

    first = cycle(902)
    later = cycle(904, earlier_rates={well.name: well.recommended for well in first.wells})
    hour = timedelta(hours=1)
    assert keeps_its_id(first, Status.PENDING, hour, later, scheduled=True)
    assert keeps_its_id(first, Status.REJECTED, hour, later, scheduled=True)
    assert not keeps_its_id(first, Status.REJECTED, hour, later, scheduled=False)
    assert not keeps_its_id(first, Status.REJECTED, 13 * hour, later, scheduled=True)
    assert not keeps_its_id(first, Status.EXPIRED, hour, later, scheduled=True)
    assert not keeps_its_id(first, Status.PENDING, hour, cycle(1100), scheduled=True)


def after_tests(*later, **more):
    field = settings_of(WELLS, 3000, prices=PRICES)
    tests = [well_test(rate, oil, 50 - 10 * age, "C") for age, (rate, oil) in enumerate(GOOD_TESTS)]
    tests += [well_test(700, oil, 4 - age, "C", **more) for age, oil in enumerate(later)]
    return tested_fields.advise(field, calibrated(field, tests), POOR)


@pytest.mark.parametrize("oil", [0, 12, 98])
def test_a_well_that_may_be_dead_gets_no_more_gas_until_a_repeat_shows_oil(oil):
    advice = after_tests(oil)
    assert advice.wells[2].recommended <= 700
    assert any(warning.startswith("C may be dead") and "repeat" in warning for warning in advice.warnings)
    assert (advice.next_tests[0].well, advice.next_tests[0].lift_gas) == ("C", 700)
    assert after_tests(oil, 985).wells[2].recommended > 1200


@pytest.mark.parametrize(
    ("later", "more"), [((0, 0), {}), ((0, 0), {"source": "historian"}), ((0,), {"overruled": "accept"})]
)
def test_no_oil_is_counted_from_a_well_believed_dead(later, more):
    well = after_tests(*later, **more).wells[2]
    assert (well.recommended, well.current_oil, well.recommended_oil) == (700, 0, 0)
    assert "no oil" in well.reason


def test_a_slipped_decimal_with_the_usual_gas_is_no_sign_of_death():
    assert after_tests(985, 98, gas=300).wells[2].recommended > 1200


def table_well(name, lift_gas, oil, interpolation):
    curve = {"lift_gas": lift_gas, "oil": oil, "interpolation": interpolation}
    return {"name": name, "min_rate": 100, "max_rate": 2000, "curve": curve}


@pytest.mark.parametrize("interpolation", ["linear", "pchip"])
def test_gas_goes_only_where_it_earns(interpolation):
    wells = [
        table_well("A", [0, 300, 600, 2000], [100, 400, 500, 500], interpolation),
        table_well("B", [0, 400, 900, 2000], [50, 300, 420, 420], interpolation),
        table_well("D", [0, 2000], [0, 0], interpolation),
    ]
    advice = advise(document(9000, wells, prices={"oil": 60}), [200, 300, 100])
    assert rates_of(advice) == pytest.approx([600, 900, 100], abs=1)
    assert advice.simulations <= 4


@settings(max_examples=20)
@given(seed=st.integers(0, 10**6), interpolation=st.sampled_from(["linear", "pchip"]))
def test_a_start_on_flat_tops_has_converged(seed, interpolation):
    tops, oil = np.random.default_rng(seed).uniform([[300], [200]], [[1900], [900]], (2, 3)).round().tolist()
    wells = [
        table_well(f"W{n}", [0, tops[n] / 2, tops[n]], [0.3 * oil[n], 0.8 * oil[n], oil[n]], interpolation)
        for n in range(3)
    ]
    advice = advise(document(20_000, wells, prices={"oil": 60}), tops)
    assert (advice.stop, advice.moves) == ("converged", ())


def test_a_cycle_on_known_curves_keeps_no_simulations():
    assert advise_with_memory(document(), POOR).memory is None


def test_the_trip_table_at_the_present_supply_is_the_advice():
    advice = advise(document(), POOR)
    (level,) = (level for level in advice.supply_plan.levels if level.lift_gas == 3000)
    assert (level.rates, level.value) == (tuple(rates_of(advice)), pytest.approx(advice.value.recommended))
