"""The worked examples were computed apart from the product, in field units."""

import numpy as np
import pytest

from advisor.field.units import UnitSystem
from advisor.simulate.pipeflow.si import SCALES
from advisor.simulate.valves import formulas
from advisor.simulate.valves.stability import InjectionPoint
from advisor.simulate.valves.tubing import Tubing
from advisor.simulate.valves.valve_string import ValveString
from tests.support.networks import settings_of
from tests.support.valves import ATMOSPHERE_PSI, valved_document, valved_well

FIELD = SCALES[UnitSystem.FIELD]


def pa(psig):
    return (np.array(psig, dtype=float, ndmin=1) + ATMOSPHERE_PSI) * FIELD.pressure


def psig(pascals):
    return pascals / FIELD.pressure - ATMOSPHERE_PSI


def kelvin(fahrenheit):
    return FIELD.kelvin(np.array([fahrenheit], dtype=float))


def test_the_annulus_at_depth_and_back():
    column = np.array([7500 * FIELD.length]), kelvin(137.5), 0.7
    deep = formulas.annulus_pressure(pa(1000), *column)
    assert deep / FIELD.pressure == pytest.approx([1225.3], abs=0.2)
    assert psig(formulas.annulus_pressure(deep, -column[0], *column[1:])) == pytest.approx([1000], abs=0.01)


@pytest.mark.parametrize(
    ("inches", "upstream", "downstream", "fahrenheit", "mscf_d"),
    [
        (0.25, 1240, 1000, 175, 1206),
        (0.25, 1240, 600, 175, 1458),
        (0.25, 1240, 20, 175, 1458),
        (0.5, 850, 420, 150, 4079),
        (0.25, 900, 950, 175, 0),
    ],
)
def test_a_ports_throughput(inches, upstream, downstream, fahrenheit, mscf_d):
    area = 0.865 * np.pi / 4 * (inches * FIELD.diameter) ** 2
    pressures = (np.array([psia * FIELD.pressure]) for psia in (upstream, downstream))
    rate = formulas.port_throughput(*pressures, area, kelvin(fahrenheit), 0.7)
    assert rate / FIELD.gas_rate == pytest.approx([mscf_d], abs=0.6)


def test_a_nitrogen_valve():
    assert psig(formulas.dome_pressure(pa(1000), 0.066, kelvin(60))) == pytest.approx([934.0], abs=0.05)
    dome = formulas.dome_pressure(pa(1000), 0.066, kelvin(150))
    assert psig(dome) == pytest.approx([1123.7], abs=0.06)
    assert psig(formulas.opening_pressure(dome, 0.066, pa(725))) == pytest.approx([1152], abs=0.5)


def test_the_domes_two_fits_meet():
    below, above = psig(formulas.dome_pressure(pa([1223.2, 1223.4]), 0.0, kelvin(200)))
    assert 0 < above - below < 1


def test_the_string_of_the_worked_example():
    settings = settings_of(valved_document([valved_well()]))
    (well,) = settings.wells
    string = ValveString(Tubing(settings, well, pa(200)[0]), well.completion, FIELD, 0.7)
    tubing = pa(200 + 0.105 * np.array([3000, 5000, 6500, 7500]))
    opens, shuts = string.opening_pa(tubing), string.closing_pa
    assert psig(opens)[:3] == pytest.approx([1145, 1152, 1149], abs=0.6)
    assert psig(shuts)[:3] == pytest.approx([1103, 1124, 1132], abs=0.6)
    assert psig(string.casing_pa(opens))[:3] == pytest.approx([1056, 1010, 973], abs=0.6)
    assert psig(string.casing_pa(shuts))[:3] == pytest.approx([1018, 986, 958], abs=0.6)

    low, near, high = (string.entry(pa(casing)[0], np.tile(tubing, (4, 1))) for casing in (950, 974, 1000))
    assert psig(low.annulus_pa) == pytest.approx([1029, 1082, 1122, 1149], abs=0.6)
    assert psig(high.annulus_pa) == pytest.approx([1084, 1140, 1182, 1211], abs=0.6)
    assert low.sure.tolist() == low.possible.tolist() == [False, False, False, True]
    assert near.sure.tolist() == high.sure.tolist() == [False, False, True, True]
    assert high.possible.tolist() == [False, True, True, True]
    assert [each.throughput[3] / FIELD.gas_rate for each in (low, high)] == pytest.approx([996, 1166], abs=1)
    at_973 = string.throughput(string.annulus_pa(pa([973] * 4)), tubing)[3]
    assert string.capacity(3, tubing[None]) == pytest.approx([at_973], rel=2e-3)


@pytest.mark.parametrize(("port_mm", "f1", "f2"), [(6.35, 0.678, 1.32), (9.5, 0.135, 0.490)])
def test_asheims_criteria(port_mm, f1, f2):
    point = InjectionPoint(
        depth_m=2286,
        port_area_m2=np.pi / 4 * (port_mm / 1000) ** 2,
        volume_ratio=10.4 / 27,
        productivity=10 / 86_400 / 1e5,
        standard_gas_density=0.857,
        standard_gas_rate=30_000 / 86_400,
        standard_liquid_rate=300 / 86_400,
        tubing_pa=70e5,
        gas_density=0.857 / 0.016,
        fluid_density=600,
        fluid_rate=0.006,
    )
    assert (point.f1, point.f2) == pytest.approx((f1, f2), rel=4e-3)
    assert (point.stability > 1) == (f2 > 1)
