"""Hagedorn and Brown (1965) for oil wells, with its two usual amendments.

Holdup is never below the no-slip share, and bubble flow follows Griffith.
The three charts are the curve fits in common use.
"""

import numpy as np

from advisor.field.value import Array
from advisor.simulate.pipeflow.black_oil import Phases
from advisor.simulate.pipeflow.pipe import Pipe, darcy_friction, ramp, unless_dry, with_acceleration
from advisor.simulate.pipeflow.si import ATMOSPHERE_PA, GRAVITY

_BUBBLE_RISE_M_S = 0.8 * 0.3048


def hagedorn_brown(pressure: Array, phases: Phases, pipe: Pipe) -> Array:
    liquid_velocity, gas_velocity = phases.liquid_rate / pipe.area, phases.gas_rate / pipe.area
    velocity = liquid_velocity + gas_velocity
    holdup = _chart_holdup(pressure, liquid_velocity, gas_velocity, phases, pipe)
    liquid_share = liquid_velocity / velocity
    # The larger of the two, with the corner rounded where they are within 15%.
    width = 0.15 * liquid_share
    corner = np.maximum(width - np.abs(holdup - liquid_share), 0.0)
    holdup = np.minimum(np.maximum(holdup, liquid_share) + corner * corner / (4.0 * width), 1.0)
    holdup = unless_dry(_with_bubble_flow(holdup, gas_velocity, velocity, pipe), liquid_share)

    density = phases.gas_density + holdup * (phases.liquid_density - phases.gas_density)
    mass_flux = phases.liquid_density * liquid_velocity + phases.gas_density * gas_velocity
    viscosity = phases.gas_viscosity * (phases.liquid_viscosity / phases.gas_viscosity) ** holdup
    friction = pipe.friction * darcy_friction(mass_flux * pipe.diameter / viscosity, pipe.relative_roughness)
    gradient = pipe.weight_per_kg * density + 0.5 * friction * mass_flux**2 / (density * pipe.diameter)
    return with_acceleration(gradient, mass_flux * gas_velocity / pressure)


def _chart_holdup(
    pressure: Array, liquid_velocity: Array, gas_velocity: Array, phases: Phases, pipe: Pipe
) -> Array:
    per_capillary_length = np.sqrt(GRAVITY * phases.liquid_density / phases.tension)
    per_velocity = np.sqrt(per_capillary_length / GRAVITY)
    gas_number = gas_velocity * per_velocity
    diameter_number = pipe.diameter * per_capillary_length
    viscosity_number = np.minimum(phases.liquid_viscosity / (phases.tension * per_velocity), 0.5)

    coefficient = 0.0019 + viscosity_number * (
        0.0505 + viscosity_number * (0.061 * viscosity_number - 0.0929)
    )
    group = liquid_velocity * per_velocity * coefficient * (pressure / ATMOSPHERE_PA) ** 0.1
    group /= gas_number**0.575 * diameter_number
    holdup = np.sqrt(
        (0.0047 + group * (1123.32 + 729489.64 * group)) / (1 + group * (1097.1566 + 722153.97 * group))
    )
    # The fit levels off at 7% where the chart ends. That would load a dry gas well with liquid.
    holdup *= np.sqrt(group / np.hypot(group, 1e-6))

    second = gas_number * viscosity_number**0.38 / diameter_number**2.14
    if second.max() <= 0.01:
        return holdup
    second = np.minimum(np.maximum(second, 0.01), 0.09)
    above = 1.0886 + second * (-69.9473 + second * (2334.3497 - 12896.683 * second))
    below = 1.0 + second * (-53.4401 + second * (1517.9369 - 8419.8115 * second))
    corrected: Array = holdup * (1.0 + ramp(200.0 * second - 2.0) * np.maximum(above / below - 1.0, 0.0))
    return corrected


def _with_bubble_flow(holdup: Array, gas_velocity: Array, velocity: Array, pipe: Pipe) -> Array:
    """As published, holdup jumps where bubble flow ends. We blend from 0.5 to 1.5 times that gas share."""
    boundary = np.maximum(1.071 - 0.2218 / 0.3048 * velocity * velocity / pipe.diameter, 0.13)
    position = 1.5 - gas_velocity / (velocity * boundary)
    if position.max() <= 0.0:
        return holdup
    speed = 1.0 + velocity / _BUBBLE_RISE_M_S
    bubbly = 1.0 - 0.5 * (
        speed - np.sqrt(np.maximum(speed * speed - 4.0 / _BUBBLE_RISE_M_S * gas_velocity, 0.0))
    )
    blended: Array = holdup + ramp(position) * (bubbly - holdup)
    return blended
