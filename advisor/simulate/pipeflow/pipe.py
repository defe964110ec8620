"""A straight length of pipe, and what every correlation needs of it."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from advisor.field.value import Array
from advisor.simulate.pipeflow.black_oil import Phases
from advisor.simulate.pipeflow.si import GRAVITY

# At 1 the flow is sonic and the gradient infinite. Trial rates go past that, so it is eased to this.
_MAX_KINETIC_SHARE = 0.7


class Pipe(NamedTuple):
    diameter: Array
    area: Array
    relative_roughness: Array
    # Height gained per length, in the direction of flow.
    slope: Array
    # Multiplies the wall friction.
    friction: Array
    # Multiplies the weight of the fluid.
    hydrostatic: Array | float = 1.0

    @property
    def weight_per_kg(self) -> Array:
        """Along the pipe, against the flow."""
        return GRAVITY * self.hydrostatic * self.slope


# The pressure lost per metre in the direction of flow.
Correlation = Callable[[Array, Phases, Pipe], Array]


def ramp(position: Array) -> Array:
    """0 up to 0 and 1 from 1, with no kink at either end."""
    within = np.minimum(np.maximum(position, 0.0), 1.0)
    eased: Array = within * within * (3.0 - 2.0 * within)
    return eased


def unless_dry(holdup: Array, liquid_share: Array) -> Array:
    """Slow gas bubbles through standing liquid, but only if some liquid comes with it."""
    return holdup * ramp(1e6 * liquid_share)


def darcy_friction(reynolds: Array, relative_roughness: Array) -> Array:
    """Laminar up to a Reynolds number of 2,000, Colebrook from 4,000, and a blend between."""
    viscous = 2.18016 / np.maximum(reynolds, 2000.0)
    rough = relative_roughness / 3.7
    # Colebrook as x = -ln(rough + viscous x), with f = (ln 10 / 2x)^2: a substitution, then a Newton step.
    guess = -np.log(rough + 8.0 * viscous)
    inner = rough + viscous * guess
    root = guess - (guess + np.log(inner)) * inner / (inner + viscous)
    turbulent: Array = 1.325475 / (root * root)
    if reynolds.min() >= 4000.0:
        return turbulent
    laminar = 64.0 / reynolds
    return laminar + ramp(reynolds / 2000.0 - 1.0) * (turbulent - laminar)


def with_acceleration(gradient: Array, kinetic_share: Array) -> Array:
    """Add the pressure spent on speeding up the flow as its gas expands."""
    eased: Array = kinetic_share / (1.0 + (kinetic_share / _MAX_KINETIC_SHARE) ** 6) ** (1 / 6)
    return gradient / (1.0 - eased)
