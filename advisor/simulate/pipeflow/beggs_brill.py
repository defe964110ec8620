"""Beggs and Brill (1973), with the revised flow-pattern map: pipes at any angle."""

import numpy as np

from advisor.field.value import Array
from advisor.simulate.pipeflow.black_oil import Phases
from advisor.simulate.pipeflow.pipe import Pipe, darcy_friction, ramp, with_acceleration
from advisor.simulate.pipeflow.si import GRAVITY

# As published, holdup jumps where flow turns distributed, which would put steps in a well's curve.
# We blend over this distance in ln(Froude number) on each side: about 13% in velocity.
BLEND = 0.25


def _power_laws(*rows: tuple[float, ...]) -> Array:
    """Rows of (factor, exponents...) as one matrix that acts on (1, logarithms...)."""
    return np.array([(np.log(factor), *exponents) for factor, *exponents in rows])


# In the no-slip liquid share and the Froude number.
_LEVEL = _power_laws(
    (0.98, 0.4846, -0.0868),  # holdup: segregated
    (0.845, 0.5351, -0.0173),  # intermittent
    (1.065, 0.5824, -0.0609),  # distributed
    (0.0009252, -2.4684, -1.0),  # pattern boundaries over the Froude number: L2
    (0.1, -1.4516, -1.0),  # L3
    (316.0, 0.302, -1.0),  # L1
    (0.5, -6.738, -1.0),  # L4
)
# In the same two and the liquid velocity number.
_INCLINED = _power_laws(
    (0.011, -3.768, -1.614, 3.539),  # uphill: segregated
    (2.96, 0.305, 0.0978, -0.4473),  # intermittent
    (1.0, 0.0, 0.0, 0.0),  # distributed
    (4.70, -0.3692, -0.5056, 0.1244),  # downhill
)


def beggs_brill(pressure: Array, phases: Phases, pipe: Pipe, blend: float = BLEND) -> Array:
    rate = phases.liquid_rate + phases.gas_rate
    liquid_share, velocity = phases.liquid_rate / rate, rate / pipe.area
    holdup = _holdup(liquid_share, velocity, phases, pipe, blend)

    excess_density = phases.liquid_density - phases.gas_density
    slip_density = phases.gas_density + holdup * excess_density
    mass_flux = (phases.gas_density + liquid_share * excess_density) * velocity
    viscosity = phases.gas_viscosity + liquid_share * (phases.liquid_viscosity - phases.gas_viscosity)
    friction = darcy_friction(mass_flux * pipe.diameter / viscosity, pipe.relative_roughness)
    friction *= pipe.friction * _two_phase_multiplier(liquid_share / (holdup * holdup))
    gradient = pipe.weight_per_kg * slip_density + 0.5 * friction * mass_flux * velocity / pipe.diameter
    return with_acceleration(gradient, slip_density * velocity * phases.gas_rate / (pipe.area * pressure))


def _holdup(liquid_share: Array, velocity: Array, phases: Phases, pipe: Pipe, blend: float) -> Array:
    log_share, log_froude = np.log(liquid_share), np.log(velocity * velocity / (GRAVITY * pipe.diameter))
    level = _LEVEL[:, :1] + _LEVEL[:, 1:2] * log_share + _LEVEL[:, 2:] * log_froude
    powers = np.exp(level[:5])
    holdups = np.maximum(powers[:3], liquid_share)
    if pipe.slope.any():
        velocity_number = (
            liquid_share * velocity * (phases.liquid_density / (GRAVITY * phases.tension)) ** 0.25
        )
        logs = _INCLINED[:, :1] + _INCLINED[:, 1:2] * log_share + _INCLINED[:, 2:3] * log_froude
        logs += _INCLINED[:, 3:] * np.log(velocity_number)
        strength = (1.0 - liquid_share) * np.maximum(np.where(pipe.slope > 0, logs[:3], logs[3]), 0.0)
        sine = np.sin(1.8 * np.arcsin(pipe.slope))
        holdups *= 1.0 + strength * (sine - sine**3 / 3.0)

    # The transition zone closes at a liquid share of 0.01; it is kept open by the blend's width.
    lower = powers[3]
    upper = np.maximum(powers[4], lower * (1.0 + blend))
    segregated = np.minimum(np.maximum((upper - 1.0) / (upper - lower), 0.0), 1.0)
    distributed = ramp(0.5 - np.minimum(level[5], level[6]) / (2.0 * blend))
    holdup: Array = holdups[1] + segregated * (holdups[0] - holdups[1])
    holdup += distributed * (holdups[2] - holdup)
    # The fits give more than a full pipe in slow uphill flow, and less than an empty one downhill.
    return np.minimum(np.maximum(holdup, 0.1 * liquid_share), 1.0)


def _two_phase_multiplier(ratio: Array) -> Array:
    # The general form has poles near 1.017 and 0.0003; the published patch covers the first.
    log = np.log(np.where(ratio > 1.0, np.maximum(ratio, 1.2), np.maximum(ratio, 1e-3)))
    general = np.exp(log / (log * (log * (0.01853 * log * log - 0.8725) + 3.182) - 0.0523))
    return np.where(ratio > 1.0, np.minimum(general, 2.2 * ratio - 1.2), general)
