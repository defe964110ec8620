"""The flowing bottom-hole pressure of one vertical well."""

from numbers import Real

import numpy as np

from advisor.field.completion import DEFAULT_ROUGHNESS_M, DEFAULT_TUBING_CORRELATION, DEFAULT_WATER_GRAVITY
from advisor.field.units import UnitSystem
from advisor.simulate.pipeflow.black_oil import WellStream, gravity_of_api
from advisor.simulate.pipeflow.correlations import CORRELATIONS
from advisor.simulate.pipeflow.si import SCALES
from advisor.simulate.pipeflow.traverse import (
    HIGHEST_PA,
    LOWEST_PA,
    Paths,
    Section,
    inlet_pressure,
    tubing_steps,
)

_STEP_M = 300.0
_RANGES = {
    "oil_stb_d": (0, 1e6),
    "water_stb_d": (0, 1e6),
    "gas_mscf_d": (0, 1e7),
    "wellhead_psia": (1, 30_000),
    "depth_ft": (0, 50_000),
    "tubing_id_in": (0.25, 60),
    "oil_api": (5, 100),
    "gas_gravity": (0.5, 2),
    "wellhead_f": (-60, 700),
    "bottomhole_f": (-60, 700),
    "water_gravity": (0.9, 1.5),
}


def bottomhole_pressure(
    *,
    oil_stb_d: float,
    water_stb_d: float,
    gas_mscf_d: float,
    wellhead_psia: float,
    depth_ft: float,
    tubing_id_in: float,
    oil_api: float,
    gas_gravity: float,
    wellhead_f: float,
    bottomhole_f: float,
    water_gravity: float = DEFAULT_WATER_GRAVITY,
    correlation: str = DEFAULT_TUBING_CORRELATION,
) -> float:
    """The pressure in psia at the foot of vertical tubing.

    `gas_mscf_d` is all the produced gas, dissolved and free. A well with no flow at all is taken to be
    full of dead oil. Raises ValueError for an argument out of range, or rates the tubing cannot carry.
    """
    _check_arguments(locals())
    unit = SCALES[UnitSystem.FIELD]
    tubing = Section(
        length=float(depth_ft) * unit.length,
        slope=1.0,
        diameter=float(tubing_id_in) * unit.diameter,
        roughness=DEFAULT_ROUGHNESS_M,
        outlet_kelvin=unit.kelvin(float(wellhead_f)),
        inlet_kelvin=unit.kelvin(float(bottomhole_f)),
    )
    at_rest = oil_stb_d == water_stb_d == gas_mscf_d == 0
    stream = WellStream(
        oil=np.array([1e-3 if at_rest else oil_stb_d], dtype=float) * unit.liquid_rate,
        water=np.array([water_stb_d], dtype=float) * unit.liquid_rate,
        gas=np.array([gas_mscf_d], dtype=float) * unit.gas_rate,
        lift_gas=np.zeros(1),
        oil_gravity=gravity_of_api(np.array([oil_api], dtype=float)),
        water_gravity=np.array([water_gravity], dtype=float),
        gas_gravity=np.array([gas_gravity], dtype=float),
    )
    paths = Paths.of([tubing_steps([tubing], _STEP_M, LOWEST_PA)])
    wellhead = np.array([wellhead_psia], dtype=float) * unit.pressure
    pressure = inlet_pressure(wellhead, stream, paths, CORRELATIONS[correlation], np.ones(1))[0]
    if not pressure < HIGHEST_PA:
        raise ValueError(f"tubing of {tubing_id_in} in cannot carry these rates: check their units")
    return float(pressure / unit.pressure)


def _check_arguments(arguments: dict[str, object]) -> None:
    for name, (lowest, highest) in _RANGES.items():
        given = arguments[name]
        if isinstance(given, bool) or not isinstance(given, Real) or not lowest <= float(given) <= highest:
            raise ValueError(f"{name} must be a number from {lowest:,} to {highest:,.10g}, not {given!r}")
    if arguments["correlation"] not in CORRELATIONS:
        raise ValueError(
            f"correlation must be one of {', '.join(CORRELATIONS)}, not {arguments['correlation']!r}"
        )
