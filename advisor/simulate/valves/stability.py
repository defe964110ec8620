"""A screen for casing heading: Asheim, Criteria for Gas-Lift Stability, JPT, November 1988. SI units.

    F1 = rho_gsc B_g q_gsc^2 J / (q_Lsc (E A)^2)
    F2 = (V_t / V_c) p_t / (g D (rho_f - rho_g)) (q_f + q_g) / (q_f (1 - F1))

Flow is stable if F1 > 1, or else if F2 > 1. It holds for subcritical flow through one fixed port.
"""

from typing import NamedTuple

import numpy as np

from advisor.field.value import Array
from advisor.simulate.pipeflow.si import GRAVITY

# Asheim's E.
_PORT_EFFICIENCY = 0.9


class InjectionPoint(NamedTuple):
    """Rates and densities are at the injection point, unless they are named standard."""

    depth_m: float
    port_area_m2: float
    # V_t / V_c: the tubing's volume above the point, over the annulus's.
    volume_ratio: float
    productivity: float
    standard_gas_density: float
    standard_gas_rate: Array
    standard_liquid_rate: Array
    tubing_pa: Array
    gas_density: Array
    # Of all that comes from the reservoir.
    fluid_density: Array
    fluid_rate: Array

    @property
    def gas_rate(self) -> Array:
        return self.standard_gas_rate * self.standard_gas_density / self.gas_density

    @property
    def f1(self) -> Array:
        mass_rate = self.standard_gas_rate * self.standard_gas_density
        port = (_PORT_EFFICIENCY * self.port_area_m2) ** 2
        return mass_rate * self.gas_rate * self.productivity / (self.standard_liquid_rate * port)

    @property
    def f2(self) -> Array:
        return self._depletion / (1 - self.f1)

    @property
    def stability(self) -> Array:
        """Above 1 exactly where either criterion is met, and smooth in the rates."""
        return self.f1 + self._depletion

    @property
    def _depletion(self) -> Array:
        head = GRAVITY * self.depth_m * np.maximum(self.fluid_density - self.gas_density, 1e-3)
        return self.volume_ratio * self.tubing_pa / head * (1 + self.gas_rate / self.fluid_rate)
