"""The annulus, a port and a nitrogen-charged valve. SI units, absolute pressures and true vertical depths.

    annulus     p(D) = p(0) exp(g D rho / p), with the gas's rho / p at the column's mean state
    port        q = 155.5 C_d A p1 sqrt(2 g k / (k - 1) (r^(2/k) - r^((k+1)/k)) / (gamma T))
                in Mscf/d, in2, psia and degrees Rankine, with r = p2 / p1 but no less than critical
    dome        p_60 = p_tro (1 - R), and p_d = p_60 + m (T - 60), in psig and degrees Fahrenheit
    valve       opens at (p_d - R p_tubing) / (1 - R), and closes at p_d

The port is Thornhill and Craver's, and the slope m is Winkler and Eads's, both as in Takács,
Gas Lift Manual (2005), equations 2.65 and 3.6 to 3.8.
"""

import numpy as np

from advisor.field.units import UnitSystem
from advisor.field.value import Array
from advisor.simulate.pipeflow.black_oil import gas_density
from advisor.simulate.pipeflow.si import ATMOSPHERE_PA, GRAVITY, PA_PER_PSI, SCALES

# The gas's ratio of heat capacities.
_K = 1.27
CRITICAL_RATIO: float = (2 / (_K + 1)) ** (_K / (_K - 1))
_FIELD = SCALES[UnitSystem.FIELD]
# Each pass cuts the error of the column's mean pressure some fiftyfold.
_COLUMN_PASSES = 3


def annulus_pressure(known_pa: Array, deeper_m: Array, mean_kelvin: Array, gas_gravity: float) -> Array:
    """So much deeper than where it is known, or higher if that is negative. Friction is left out."""
    pressure = known_pa
    for _ in range(_COLUMN_PASSES):
        mean = (known_pa + pressure) / 2
        pressure = known_pa * np.exp(GRAVITY * deeper_m * gas_density(mean, mean_kelvin, gas_gravity) / mean)
    return pressure


def port_throughput(
    upstream_pa: Array, downstream_pa: Array, effective_area_m2: Array, kelvin: Array, gas_gravity: float
) -> Array:
    """In standard m3/s. The effective area is the port's times its discharge coefficient."""
    ratio = np.clip(downstream_pa / upstream_pa, CRITICAL_RATIO, 1.0)
    expansion = np.maximum(ratio ** (2 / _K) - ratio ** ((_K + 1) / _K), 0.0)
    root = np.sqrt(2 * 32.17 * _K / (_K - 1) * expansion / (gas_gravity * 1.8 * kelvin))
    mscf_d: Array = 155.5 * effective_area_m2 / _FIELD.diameter**2 * upstream_pa / PA_PER_PSI * root
    return mscf_d * _FIELD.gas_rate


def dome_pressure(test_rack_pa: Array, port_ratio: Array, kelvin: Array) -> Array:
    """The valve closes when the annulus falls below this."""
    psia = (ATMOSPHERE_PA + (test_rack_pa - ATMOSPHERE_PA) * (1 - port_ratio)) / PA_PER_PSI
    per_degree = np.where(
        psia < 1238,
        -0.00226 + 0.001934 * psia + 3.054e-7 * psia**2,
        -0.267 + 0.002298 * psia + 1.84e-7 * psia**2,
    )
    warm: Array = psia + per_degree * (kelvin - _FIELD.kelvin(60.0)) / _FIELD.degree
    return warm * PA_PER_PSI


def opening_pressure(dome_pa: Array, port_ratio: Array, tubing_pa: Array) -> Array:
    return (dome_pa - port_ratio * tubing_pa) / (1 - port_ratio)
