"""Gray (1974, in API 14B) for vertical wells, made for those with much gas."""

import numpy as np

from advisor.field.value import Array
from advisor.simulate.pipeflow.black_oil import Phases
from advisor.simulate.pipeflow.pipe import Pipe, darcy_friction, unless_dry, with_acceleration
from advisor.simulate.pipeflow.si import GRAVITY

_SMOOTHEST_M = 2.77e-5 * 0.3048
# Where the Moody chart ends.
_ROUGHEST = 0.05


def gray(pressure: Array, phases: Phases, pipe: Pipe) -> Array:
    rate = phases.liquid_rate + phases.gas_rate
    liquid_share, velocity = phases.liquid_rate / rate, rate / pipe.area
    excess_density = np.maximum(phases.liquid_density - phases.gas_density, 1.0)
    mass_flux = (phases.gas_density + liquid_share * excess_density) * velocity
    momentum_flux = mass_flux * velocity

    buoyancy = GRAVITY * excess_density
    velocity_number = momentum_flux * momentum_flux / (buoyancy * phases.tension)
    diameter_number = buoyancy * pipe.diameter * pipe.diameter / phases.tension
    exponent = 0.0814 * (1.0 - 0.0554 * np.log1p(730.0 * liquid_share))
    held_back = np.exp(-2.314 * (velocity_number * (1.0 + 205.0 / diameter_number)) ** exponent)
    holdup = unless_dry(liquid_share + (1.0 - liquid_share) * held_back, liquid_share)
    density = phases.gas_density + holdup * excess_density

    # Liquid on the wall acts as roughness.
    film = 28.5 * phases.tension / (momentum_flux * pipe.diameter)
    wetness = np.minimum(phases.liquid_rate / (0.007 * phases.gas_rate), 1.0)
    roughness = pipe.relative_roughness + wetness * (film - pipe.relative_roughness)
    roughness = np.minimum(np.maximum(roughness, _SMOOTHEST_M / pipe.diameter), _ROUGHEST)
    viscosity = phases.gas_viscosity + liquid_share * (phases.liquid_viscosity - phases.gas_viscosity)
    friction = pipe.friction * darcy_friction(mass_flux * pipe.diameter / viscosity, roughness)
    gradient = pipe.weight_per_kg * density + 0.5 * friction * momentum_flux / pipe.diameter
    return with_acceleration(gradient, momentum_flux * (1.0 - liquid_share) / pressure)
