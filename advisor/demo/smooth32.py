"""Giuliani's (2013) field of 32 wells, from Tables 5.1 and 5.2, as settings."""

import csv
from importlib.resources import files
from typing import Any


def published(lift_gas: float = 13_000.0) -> dict[str, Any]:
    """The default supply is about that of the dissertation's seventh scenario."""
    table = (files("advisor.demo") / "data" / "smooth32_wells.csv").read_text(encoding="utf-8")
    return {
        "field": {"name": "smooth32", "units": "field"},
        "prices": {"oil": 20.0, "gas": 2.0, "water": 1.0, "lift_gas": 5.0},
        "limits": {"lift_gas": lift_gas},
        "wells": [_well(row) for row in csv.DictReader(table.splitlines())],
    }


def _well(row: dict[str, str]) -> dict[str, Any]:
    gor_mscf_stb, cut_pct = float(row["gor"]), float(row["water_cut_pct"])
    # The table's coefficients give oil, gas and water added together.
    total_per_oil = 1 + gor_mscf_stb + cut_pct / (100 - cut_pct)
    return {
        "name": f"W{row['well']}",
        "min_rate": 80.0,
        "max_rate": 4000.0,
        "gor": 1000 * gor_mscf_stb,
        "water_cut_pct": cut_pct,
        "curve": {key: float(row[key]) / total_per_oil for key in ("c1", "c2", "c3", "c4")},
    }
