"""How much better than the plan the truth might be, and where a probe would best find out."""

from dataclasses import dataclass

import numpy as np

from advisor.optimize.arrays import Mask
from advisor.optimize.parts import kernels
from advisor.optimize.parts.problem import Array
from advisor.optimize.parts.regression import CHANNELS, Regression
from advisor.optimize.parts.subproblem import Plan, Subproblem
from advisor.optimize.parts.surrogate import Separated

_DEVIATIONS = 2.0
_NEAR_DISTANCES = 9
_DIRECTIONS = 6
# Farther than this from any sample, a curve may do what no sample hints at, such as leave a flat stretch.
_BLIND_DISTANCE = 0.6
_BLIND_SLOPE = 0.1


@dataclass(frozen=True)
class Doubt:
    own: Array
    """(parts,): the gain that each part's curve may still hide."""
    unsettled: Mask
    """Whether that gain lies farther away than the tolerance."""
    lower_probe: Array
    upper_probe: Array
    upward: Array
    """(parts,): the share of what a probe can teach that lies on the upper side."""
    coupling: float
    """The gain that errors in the cross effects may hide."""

    @property
    def total(self) -> float:
        return float(self.own[self.unsettled].sum()) + self.coupling


def assess(subproblem: Subproblem, plan: Plan, seen: Array) -> Doubt:
    """`subproblem` spans the whole domain; `seen` holds the points evaluated."""
    separated = subproblem.surrogate.separate(plan.x, subproblem.sums)
    regression, domain, x = separated.curves.regression, separated.curves.domain, plan.x
    parts = np.arange(x.size)
    points = _candidates(subproblem, x)
    weights = np.tensordot(plan.multipliers, subproblem.sums.output_weights, axes=1)
    stakes = np.abs(weights * regression.scale).sum(axis=1)

    positions = domain.position(np.vstack([x, points])).T
    covariances = regression.own_covariances(positions)
    explained = regression.whiten(covariances[:, 1:] - covariances[:, :1])
    prior = 2 * _drop(regression, positions[:, 1:] - positions[:, :1])
    variance = np.maximum(prior - (explained**2).sum(axis=2), 0.0).T
    possible = _possibly_active(separated, points, subproblem.tolerance)
    costs = subproblem.lagrangian(
        separated, plan, np.vstack([x, points]), np.vstack([separated.curves.active.holds(x), possible]) * 1.0
    )
    rise = costs[1:] - costs[0] + _crowding(subproblem, plan) * (points - x) ** 2
    blind = _blind_spread(separated, points, seen, stakes)
    either_active = possible | separated.curves.active.holds(x)
    spread = stakes * np.sqrt(variance) * either_active + blind
    # A sure gain that the plan did not take cannot be had; one beyond an unexplored edge might be.
    unexplored = possible & ~separated.curves.active.holds(points)
    hope = _DEVIATIONS * spread - np.where(unexplored, rise, np.maximum(rise, 0.0))
    hope = np.where(points == x, 0.0, hope)
    best = hope.argmax(axis=0)
    hoped, own = points[best, parts], np.maximum(hope[best, parts], 0.0)

    # Each point's covariance with the hoped-for one tells how much a probe there would teach.
    hoped_position = positions[parts, best + 1][:, None]
    together = (prior + prior[parts, best][:, None]) / 2 - _drop(
        regression, positions[:, 1:] - hoped_position
    )
    together -= (explained @ explained[parts, best][:, :, None])[:, :, 0]
    lesson = together.T**2 / (variance + 2 * regression.noise_variance) * possible
    go_there = (unexplored | (blind > 0.5 * spread))[best, parts]
    lesson = np.where(go_there, points == hoped, lesson)
    lesson = lesson / (1 + np.maximum(rise, 0.0) / (0.05 * stakes + 1e-300))
    below, above = lesson * (points < x), lesson * (points > x)
    return Doubt(
        own=own,
        unsettled=(own > 1e-12 * stakes) & (np.abs(hoped - x) > subproblem.tolerance),
        lower_probe=np.where(below.any(axis=0), points[below.argmax(axis=0), parts], x),
        upper_probe=np.where(above.any(axis=0), points[above.argmax(axis=0), parts], x),
        upward=(above.max(axis=0) + 1e-300) / (above.max(axis=0) + below.max(axis=0) + 2e-300),
        coupling=_coupling_doubt(subproblem, plan, separated, stakes),
    )


def _candidates(subproblem: Subproblem, x: Array) -> Array:
    """(points, parts): ever farther on both sides of x, the whole range, and the middle of each edge's gap."""
    curves = subproblem.surrogate.curves
    nearest = np.clip(0.7 * subproblem.tolerance / curves.domain.size(x), 1e-6, 0.02)
    distances = np.geomspace(nearest, 0.4, _NEAR_DISTANCES)
    active = curves.active
    with np.errstate(invalid="ignore"):
        edges = np.array([active.idle_below + active.first, active.idle_above + active.last]) / 2
    near = curves.domain.moved(x, np.vstack([-distances, distances]))
    return subproblem.polytope.clip(
        np.vstack([near, subproblem.grid(), np.where(np.isfinite(edges), edges, x)])
    )


def _possibly_active(separated: Separated, points: Array, tolerance: float) -> Mask:
    """The active range, and the nearer half of each gap in which its edge lies."""
    active = separated.curves.active
    with np.errstate(invalid="ignore"):
        low = np.where(
            active.first - active.idle_below > tolerance, (active.idle_below + active.first) / 2, active.first
        )
        high = np.where(
            active.idle_above - active.last > tolerance, (active.idle_above + active.last) / 2, active.last
        )
    return (points >= low) & (points <= high) & active.ever


def _drop(regression: Regression, gaps: Array) -> Array:
    drop: Array = np.einsum(
        "cpg,pc->pg", kernels.shape_drops(gaps), regression.variances[:, : kernels.SHAPES]
    )
    return drop


def _blind_spread(separated: Separated, points: Array, seen: Array, stakes: Array) -> Array:
    domain, active = separated.curves.domain, separated.curves.active
    gaps = np.abs(domain.position(points)[:, None] - domain.position(seen)).min(axis=1)
    within = (points > active.idle_below) & (points < active.idle_above)
    spread = stakes * _BLIND_SLOPE * np.clip(gaps - _BLIND_DISTANCE, 0.0, 1.0) * within
    # A part that has never given anything may, higher up, give as much as its peers.
    peer = stakes.max() or np.abs(separated.sums.variable_weights[0] * domain.upper).sum() or 1.0
    higher = np.clip(domain.position(points) - domain.position(seen.max(axis=0)) - 0.02, 0.0, 0.5)
    return np.where(active.ever, spread, peer * higher)


def _crowding(subproblem: Subproblem, plan: Plan) -> Array:
    """Half the curvature that a part meets because its large move would change the rows' prices."""
    polytope = subproblem.polytope
    rows = polytope.rows[plan.row_prices > 0]
    size = subproblem.surrogate.curves.domain.size(plan.x)
    give = (plan.x > polytope.lower) / np.maximum(plan.curvature, 1e-300)
    others = np.maximum((rows**2 @ give)[:, None] - rows**2 * give, 1e-300)
    # The others' curves may have corners, where the local curvature says little about a long move.
    most = 0.3 * (plan.row_prices @ np.abs(polytope.rows)) / size.sum()
    crowding: Array = np.minimum(0.5 * (rows**2 / others).sum(axis=0), most)
    return crowding


def _coupling_doubt(subproblem: Subproblem, plan: Plan, separated: Separated, stakes: Array) -> float:
    """A slope error e in a part of curvature h hides e²/2h. Random directions sum that over the parts."""
    coupling, domain, x = subproblem.surrogate.coupling, separated.curves.domain, plan.x
    if coupling is None or separated.state_prices is None:
        return 0.0
    size = domain.size(x)
    stiffness = np.maximum(plan.curvature, 0.02 * stakes / size**2) + np.abs(plan.reduced_slopes) / (
        0.1 * size
    )
    free = (domain.upper > domain.lower) * separated.curves.active.holds(x)
    moves = np.random.default_rng(0).choice([-1.0, 1.0], (_DIRECTIONS, x.size)) * free / np.sqrt(stiffness)
    if (rows := subproblem.polytope.rows[plan.row_prices > 0] * free).size:
        moves -= moves @ rows.T @ np.linalg.pinv((rows / stiffness) @ rows.T) @ (rows / stiffness)
    ends = coupling.loads.smooth(np.stack([x - 0.01 * size, x + 0.01 * size]))
    load_slopes = np.column_stack([np.ones(x.size), (ends[1] - ends[0]) / (0.02 * size[:, None])])
    changes = moves[:, :, None] * load_slopes
    products = coupling.by_load.products(changes)
    lengths = np.einsum("cdd->cd", coupling.by_load.products(changes, changes))
    variance = 0.0
    if (states := coupling.states) is not None:
        nowhere = np.zeros(len(coupling.shown))
        state_stakes = (plan.multipliers @ separated.state_prices) * states.scale[:, 0]
        covariances, unknown = _slope_posterior(states, nowhere, products, lengths)
        variance += float(state_stakes**2 @ unknown)
        state_changes = (covariances @ states.weights)[:, :, 0].T
        products = np.concatenate([coupling.shown.products(state_changes), products])
        lengths = np.concatenate([(state_changes**2 * coupling.shown.metric).T, lengths])
    _, unknown = _slope_posterior(separated.curves.regression, domain.position(x), products, lengths)
    # The parts are fitted apart, but those of one group err together.
    variance += float((stakes * separated.curves.active.holds(x)) ** 2 @ unknown) * np.sqrt(x.size) / 2
    return _DEVIATIONS**2 * variance / 2


def _slope_posterior(
    regression: Regression, positions: Array, products: Array, lengths: Array
) -> tuple[Array, Array]:
    """For slopes along the directions: their covariances with the samples, and their mean variance."""
    variances = regression.variances[:, CHANNELS:]
    covariances = np.tensordot(variances, products, axes=1) * regression.carrier(positions[:, None])
    unknown = 2 * variances @ lengths - (regression.whiten(covariances) ** 2).sum(axis=2)
    return covariances, np.maximum(unknown, 0.0).mean(axis=1)
