"""The JSON that external simulators read and write."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from advisor.field.units import UnitSystem
from advisor.field.wells import Well
from advisor.simulate.simulator import Case, Flows, SimulationFailed

# Solvers leave a dead well a rounding error below zero.
_ROUNDING = 1e-9
_LARGEST = 1e15


def request_for(case: Case, wells: Sequence[Well]) -> dict[str, Any]:
    """`routing` and `shut_in` appear only when they are in use, so a simple wrapper need not know them."""
    request: dict[str, Any] = {
        "lift_gas": {
            well.name: 0.0 if well.name in case.shut_in else float(rate)
            for well, rate in zip(wells, case.lift_gas, strict=True)
        }
    }
    moved = {
        well.name: case.routing[well.name]
        for well in wells
        if case.routing.get(well.name, well.manifold) != well.manifold
    }
    if moved:
        request["routing"] = moved
    if case.shut_in:
        request["shut_in"] = sorted(case.shut_in)
    return request


def flows_from(reply: Any, case: Case, wells: Sequence[Well], units: UnitSystem) -> Flows:
    """Raises SimulationFailed, naming the first thing that is wrong with the reply."""
    reported = _table(_table(reply, "the reply").get("wells"), '"wells"')
    rows = [
        (0.0, 0.0, 0.0) if well.name in case.shut_in else _well_flows(reported, well, units) for well in wells
    ]
    oil, gas, water = np.array(rows).T
    pressures = {}
    for name, manifold in _table(reply.get("manifolds") or {}, '"manifolds"').items():
        pressure = _table(manifold, f"manifold {name!r:.100}").get("pressure")
        if pressure is not None:
            pressures[name] = _amount(pressure, f"the pressure of manifold {name!r:.100}")
    return Flows(oil, gas, water, pressures)


def _well_flows(reported: dict[str, Any], well: Well, units: UnitSystem) -> tuple[float, float, float]:
    flows = _table(reported.get(well.name), f"well {well.name}")
    oil = _amount(flows.get("oil"), f"the oil of well {well.name}")
    cut = well.water_cut_pct or 0.0
    usual = {"gas": oil * (well.gor or 0.0) * units.gas_per_gor, "water": oil * cut / (100 - cut)}
    gas, water = (
        _amount(flows[phase], f"the {phase} of well {well.name}") if phase in flows else usual[phase]
        for phase in usual
    )
    return oil, gas, water


def _table(given: Any, what: str) -> dict[str, Any]:
    if not isinstance(given, dict):
        raise _malformed(given, what, "an object")
    return given


def _amount(given: Any, what: str) -> float:
    if isinstance(given, bool) or not isinstance(given, int | float) or not -math.inf < given < _LARGEST:
        raise _malformed(given, what, "a finite number")
    if given < -_ROUNDING:
        raise _malformed(given, what, "zero or more")
    return max(float(given), 0.0)


def _malformed(given: Any, what: str, wanted: str) -> SimulationFailed:
    problem = "is missing" if given is None else f"is {given!r:.60}, not {wanted}"
    return SimulationFailed(f"the simulator's reply is malformed: {what} {problem}")
