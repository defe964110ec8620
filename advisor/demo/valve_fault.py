"""A made-up valve fault in one well of network16's late life.

Its third valve was set far too low. That stays open, so the casing never builds up the pressure to reach
the orifice, and all the gas enters 700 m too high.
"""

from collections.abc import Iterator
from datetime import datetime
from typing import Any

import numpy as np

from advisor.demo import network16
from advisor.demo.tags import SURFACE_PRESSURE_TAGS, TagValue, node_id

WELL = "W12"
TRUE_DEPTH_M = 2000.0
_PORT = {"port_diameter": 6.35}
_TEST_RACK_BARA = {1000.0: 125.0, 1550.0: 122.0, TRUE_DEPTH_M: 65.0}
_ORIFICE_M = 2700.0
# Lift gas in Sm3/d, with the wellhead and casing pressures in bara that pass it through the weak valve.
_PRESSURES = np.array(
    [
        (0, 13.2, 81.8),
        (10_000, 13.6, 79.4),
        (20_000, 14.5, 78.2),
        (30_000, 15.4, 80.9),
        (45_000, 16.5, 91.0),
        (60_000, 17.4, 107.6),
        (90_000, 19.1, 157.1),
    ]
)


def true_field() -> dict[str, Any]:
    document = network16.late_life()
    _faulty_well(document)["completion"]["valve_depth"] = TRUE_DEPTH_M
    return document


def as_described(document: dict[str, Any]) -> dict[str, Any]:
    """Changes the daemon's settings to give the string as it was run, and not where gas enters."""
    well = _faulty_well(document)
    del well["completion"]["valve_depth"]
    unloading = [
        {"depth": depth, **_PORT, "port_ratio": 0.066, "test_rack_pressure": bara}
        for depth, bara in _TEST_RACK_BARA.items()
    ]
    well["completion"]["valves"] = [*unloading, {"depth": _ORIFICE_M, **_PORT}]
    well["tags"] |= {role: node_id(f"{WELL}.{end}") for role, end in SURFACE_PRESSURE_TAGS.items()}
    return document


def pressures(time: datetime, lift_gas: float, archived: bool) -> Iterator[TagValue]:
    rates, *columns = _PRESSURES.T
    for end, column in zip(SURFACE_PRESSURE_TAGS.values(), columns, strict=True):
        yield TagValue(f"{WELL}.{end}", time, round(float(np.interp(lift_gas, rates, column)), 3), archived)


def _faulty_well(document: dict[str, Any]) -> dict[str, Any]:
    wells: list[dict[str, Any]] = document["wells"]
    return next(well for well in wells if well["name"] == WELL)
