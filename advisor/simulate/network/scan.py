"""A look along each well's whole range of rates, for where its stable flow may lie.

The shortfall of a gas-lifted well is shaped like a U: slow flow is heavy with liquid, and fast flow loses
to friction. Of its two zeros only the faster is stable. A well whose U stays above zero is dead.
"""

import numpy as np

from advisor.field.value import Array
from advisor.simulate.network.hydraulics import Hydraulics
from advisor.simulate.network.streams import OpenWells

# A well that flows only with less drawdown than this, a fraction of a psi, is dead.
LEAST_DRAWDOWN = 1e-4
_DRAWDOWNS = np.array(
    [LEAST_DRAWDOWN, 1e-3, 0.005, 0.015, 0.035, 0.07, 0.12, 0.19, 0.28, 0.4, 0.55, 0.75, 1.0]
)
# What the long steps of a scan may get wrong, as a share of the reservoir's pressure.
_ROUGHNESS = 0.01


def starting_drawdown(hydraulics: Hydraulics, wells: OpenWells, manifold_pa: Array, hopeful: bool) -> Array:
    """A start for Newton's method near the fastest zero, or 0 for a well that is surely dead.

    A dip that nearly reaches zero may hide one between two points. It is tried if there is no sure zero
    or, when `hopeful`, ahead of a slower sure one.
    """
    start = np.zeros_like(manifold_pa)
    on_table = hydraulics.on_table(wells)
    for rows, has_corners in ((np.flatnonzero(~on_table), False), (np.flatnonzero(on_table), True)):
        if rows.size:
            own, drawdowns = wells.take(rows), np.tile(_DRAWDOWNS, (rows.size, 1))
            if has_corners:
                # A table is straight between its rates, so no zero can hide from a look at each.
                corners = np.maximum(hydraulics.tabulated_drawdowns(own), LEAST_DRAWDOWN)
                drawdowns = np.sort(np.hstack([drawdowns, corners]))
            start[rows] = _scan(hydraulics, own, manifold_pa[rows], drawdowns, hopeful)
    return start


def _scan(
    hydraulics: Hydraulics, wells: OpenWells, manifold_pa: Array, drawdowns: Array, hopeful: bool
) -> Array:
    count, points = drawdowns.shape
    each = np.arange(count)
    rows = np.repeat(each, points)
    shortfall, _ = hydraulics.evaluate(
        wells.take(rows), drawdowns.ravel(), manifold_pa[rows], hydraulics.layout.rough
    )
    shortfall = shortfall.reshape(count, points)

    here, faster = shortfall[:, :-1], shortfall[:, 1:]
    slower = np.column_stack([here[:, 0], here[:, :-1]])
    hidden = 0.25 * (np.maximum(slower, faster) - here)
    hidden[:, 0] = 0.0
    sure = here < 0
    dips = (here <= slower) & (here <= faster) & (here < _ROUGHNESS + hidden)
    candidates = sure | (dips if hopeful else dips & ~sure.any(axis=1, keepdims=True))
    last = points - 2 - np.argmax(candidates[:, ::-1], axis=1)
    low, high = here[each, last], faster[each, last]
    share = np.where(low < 0, np.clip(low / (low - high), 0.1, 1.0), 1.0)
    start = drawdowns[each, last] + share * np.diff(drawdowns)[each, last]
    return np.where(candidates.any(axis=1), start, 0.0)
