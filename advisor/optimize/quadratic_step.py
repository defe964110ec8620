"""The trust-region subproblem: lower a quadratic, convex or not, over a bounded polytope that holds zero."""

import numpy as np

from advisor.optimize.arrays import Matrix, Vector, max_norm
from advisor.optimize.convex_qp import solve_convex_qp
from advisor.optimize.polytope import EmptyPolytope, Polytope
from advisor.optimize.projection import project

_MAJORISATIONS = 8
_CAUCHY_HALVINGS = 30


def quadratic_step(gradient: Vector, hessian: Matrix, steps: Polytope) -> Vector:
    """The minimiser of a convex quadratic; otherwise a step no worse than the generalised Cauchy step."""
    size = max(max_norm(gradient), max_norm(hessian))
    if size == 0:
        return np.zeros(gradient.size)
    gradient, hessian = gradient / size, hessian / size
    curvatures, directions = np.linalg.eigh(hessian)
    least = max(1e-13, 1e-7 * max_norm(gradient))
    convex = (directions * np.maximum(curvatures, least)) @ directions.T
    if curvatures[0] >= -least and (step := _convex_step(gradient, convex, steps)) is not None:
        return step

    def value(step: Vector) -> float:
        return float(step @ (gradient + 0.5 * hessian @ step))

    downhill = directions[:, 0] / max_norm(directions[:, 0])
    starts = [
        cauchy_step(gradient, hessian, steps),
        nearest_step(steps, downhill),
        nearest_step(steps, -downhill),
    ]
    best = starts[0]
    for step in starts:
        # The convex quadratic lies above the true one and touches it at the step, so each round descends.
        for _ in range(_MAJORISATIONS):
            better = _convex_step(gradient + (hessian - convex) @ step, convex, steps)
            if better is None or value(better) >= value(step) - 1e-3 * abs(value(step)):
                break
            step = better
        best = min(best, step, key=value)
    return best


def cauchy_step(gradient: Vector, hessian: Matrix, steps: Polytope) -> Vector:
    """Section 3.3.1: the best of a geometric series of points on the projected-gradient path."""
    best, best_value = np.zeros(gradient.size), 0.0
    target = -64 * gradient / (max_norm(gradient) or 1.0)
    for _ in range(_CAUCHY_HALVINGS):
        step = nearest_step(steps, target)
        slope, curvature = float(gradient @ step), float(step @ hessian @ step)
        share = min(1.0, -slope / curvature) if curvature > 0 and slope < 0 else 1.0
        if (value := share * slope + 0.5 * share**2 * curvature) < best_value:
            best, best_value = share * step, value
        # Once the path is straight, the line search above has covered the rest of it.
        if slope >= 0 or share == 1.0 or np.array_equal(step, target):
            break
        target = target / 4
    return best


def nearest_step(steps: Polytope, target: Vector) -> Vector:
    try:
        return project(steps, target)
    except EmptyPolytope:  # Zero is inside, so this is rounding in a sliver.
        return np.zeros(target.size)


def _convex_step(gradient: Vector, hessian: Matrix, steps: Polytope) -> Vector | None:
    size = max_norm(hessian)
    solution = solve_convex_qp(hessian / size, gradient / size, steps)
    if solution is None or steps.violation(solution[0]) > 1e-6:
        return None
    return nearest_step(steps, solution[0])
