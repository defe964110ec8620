"""Curves for wells that a simulator reads from a table, whose best rates lie at corners.

A smooth model finds a corner only by bisection. Here the secants on either side of a gap are extended until
they meet, which bounds a concave curve from above and is exact once each has two points on its own segment:
the sandwich algorithm of Burkard, Hamacher and Rote, Naval Research Logistics 38 (1991).
"""

from dataclasses import replace

import numpy as np

from advisor.allocate.known_curves import KnownCurves
from advisor.allocate.problem import LIFT_GAS, OIL
from advisor.field.value import Array, Mask

# Three points, each this share of the rate apart, lie on a line to this share of the flow only in a table.
_LEAST_GAP, _STRAIGHT = 0.02, 2e-6
# When this share of the wells are tables, the others are taken to be too.
_SHARE_OF_TABLES = 0.25


def with_straight_segments(known: KnownCurves, streams: Array, flowing: Mask) -> KnownCurves:
    """`streams` is (simulations, wells, streams). Only the `flowing` ones count."""
    points = [_distinct(streams[flowing[:, well], well]) for well in range(streams.shape[1])]
    bends = [_bends(own) for own in points]
    straight = np.array([_has_straight_segment(own, bend) for own, bend in zip(points, bends, strict=True)])
    concave = np.array([len(bend) > 0 and (bend >= 0).all() for bend in bends])
    chosen = np.flatnonzero(concave & (straight | (straight.mean() >= _SHARE_OF_TABLES)))
    if not chosen.size:
        return known
    tables = {int(well): _envelope(points[well], bends[well]) for well in chosen}
    corners = np.zeros((max(map(len, tables.values())), len(points)))
    for well, table in tables.items():
        corners[: len(table), well] = table[:, LIFT_GAS]

    def curves(rates: Array) -> Array:
        result = known.streams(rates)
        for well, table in tables.items():
            after = np.searchsorted(table[:, LIFT_GAS], rates[..., well]).clip(1, len(table) - 1)
            low, high = table[after - 1], table[after]
            share = (rates[..., well] - low[..., LIFT_GAS]) / (high - low)[..., LIFT_GAS]
            result[..., well, :LIFT_GAS] = (low + share[..., None] * (high - low))[..., :LIFT_GAS]
        return result

    return replace(known, streams=curves, corners=np.vstack([known.corners, corners]))


def _distinct(points: Array) -> Array:
    """In order of rate, without those so near the one before that their secant would be rounding error."""
    points = points[np.argsort(points[:, LIFT_GAS], kind="stable")]
    rates = points[:, LIFT_GAS]
    return points[np.diff(rates, prepend=-np.inf) > 1e-4 * rates]


def _bends(points: Array) -> Array:
    """The fall in the oil's slope at each inner point; 0 where it is in line with its neighbours."""
    gaps = np.diff(points[:, LIFT_GAS])
    bends = -np.diff(np.diff(points[:, OIL]) / gaps)
    sags = np.abs(bends) * gaps[:-1] * gaps[1:] / (gaps[:-1] + gaps[1:])
    return np.where(sags > _STRAIGHT * points[1:-1, OIL], bends, 0.0)


def _has_straight_segment(points: Array, bends: Array) -> bool:
    gaps = np.diff(points[:, LIFT_GAS])
    return bool((bends[np.minimum(gaps[:-1], gaps[1:]) > _LEAST_GAP * points[1:-1, LIFT_GAS]] == 0).any())


def _envelope(points: Array, bends: Array) -> Array:
    """The points, and a corner in each gap where the secants on either side meet above it."""
    gaps = np.diff(points[:, LIFT_GAS])
    slopes = np.diff(points, axis=0) / gaps[:, None]
    # A gap at either end has one neighbour, and is taken to bend as much at its other end.
    before, after = np.append(bends[0], bends), np.append(bends, bends[-1])
    has_corner = np.minimum(before, after) > 0
    share = (after / np.where(has_corner, before + after, 1.0)).clip(1e-6, 1 - 1e-6)
    corners = points[:-1] + (share * gaps)[:, None] * np.vstack([slopes[:1], slopes[:-1]])
    corners[0] = points[1] - (1 - share[0]) * gaps[0] * slopes[1]
    table = np.vstack([points, corners[has_corner]])
    return table[np.argsort(table[:, LIFT_GAS])]
