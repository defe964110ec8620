"""Giuliani's (2013) field of 16 wells and two manifolds, and a made-up late life of it, as settings.

The wells, their routing and the pipe lengths are from section 5.2 and Tables 5.6 and 5.7.
Everything marked "assumed" is ours: the dissertation does not give it.
"""

import csv
from importlib.resources import files
from typing import Any

from advisor.field.units import BAR_PER_PSI, M3_PER_BARREL

PUBLISHED_VALUE = 2_136_131

_INCH_MM = 25.4
_ROUGHNESS_MM = 0.001 * _INCH_MM
_TRUNK_M = {"M1": 100.0, "M2": 50.0}
# The dissertation's 226,534 "Nm3/d" is 8 MMscf/d by volume alone, so we read its Nm3 as Sm3.
_MAX_RATE = 226_534.0

# Assumed.
_FLUID = {"oil_api": 30.0, "gas_gravity": 0.7, "water_gravity": 1.05}
_SEPARATOR_BARA = 20.0
_FLOWLINE_MM = 4 * _INCH_MM
_RESERVOIR_C, _WELLHEAD_C, _MANIFOLD_C = 90.0, 50.0, 40.0


def published(*, with_routes: bool = False) -> dict[str, Any]:
    """With routes, each well may flow to either manifold; the dissertation kept its routing fixed."""
    table = (files("advisor.demo") / "data" / "network16_wells.csv").read_text(encoding="utf-8")
    return {
        "field": {"name": "network16", "units": "metric"},
        "prices": {"oil": 20.0, "gas": 2.0, "water": 1.0, "lift_gas": 5.0},
        "limits": {"lift_gas": 1_812_278.0},
        "simulator": {
            "kind": "network",
            "fluid": dict(_FLUID),
            # Assumed. The dissertation's wells flow with next to no lift gas, as they do under this one.
            "tubing_correlation": "hagedorn-brown",
            "manifolds": [_manifold(name, length) for name, length in _TRUNK_M.items()],
        },
        "wells": [_well(row, with_routes) for row in csv.DictReader(table.splitlines())],
    }


def late_life(*, with_routes: bool = True) -> dict[str, Any]:
    """Made up: the same wells with less gas and more water, at realistic prices, short of lift gas."""
    document = published(with_routes=with_routes)
    document["field"]["name"] = "network16 late life (made up)"
    # Per Sm3: about $70 a barrel of oil, $3.40 an Mscf of gas, $1.30 a barrel of water, $0.85 an Mscf lifted.
    document["prices"] = {"oil": 440.0, "gas": 0.12, "water": 8.0, "lift_gas": 0.03}
    document["limits"] = {"lift_gas": 480_000.0}
    del document["simulator"]["tubing_correlation"]
    for manifold in document["simulator"]["manifolds"]:
        manifold["separator_pressure"] = 10.0
    for well in document["wells"]:
        well["gor"] = well["gor"] / 5
        well["water_cut_pct"] = 40.0 + well["water_cut_pct"]
        well["min_rate"], well["max_rate"] = 10_000.0, 120_000.0
    return document


def _pipe(length: float, diameter: float) -> dict[str, float]:
    return {"length": length, "diameter": round(diameter, 1), "roughness": _ROUGHNESS_MM}


def _manifold(name: str, trunk_m: float) -> dict[str, Any]:
    return {
        "name": name,
        "separator_pressure": _SEPARATOR_BARA,
        "temperature": _MANIFOLD_C,
        "pipe": _pipe(trunk_m, 4.5 * _INCH_MM),
    }


def _well(row: dict[str, str], with_routes: bool) -> dict[str, Any]:
    near = "M1" if int(row["well"]) <= 8 else "M2"
    productivity = float(row["productivity_index_stb_d_psi"]) * M3_PER_BARREL / BAR_PER_PSI
    return {
        "name": f"W{row['well']}",
        "min_rate": 0.0,
        "max_rate": _MAX_RATE,
        "manifold": f"M{row['manifold']}",
        **({"routes": list(_TRUNK_M)} if with_routes else {}),
        "gor": float(row["gor_sm3_per_sm3"]),
        "water_cut_pct": float(row["water_cut_pct"]),
        "completion": {
            "reservoir_pressure": round(float(row["reservoir_pressure_psia"]) * BAR_PER_PSI, 3),
            "productivity_index": round(productivity, 3),
            "reservoir_temperature": _RESERVOIR_C,
            "wellhead_temperature": _WELLHEAD_C,
            # 3.7 km long and 2.7 km deep: assumed vertical to the valve, and level from there.
            "survey": [[2700.0, 2700.0], [3700.0, 2700.0]],
            "valve_depth": 2700.0,
            "tubing_diameter": round(3 * _INCH_MM, 1),
            "tubing_roughness": _ROUGHNESS_MM,
            "flowlines": {
                name: _pipe(1000.0 if name == near else 10_000.0, _FLOWLINE_MM) for name in _TRUNK_M
            },
        },
    }
