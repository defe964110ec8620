import math

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from advisor.simulate import bottomhole_pressure
from advisor.simulate.pipeflow.correlations import CORRELATIONS
from tests.support.networks import ayoub_errors_pct

pytestmark = pytest.mark.filterwarnings("error")

WELL = {
    "oil_stb_d": 1000,
    "water_stb_d": 500,
    "gas_mscf_d": 600,
    "wellhead_psia": 200,
    "depth_ft": 7000,
    "tubing_id_in": 2.992,
    "oil_api": 33,
    "gas_gravity": 0.7,
    "wellhead_f": 100,
    "bottomhole_f": 200,
}


def pressure(**changes):
    return bottomhole_pressure(**WELL | changes)


def test_measured_wells(reference_data):
    assert abs(ayoub_errors_pct(reference_data)).mean() <= 5.5


@pytest.mark.parametrize("correlation", CORRELATIONS)
def test_slow_water_weighs_its_column(correlation):
    cold = {"wellhead_f": 60, "bottomhole_f": 60, "water_gravity": 1.0, "correlation": correlation}
    assert pressure(oil_stb_d=0, gas_mscf_d=0, water_stb_d=50, **cold) == pytest.approx(
        200 + 0.433 * 7000, rel=2e-3
    )


@pytest.mark.parametrize("correlation", CORRELATIONS)
def test_slow_dry_gas_follows_the_barometric_formula(correlation):
    expected = 200 * math.exp(0.01875 * 0.7 * 7000 / (0.975 * 610))
    found = pressure(oil_stb_d=0, water_stb_d=0, gas_mscf_d=30, correlation=correlation)
    assert found == pytest.approx(expected, rel=0.01)


def test_a_few_drops_barely_load_a_fast_gas_well():
    gas_well = {"water_stb_d": 0, "gas_mscf_d": 8000, "wellhead_psia": 1000}
    assert 1 < pressure(oil_stb_d=8, **gas_well) / pressure(oil_stb_d=0, **gas_well) < 1.03


def test_a_well_at_rest_is_full_of_dead_oil_and_one_of_no_depth_adds_nothing():
    assert pressure(oil_stb_d=0, water_stb_d=0, gas_mscf_d=0) == pytest.approx(200 + 0.364 * 7000, rel=0.02)
    assert pressure(depth_ft=0) == pytest.approx(200)


def test_gas_lightens_the_column_until_friction_wins():
    none, some, plenty, too_much = (pressure(gas_mscf_d=gas) for gas in (0, 500, 2500, 20_000))
    assert none > some > plenty < too_much


@settings(max_examples=60, phases=[Phase.generate])
@given(
    oil_stb_d=st.floats(0, 8000),
    water_stb_d=st.floats(0, 8000),
    gas_mscf_d=st.floats(0, 20_000),
    wellhead_psia=st.floats(15, 6000),
    depth_ft=st.floats(100, 16_000),
    tubing_id_in=st.floats(2.4, 7),
    oil_api=st.floats(18, 65),
    gas_gravity=st.floats(0.55, 1.4),
    wellhead_f=st.floats(30, 250),
    bottomhole_f=st.floats(80, 380),
    correlation=st.sampled_from(list(CORRELATIONS)),
)
def test_any_plausible_well_has_an_answer(**well):
    assert well["wellhead_psia"] < bottomhole_pressure(**well) < 60_000


def test_a_sonic_outlet_does_not_upset_the_steps():
    blowing = {"gas_mscf_d": 20_000, "tubing_id_in": 1.995, "depth_ft": 100}
    assert pressure(wellhead_psia=15, **blowing) == pytest.approx(
        pressure(wellhead_psia=100, **blowing), rel=0.02
    )


def test_numpy_numbers_give_a_plain_float():
    found = pressure(oil_stb_d=np.int64(1000), depth_ft=np.float32(7000))
    assert type(found) is float
    assert found == pressure()


@pytest.mark.parametrize(
    "change",
    [
        {"oil_stb_d": -1},
        {"gas_mscf_d": math.nan},
        {"depth_ft": math.inf},
        {"tubing_id_in": 0},
        {"wellhead_psia": "200"},
        {"gas_gravity": 0.07},
        {"water_stb_d": None},
        {"correlation": "guess"},
    ],
)
def test_a_bad_argument_is_named(change):
    with pytest.raises(ValueError, match=next(iter(change))):
        pressure(**change)


def test_rates_no_tubing_could_carry_are_refused():
    with pytest.raises(ValueError, match="cannot carry"):
        pressure(gas_mscf_d=6e6, tubing_id_in=1.5)
