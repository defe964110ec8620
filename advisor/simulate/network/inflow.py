"""What the reservoir gives for a drawdown."""

import numpy as np

from advisor.field.value import Array


def liquid_inflow(flowing: Array, reservoir: Array, vogel_below: Array, productivity: Array) -> Array:
    """A straight line down to the pressure `vogel_below`, and from there Vogel's curve with the same slope.

    `vogel_below` is 0 for a straight line throughout, and the reservoir's pressure for a saturated one.
    """
    knee = np.maximum(flowing, vogel_below)
    ratio = np.minimum(flowing / np.maximum(vogel_below, 1.0), 1.0)
    return productivity * (reservoir - knee + vogel_below / 1.8 * (1.0 - ratio) * (1.0 + 0.8 * ratio))


def flowing_pressure(liquid: Array, reservoir: Array, vogel_below: Array, productivity: Array) -> Array:
    """The inverse of `liquid_inflow`. It is 0 for more than the reservoir can give."""
    straight = reservoir - liquid / productivity
    # Vogel's 1 - 0.2 r - 0.8 r^2, solved for r.
    share = np.clip(1.8 * (vogel_below - straight) / np.maximum(vogel_below, 1.0), 0.0, 1.0)
    return np.where(
        straight >= vogel_below, straight, vogel_below * (np.sqrt(81.0 - 80.0 * share) - 1.0) / 8.0
    )
