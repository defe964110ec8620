"""Dense, strictly convex quadratic programs, by DAQP."""

import daqp
import numpy as np

from advisor.optimize.arrays import Matrix, Vector
from advisor.optimize.polytope import Polytope

_DAQP_EQUALITY = 5
_DAQP_INFINITY = 1e30


def solve_convex_qp(hessian: Matrix, gradient: Vector, polytope: Polytope) -> tuple[Vector, Vector] | None:
    """The minimiser of ``gradient @ x + x @ hessian @ x / 2`` and the rows' multipliers, or None.

    The tolerances are absolute, so scale the problem to have an answer of size about 1.
    """
    size = gradient.size
    norms = np.linalg.norm(polytope.rows, axis=1)
    norms[norms == 0] = 1.0
    limits = polytope.limits / norms
    upper = np.minimum(np.concatenate([polytope.upper, limits]), _DAQP_INFINITY)
    lower = np.concatenate([polytope.lower, np.where(polytope.is_equality, limits, -np.inf)])
    lower = np.maximum(lower, -_DAQP_INFINITY)
    rows = np.ascontiguousarray(polytope.rows / norms[:, None])
    sense = np.zeros(upper.size, dtype=np.intc)
    sense[size:][polytope.is_equality] = _DAQP_EQUALITY
    # Dependent equalities defeat the first attempt; as two-sided rows they are taken only as needed.
    for kinds, tolerance in ((sense, 1e-12), (0 * sense, 1e-9)):
        x, _, status, details = daqp.solve(
            np.array(hessian, order="C"), gradient.copy(), rows, upper, lower, kinds, primal_tol=tolerance
        )
        if status > 0 and np.isfinite(x).all():
            multipliers = details["lam"]
            x = np.where(multipliers[:size] > 0, polytope.upper, x)
            x = np.where(multipliers[:size] < 0, polytope.lower, x)
            return polytope.clip(x), multipliers[size:] / norms
    return None
