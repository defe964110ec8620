"""The nearest point of a polytope, in time linear in the variables when the rows are few."""

from dataclasses import dataclass

import numpy as np

from advisor.optimize.arrays import Matrix, Vector
from advisor.optimize.convex_qp import solve_convex_qp
from advisor.optimize.polytope import EmptyPolytope, Polytope

_DENSE_UP_TO_VARIABLES = 60
_NEWTON_STEPS = 60


@dataclass(frozen=True)
class Projection:
    x: Vector
    multipliers: Vector
    """For each row, how fast the weighted half squared distance falls as its limit rises."""


def project(polytope: Polytope, target: Vector, weights: Vector | None = None) -> Vector:
    """The point inside that is nearest to ``target``. Raises `EmptyPolytope` if there is none."""
    clipped = polytope.clip(target)
    if polytope.contains(clipped):
        return clipped
    try:
        return nearest_point(polytope, target, weights).x
    except EmptyPolytope:
        # Badly scaled rows can defeat the quadratic programs; leave the verdict to a linear one.
        if (x := _by_linear_program(polytope, clipped)) is None:
            raise
        return x


def nearest_point(polytope: Polytope, target: Vector, weights: Vector | None = None) -> Projection:
    """Minimise ``sum(weights * (x - target)**2) / 2``, which is any separable convex quadratic."""
    if (polytope.lower > polytope.upper).any():
        raise EmptyPolytope("a lower bound lies above its upper bound")
    weights = np.ones(target.size) if weights is None else weights
    solvers = [_by_dual_newton, _by_active_set]
    if target.size <= _DENSE_UP_TO_VARIABLES:
        solvers.reverse()
    for solve in solvers:
        found = solve(polytope, target, weights)
        if found is not None and (x := _remove_rounding(polytope, found.x)) is not None:
            return Projection(x, found.multipliers)
    raise EmptyPolytope("no point meets the bounds and the linear constraints together")


def _by_active_set(polytope: Polytope, target: Vector, weights: Vector) -> Projection | None:
    root = np.sqrt(weights)
    size = max(np.abs(root * (polytope.clip(target) - target)).max(), _row_distance(polytope, target, root))
    unit = (size or 1.0) / root
    scaled = Polytope(
        (polytope.lower - target) / unit,
        (polytope.upper - target) / unit,
        polytope.rows * unit,
        polytope.limits - polytope.rows @ target,
        polytope.is_equality,
    )
    solution = solve_convex_qp(np.eye(target.size), np.zeros(target.size), scaled)
    if solution is None:
        return None
    move, multipliers = solution
    x = np.where(move <= scaled.lower, polytope.lower, target + unit * move)
    return Projection(np.where(move >= scaled.upper, polytope.upper, x), multipliers * size**2)


def _by_linear_program(polytope: Polytope, target: Vector) -> Vector | None:
    """The nearest point by the sum of the moves, each in the unit that its column of the rows suggests."""
    if (polytope.lower > polytope.upper).any():
        return None
    rows, units = polytope.rows, np.ones(target.size)
    for _ in range(5):
        row_sizes = _largest(rows * units, axis=1)
        units /= _largest(rows * units / row_sizes[:, None], axis=0)
    scaled = rows * units / row_sizes[:, None]
    moves = Polytope.of(
        np.zeros(2 * target.size),
        np.concatenate([polytope.upper - target, target - polytope.lower]) / np.tile(units, 2),
        np.hstack([scaled, -scaled]),
        (polytope.limits - rows @ target) / row_sizes,
        polytope.is_equality,
    )
    up, down = np.split(moves.lowest_vertex(np.ones(moves.dimension)), 2)
    return _remove_rounding(polytope, target + units * (up - down))


def _largest(matrix: Matrix, axis: int) -> Vector:
    sizes = np.abs(matrix).max(axis=axis)
    return np.where(sizes > 0, sizes, 1.0)


def _row_distance(polytope: Polytope, target: Vector, root_weights: Vector) -> float:
    norms = np.linalg.norm(polytope.rows / root_weights, axis=1)
    return float((polytope.row_excess(target) / np.where(norms > 0, norms, 1.0)).max(initial=0.0))


def _by_dual_newton(polytope: Polytope, target: Vector, weights: Vector) -> Projection | None:
    """Given the rows' multipliers each variable is a clip, so only the multipliers are searched."""
    rows, equal = polytope.rows, polytope.is_equality
    reach: Matrix = rows / weights
    damping = 1e-10 * np.maximum((reach * rows).sum(axis=1), 1e-100)
    multipliers = np.zeros(len(rows))
    for _ in range(_NEWTON_STEPS):
        unclipped = target - multipliers @ reach
        x = polytope.clip(unclipped)
        residual = rows @ x - polytope.limits
        error = np.where(equal | (multipliers > 0), np.abs(residual), residual)
        free = x == unclipped
        if (error <= 100 * polytope.row_rounding(np.where(free, np.abs(x) + np.abs(target), x))).all():
            return Projection(x, multipliers)
        curvature = reach[:, free] @ rows[:, free].T + np.diag(damping)
        change = _newton_change(curvature, residual, np.where(equal, -np.inf, -multipliers))
        if change is None:
            return None
        multipliers = multipliers + _best_share(polytope, unclipped, change @ reach, change) * change
        multipliers = np.where(equal, multipliers, np.maximum(multipliers, 0.0))
    return None


def _newton_change(curvature: Matrix, residual: Vector, least: Vector) -> Vector | None:
    root = np.sqrt(np.diag(curvature))
    size = np.abs(np.where(least < 0, residual, np.maximum(residual, 0.0)) / root).max()
    allowed = Polytope.of(least * root / size, np.full(least.size, np.inf))
    solution = solve_convex_qp(curvature / np.outer(root, root), -residual / root / size, allowed)
    if solution is None:
        return None
    return np.where(solution[0] <= allowed.lower, least, solution[0] * size / root)


def _best_share(polytope: Polytope, unclipped: Vector, shift: Vector, change: Vector) -> float:
    """Exact line search: the dual's slope is linear between the shares at which a variable meets a bound."""
    combined_row, combined_limit = change @ polytope.rows, change @ polytope.limits

    def slope(share: float) -> float:
        return float(combined_row @ polytope.clip(unclipped - share * shift) - combined_limit)

    if slope(1.0) >= 0 or slope(0.0) <= 0:
        return 1.0
    with np.errstate(divide="ignore", invalid="ignore"):
        kinks = np.concatenate([(unclipped - polytope.lower) / shift, (unclipped - polytope.upper) / shift])
    shares = np.concatenate([[0.0], np.sort(kinks[(kinks > 0) & (kinks < 1)]), [1.0]])
    low, high = 0, shares.size - 1
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if slope(shares[middle]) > 0 else (low, middle)
    rising, falling = slope(shares[low]), slope(shares[high])
    return float(shares[low] + (shares[high] - shares[low]) * rising / (rising - falling))


def _remove_rounding(polytope: Polytope, x: Vector) -> Vector | None:
    """Put a nearly feasible point exactly on the rows it breaks, leaving bounds only if it must."""
    x = polytope.clip(x)
    held = polytope.is_equality.copy()
    for attempt in range(8):
        if polytope.contains(x):
            return x
        held |= polytope.row_excess(x) > 0
        free = (
            (x > polytope.lower) & (x < polytope.upper) if attempt != 3 else polytope.lower < polytope.upper
        )
        shortfall = polytope.limits[held] - polytope.rows[held] @ x
        rows = polytope.rows[held] / (sizes := _largest(polytope.rows[held], axis=1))[:, None]
        units = _largest(rows, axis=0)[free]
        x[free] += np.linalg.lstsq(rows[:, free] / units, shortfall / sizes)[0] / units
        x = polytope.clip(x)
    return x if polytope.contains(x) else None
