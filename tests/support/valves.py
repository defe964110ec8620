"""A made-up well with three unloading valves and an orifice, in field units."""

from pathlib import Path

from advisor.field.snapshot import Snapshot, WellState
from advisor.settings.load import parse_settings
from advisor.simulate.valves.diagnose import diagnose
from tests.support.advice import NOW

ATMOSPHERE_PSI = 14.7


def valve_string(test_rack_psig=(1020, 1000, 980), orifice=0.25):
    unloading = [
        {
            "depth": depth,
            "port_diameter": 0.25,
            "port_ratio": 0.066,
            "test_rack_pressure": psig + ATMOSPHERE_PSI,
        }
        for depth, psig in zip((3000, 5000, 6500), test_rack_psig, strict=True)
    ]
    return [*unloading, {"depth": 7500, "port_diameter": orifice}]


def valved_well(name="A", **completion):
    """With 1,000 Mscf/d its tubing is near 200 + 0.105 psig a foot."""
    given = {
        "reservoir_pressure": 2000,
        "productivity_index": 0.3,
        "wellhead_temperature": 100,
        "reservoir_temperature": 175,
        "depth": 7500,
        "tubing_diameter": 2.441,
        "valves": valve_string(),
    }
    completion = {key: value for key, value in (given | completion).items() if value is not None}
    fluid = {"gor": 200, "water_cut_pct": 50, "manifold": "M", "completion": completion}
    return {"name": name, "min_rate": 0, "max_rate": 3000, **fluid}


def valved_document(wells, supply=5000, **sections):
    manifolds = [{"name": "M", "separator_pressure": 200 + ATMOSPHERE_PSI}]
    return {
        "field": {"units": "field"},
        "prices": {"oil": 70},
        "limits": {"lift_gas": supply},
        "simulator": {"kind": "network", "manifolds": manifolds, "fluid": {"gas_gravity": 0.7}},
        "wells": wells,
        **sections,
    }


def live(casing_psig, rate=1000.0, name="A", **state):
    pressures = {"casing_pressure": casing_psig + ATMOSPHERE_PSI, "wellhead_pressure": 200 + ATMOSPHERE_PSI}
    return WellState(**{"name": name, "lift_gas": rate, "setpoint": rate, **pressures, **state})


def diagnosed(state, document=None, folder=Path(), **completion):
    settings = parse_settings(document or valved_document([valved_well(**completion)]), folder)
    (diagnosis,) = diagnose(settings, Snapshot(time=NOW, wells=(state,), limits=()), every_well=True)
    return diagnosis
