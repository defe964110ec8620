"""How much better than the plan the truth might be, and where a probe would best find out."""

from dataclasses import dataclass

import numpy as np

from advisor.optimize.arrays import Mask
from advisor.optimize.parts.curves import Curves
from advisor.optimize.parts.problem import Array
from advisor.optimize.parts.regression import CORNER
from advisor.optimize.parts.subproblem import Plan, Subproblem
from advisor.optimize.parts.surrogate import Separated
from advisor.optimize.parts.uncertainty import CurveUncertainty, coupling_slope_variance

_DEVIATIONS = 2.0
_NEAR_DISTANCES = 9
_DIRECTIONS = 6
# Farther than this from any sample, a curve may do what no sample hints at, such as leave a flat stretch.
_BLIND_DISTANCE = 0.6
_BLIND_SLOPE = 0.1
_DISTANT_CORNER_VARIANCE = 1e-3
_PRICE_FACTORS = (0.0, 0.5, 0.8, 1.25, 2.0, 4.0, 16.0)


@dataclass(frozen=True)
class Doubt:
    own: Array
    """(parts,): the gain that each curve may still hide, farther away than the tolerance."""
    hoped: Array
    """(parts,): where that gain would be."""
    must_visit: Mask
    """Whether only a probe at that very place can settle it."""
    lower_probe: Array
    upper_probe: Array
    upward: Array
    """(parts,): the share of what a probe can teach that lies on the upper side."""
    coupling: float
    """The gain that errors in the cross effects may hide."""

    @property
    def total(self) -> float:
        return float(self.own.sum()) + self.coupling


def assess(subproblem: Subproblem, plan: Plan, seen: Array) -> Doubt:
    """`subproblem` spans the whole domain; `seen` holds the points evaluated."""
    surrogate, x, parts = subproblem.surrogate, plan.x, np.arange(plan.x.size)
    separated, active = surrogate.separate(x, subproblem.sums), surrogate.curves.active
    weights = np.tensordot(plan.multipliers, subproblem.sums.output_weights, axes=1)
    stakes = np.abs(weights * surrogate.regression.scale).sum(axis=1)
    points = _candidates(subproblem, x)
    possible = active.might_hold(points, subproblem.tolerance)
    unexplored = possible & ~active.holds(points)
    rise = _rise(subproblem, plan, separated, points, possible)
    # An idle part gives exactly nothing, so what it might give is measured from its nearest active sample.
    uncertainty = CurveUncertainty(surrogate, np.clip(x, active.first, active.last), points)
    spread = stakes * np.sqrt(uncertainty.variance) * possible
    spread *= _discount_beyond_samples(separated, x, points, seen)
    blind = _blind_spread(separated, points, seen, stakes)

    # A sure gain that the plan did not take cannot be had; one beyond an unexplored edge might be.
    hope = _DEVIATIONS * (spread + blind) - np.where(unexplored, rise, np.maximum(rise, 0.0))
    best = hope.argmax(axis=0)
    hoped, own = points[best, parts], hope[best, parts]
    own = own * (own > 1e-12 * stakes) * (np.abs(hoped - x) > subproblem.tolerance)

    must_visit = (unexplored | (blind > spread))[best, parts] & (own > 0)
    lesson = uncertainty.lessons_about(best) * possible / (1 + np.maximum(rise, 0) / (0.05 * stakes + 1e-300))
    lesson = np.where(must_visit, points == hoped, lesson)
    below, above = lesson * (points < x), lesson * (points > x)
    return Doubt(
        own=own,
        hoped=hoped,
        must_visit=must_visit,
        lower_probe=np.where(below.any(axis=0), points[below.argmax(axis=0), parts], x),
        upper_probe=np.where(above.any(axis=0), points[above.argmax(axis=0), parts], x),
        upward=(above.max(axis=0) + 1e-300) / (above.max(axis=0) + below.max(axis=0) + 2e-300),
        coupling=_coupling_doubt(subproblem, plan, separated, stakes),
    )


def _candidates(subproblem: Subproblem, x: Array) -> Array:
    """(points, parts): ever farther on both sides of x, the whole range, and the middle of each gap."""
    curves = subproblem.surrogate.curves
    nearest = np.clip(0.7 * subproblem.tolerance / curves.domain.size(x), 1e-6, 0.02)
    distances = np.geomspace(nearest, 0.4, _NEAR_DISTANCES)
    near = curves.domain.moved(x, np.vstack([-distances, distances]))
    edges = curves.active.middles
    points = np.vstack([near, subproblem.grid(), np.where(np.isfinite(edges), edges, x)])
    return subproblem.polytope.clip(points)


def _rise(subproblem: Subproblem, plan: Plan, separated: Separated, points: Array, active: Mask) -> Array:
    """What the model says it costs to put one part at each point, once the others have made way."""
    x, holds = plan.x, separated.curves.active.holds
    costs = subproblem.lagrangian(separated, plan, np.vstack([x, points]), np.vstack([holds(x), active]))
    rise: Array = costs[1:] - costs[0]
    if not plan.row_prices.any():
        return rise
    # A long move changes the rows' prices. Every multiple of them bounds its cost from below.
    bought = (plan.row_prices @ subproblem.polytope.rows) * (points - x)
    sure, bound = holds(points) == active, rise
    for factor in _PRICE_FACTORS:
        repriced = rise + (factor - 1) * bought
        adapting = np.where(sure, repriced, 0.0).min(axis=0, initial=0.0)
        bound = np.maximum(bound, repriced + adapting.sum() - adapting)
    return bound


def _discount_beyond_samples(separated: Separated, x: Array, points: Array, seen: Array) -> Array:
    """Samples that close in on a corner make the whole curve seem that rough; past them it need not be."""
    corner = separated.curves.regression.variances[:, CORNER]
    offsets = np.vstack([seen - x, np.zeros((2, x.size))])
    second_above = np.sort(np.where(offsets > 0, offsets, np.inf), axis=0)[1]
    second_below = np.sort(np.where(offsets < 0, -offsets, np.inf), axis=0)[1]
    beyond = (points - x > second_above) | (x - points > second_below)
    return np.where(beyond, np.sqrt(np.minimum(1.0, _DISTANT_CORNER_VARIANCE / corner)), 1.0)


def _blind_spread(separated: Separated, points: Array, seen: Array, stakes: Array) -> Array:
    domain, active = separated.curves.domain, separated.curves.active
    lowest = np.maximum(seen.min(axis=0), active.first)
    levelling_off = _is_levelling_off(separated.curves, lowest, seen.max(axis=0))
    positions, highest, seen = domain.position(points), seen.max(axis=0), domain.position(seen)
    gaps = np.abs(positions[:, None] - seen).min(axis=1)
    spread = stakes * _BLIND_SLOPE * np.clip(gaps - _BLIND_DISTANCE, 0.0, 1.0)
    # A part that is idle, flat or still gathering pace may, higher up, give as much as its peers.
    peer = np.quantile(stakes, 0.75) or stakes.max()
    peer = peer or np.abs(separated.sums.variable_weights[0] * domain.upper).sum() or 1.0
    higher = positions - seen.max(axis=0)
    spread += 0.4 * peer * np.clip(higher - 0.2, 0.0, 1.0) * ~levelling_off
    within = (points > active.idle_below) & (points < active.idle_above)
    untried = positions - domain.position(
        np.where(np.isfinite(active.idle_above), highest, active.idle_up_to)
    )
    blind: Array = spread * within * active.ever + peer * np.clip(untried - 0.05, 0.0, 0.5)
    return blind


def _is_levelling_off(curves: Curves, lowest: Array, highest: Array) -> Mask:
    """Whether each part's slope at its highest sample was falling, and below its mean over the samples."""
    step = 0.2 * curves.domain.size(highest)
    points = np.vstack([highest, highest - step, highest - 2 * step, lowest])
    top, below, farther, bottom = np.abs(curves.smooth(points)).sum(axis=2)
    below_mean = (top - below) * (highest - lowest) < (top - bottom) * step
    return np.asarray(
        (top - 2 * below + farther < -1e-3 * top) & (below_mean | (highest - lowest < 2 * step))
    )


def _coupling_doubt(subproblem: Subproblem, plan: Plan, separated: Separated, stakes: Array) -> float:
    """A slope error e in a part of curvature h hides e²/2h. Random directions sum that over the parts."""
    if separated.state_prices is None:
        return 0.0
    domain, x = separated.curves.domain, plan.x
    size, active = domain.size(x), separated.curves.active.holds(x)
    stiffness = np.maximum(plan.curvature, 0.02 * stakes / size**2) + 10 * np.abs(plan.reduced_slopes) / size
    free = (domain.upper > domain.lower) & active
    signs = np.random.default_rng(0).choice([-1.0, 1.0], (_DIRECTIONS, x.size))
    moves = signs * free / np.sqrt(stiffness)
    if (rows := subproblem.polytope.rows[plan.row_prices > 0] * free).size:
        moves -= moves @ rows.T @ np.linalg.pinv((rows / stiffness) @ rows.T) @ (rows / stiffness)
    state_prices = plan.multipliers @ separated.state_prices
    variance = coupling_slope_variance(subproblem.surrogate, x, moves, stakes * active, state_prices)
    return _DEVIATIONS**2 * variance / 2
