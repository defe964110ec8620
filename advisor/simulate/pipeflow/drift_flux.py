"""The drift-flux void fraction of Woldesemayat and Ghajar (2007), with the wall friction of the mixture.

One formula covers every flow pattern, from vertical to level, so a well's curve has no steps.
"""

import numpy as np

from advisor.field.value import Array
from advisor.simulate.pipeflow.black_oil import Phases
from advisor.simulate.pipeflow.pipe import Pipe, darcy_friction, ramp, unless_dry, with_acceleration
from advisor.simulate.pipeflow.si import ATMOSPHERE_PA, GRAVITY

_MIST_LIQUID_SHARE = 0.01


def drift_flux(pressure: Array, phases: Phases, pipe: Pipe) -> Array:
    liquid_velocity, gas_velocity = phases.liquid_rate / pipe.area, phases.gas_rate / pipe.area
    velocity = liquid_velocity + gas_velocity
    liquid_share = liquid_velocity / velocity
    excess_density = np.maximum(phases.liquid_density - phases.gas_density, 1.0)
    buoyancy = GRAVITY * phases.tension * excess_density

    spread = (liquid_velocity / gas_velocity) ** ((phases.gas_density / phases.liquid_density) ** 0.1)
    drift = (buoyancy * pipe.diameter * (1.0 + np.sqrt(1.0 - pipe.slope * pipe.slope))) ** 0.25
    drift *= 2.9 * (1.22 + 1.22 * pipe.slope) ** np.minimum(ATMOSPHERE_PA / pressure, 1.0)
    drift /= np.sqrt(phases.liquid_density)
    scarce = liquid_share.min() < _MIST_LIQUID_SHARE
    if scarce:
        # Our amendment: past Turner's velocity a few drops travel as mist, and gas rises through nothing.
        carried = ramp(gas_velocity * np.sqrt(phases.gas_density) / (3.1 * buoyancy**0.25) - 0.5)
        drift *= 1.0 - carried * ramp(1.0 - liquid_share / _MIST_LIQUID_SHARE)
    holdup = np.maximum(1.0 - gas_velocity / (gas_velocity * (1.0 + spread) + drift), liquid_share)
    if scarce:
        holdup = unless_dry(holdup, liquid_share)

    density = phases.gas_density + holdup * excess_density
    gas_flux = phases.gas_density * gas_velocity
    mass_flux = phases.liquid_density * liquid_velocity + gas_flux
    viscosity = phases.liquid_viscosity + gas_flux / mass_flux * (
        phases.gas_viscosity - phases.liquid_viscosity
    )
    momentum = density * velocity
    friction = pipe.friction * darcy_friction(momentum * pipe.diameter / viscosity, pipe.relative_roughness)
    gradient = pipe.weight_per_kg * density + 0.5 * friction * momentum * velocity / pipe.diameter
    return with_acceleration(gradient, mass_flux * gas_velocity / pressure)
