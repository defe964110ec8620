"""Takes the neighbours' effect out of a simulator's probes.

A well is tested while its neighbours run as usual, but it is probed while they are probed too.
"""

from collections.abc import Sequence

import numpy as np

from advisor.field.value import Array


def crowding(rates: Array, usual: Array, manifolds: Sequence[str | None]) -> Array:
    """How much more than usual each well's neighbours flow, taking flow to go as the root of lift gas."""
    groups = np.unique([str(manifold) for manifold in manifolds], return_inverse=True)[1]
    extra = np.sqrt(rates) - np.sqrt(usual)
    others = np.bincount(groups, extra)[groups] - extra
    return np.asarray(others / np.maximum(np.bincount(groups, np.sqrt(usual))[groups], 1e-9))


def crowding_effect(wells: Sequence[tuple[Array, Array, Array]]) -> float:
    """The change in log oil for a unit of crowding, from each well's (rates, oil, crowding).

    It is 0 unless it explains most of what smooth curves leave over, as it cannot for independent wells.
    """
    left = [np.zeros((0, 2))]
    for rates, oil, crowded in wells:
        if len(rates) >= 6 and oil.min() > 0:
            logs = np.log(rates + 0.01 * rates.max())
            terms, columns = np.vander(logs - logs.mean(), 4), np.column_stack([np.log(oil), crowded])
            left.append(columns - terms @ np.linalg.lstsq(terms, columns)[0])
    oil, crowded = np.vstack(left).T
    if len(oil) < 12 or (oil @ crowded) ** 2 <= 0.6 * (oil @ oil) * (crowded @ crowded):
        return 0.0
    return float(oil @ crowded / (crowded @ crowded))
