import re

import numpy as np
import pytest
from fluids.compressible import isentropic_work_compression, polytropic_exponent

from advisor.field.compressors import Compressor
from advisor.field.errors import InputError
from advisor.field.units import BAR_PER_PSI, SM3_PER_SCF, UnitSystem
from advisor.simulate.compression import compression, lift_gas_costs, polytropic_work_j_sm3
from advisor.simulate.pipeflow.si import SCALES
from tests.support.networks import settings_of

K1 = {
    "name": "K1",
    "suction_pressure": 10,
    "discharge_pressure": 90,
    "stages": 2,
    "suction_temperature": 35,
    "polytropic_efficiency": 0.75,
    "driver_efficiency": 0.30,
}
METRIC = SCALES[UnitSystem.METRIC]


def field(*compressors, units="metric", **prices):
    wells = [{"name": name, "min_rate": 0, "max_rate": 1e5} for name in "AB"]
    sections = {"field": {"units": units}, "prices": {"oil": 400, **prices}, "limits": {"lift_gas": 1e5}}
    return settings_of(sections | {"wells": wells, "compressors": list(compressors)})


def power_kw(settings, *rates):
    return compression(settings, np.array(rates), np.zeros(2)).current.power_kw


def test_the_worked_example():
    assert polytropic_work_j_sm3(Compressor(**K1), METRIC) == pytest.approx(353_800, abs=50)
    found = compression(field(K1), np.array([60_000, 40_000]), np.array([60_000, 35_000]))
    assert dict(found.current) == pytest.approx({"power_kw": 422, "fuel": 3200, "co2_t": 6.82}, rel=1e-3)
    assert dict(found.recommended) == pytest.approx({"power_kw": 401, "fuel": 3040, "co2_t": 6.48}, rel=1e-3)


@pytest.mark.parametrize("seed", range(5))
def test_the_work_is_that_of_the_fluids_library(seed):
    rng = np.random.default_rng(seed)
    stages, ratio, k, z = (
        int(rng.integers(1, 5)),
        rng.uniform(1.5, 4),
        rng.uniform(1.1, 1.4),
        rng.uniform(0.8, 1),
    )
    efficiency, celsius = rng.uniform(0.6, 0.9), rng.uniform(0, 60)
    changes = {"stages": stages, "discharge_pressure": 10 * ratio**stages, "suction_temperature": celsius}
    changes |= {"polytropic_efficiency": efficiency, "heat_capacity_ratio": k, "z_factor": z}
    exponent = polytropic_exponent(k, eta_p=efficiency)
    j_mol = isentropic_work_compression(
        T1=celsius + 273.15, k=exponent, Z=z, P1=1e6, P2=ratio * 1e6, eta=efficiency
    )
    expected = stages * j_mol * 101_325 / (8.314462618 * 288.15)
    assert polytropic_work_j_sm3(Compressor(**K1 | changes), METRIC) == pytest.approx(expected, rel=1e-9)


def test_field_units_give_the_same():
    pressures = {"suction_pressure": 10 / BAR_PER_PSI, "discharge_pressure": 90 / BAR_PER_PSI}
    settings, mscf = field(K1 | pressures | {"suction_temperature": 95}, units="field"), 1000 * SM3_PER_SCF
    load = compression(settings, np.array([100_000 / mscf, 0]), np.zeros(2)).current
    assert dict(load) == pytest.approx({"power_kw": 422, "fuel": 3200 / mscf, "co2_t": 6.82}, rel=1e-3)


def test_fuel_and_co2_cost_the_wells_that_a_compressor_serves():
    costs = lift_gas_costs(field(K1 | {"wells": ["B"]}, gas=0.2, co2=80, lift_gas=0.01))
    assert costs == pytest.approx([0.01, 0.01 + 0.2 * 0.0320 + 80 * 0.0682e-3], rel=1e-3)
    assert lift_gas_costs(field(gas=0.2, co2=80, lift_gas=0.01)).tolist() == [0.01, 0.01]
    assert compression(field(), np.ones(2), np.ones(2)) is None


def test_compressors_in_parallel_share_the_gas_and_those_in_series_each_take_it_all():
    whole = power_kw(field(K1), 1000, 3000)
    assert power_kw(field(K1, K1 | {"name": "K2"}), 1000, 3000) == pytest.approx(whole)
    assert power_kw(field(K1, K1 | {"name": "K2", "wells": ["B"]}), 1000, 3000) == pytest.approx(whole)
    first = K1 | {"stages": 1, "discharge_pressure": 30}
    second = K1 | {"name": "K2", "stages": 1, "suction_pressure": 30}
    assert power_kw(field(first, second), 1000, 3000) == pytest.approx(whole)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"discharge_pressure": 9}, "compressors[1] (compressor K2): discharge_pressure (9) must be above"),
        ({"wells": ["C"]}, "compressors[1].wells[0] (compressor K2): there is no well named C"),
        ({"driver_efficiency": 30}, "must be at most 1"),
        ({"name": "K1"}, "an earlier compressor has this name"),
    ],
)
def test_an_impossible_compressor(change, cause):
    with pytest.raises(InputError, match=re.escape(cause)):
        field(K1, K1 | {"name": "K2"} | change)
