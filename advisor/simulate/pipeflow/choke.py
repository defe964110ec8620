"""A choke as a frictionless nozzle: the phases move together, and the liquid keeps the gas's temperature."""

import numpy as np

from advisor.field.value import Array
from advisor.simulate.pipeflow.black_oil import BlackOil, WellStream
from advisor.simulate.pipeflow.traverse import HIGHEST_PA

DISCHARGE_COEFFICIENT = 0.85


def choke_inlet_pressure(
    outlet: Array, stream: WellStream, kelvin: Array, bore: Array, pipe_diameter: Array
) -> Array:
    """Once the throat is sonic, the answer all but stops depending on the outlet pressure."""
    fluid = BlackOil(stream)
    isotherm = fluid.isotherm(kelvin)
    throat_area = DISCHARGE_COEFFICIENT * np.pi / 4 * bore**2
    approach = np.maximum(1.0 - (bore / pipe_diameter) ** 4, 0.0)
    inlet = outlet
    # No gas has time to leave the oil, so the phases are those at the inlet, whose pressure is sought.
    for _ in range(5):
        phases = fluid.phases(inlet, isotherm, stream.lift_gas)
        mass = phases.liquid_rate * phases.liquid_density + phases.gas_rate * phases.gas_density
        # A kilogram fills liquid + gas / pressure.
        liquid, gas = phases.liquid_rate / mass, phases.gas_rate * inlet / mass
        flux = mass / throat_area
        throat = np.maximum(outlet, flux * np.sqrt(gas * approach))
        energy = 0.5 * approach * (flux * (liquid + gas / throat)) ** 2
        inlet = np.minimum(throat * _expansion_ratio(energy, liquid * throat, gas), HIGHEST_PA)
    return inlet


def _expansion_ratio(energy: Array, liquid_work: Array, gas_work: Array) -> Array:
    """Solve liquid_work (r - 1) + gas_work ln r = energy, by Newton's method from above in ln r."""
    log_ratio = np.minimum(energy / gas_work, np.log1p(energy / liquid_work))
    for _ in range(5):
        excess = liquid_work * np.expm1(log_ratio) + gas_work * log_ratio - energy
        log_ratio -= excess / (liquid_work * np.exp(log_ratio) + gas_work)
    ratio: Array = np.exp(log_ratio)
    return ratio
