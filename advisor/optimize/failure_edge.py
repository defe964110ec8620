"""A flat guess at the edge of a region where the black box fails, so that steps can slide along it."""

import numpy as np

from advisor.optimize.arrays import Matrix
from advisor.optimize.convex_qp import solve_convex_qp
from advisor.optimize.polytope import Polytope

_REACH = 12.0
_LEAST_FAILURES = 2


def avoid_failures(allowed: Polytope, known: Matrix, failed: Matrix) -> Polytope:
    """Cut ``allowed`` midway between the steps that worked, zero among them, and those that failed.

    Failures that strike at random lie among the good points; no plane separates them, and nothing is cut.
    """
    failed = failed[np.abs(failed).max(axis=1) <= _REACH]
    if len(failed) < _LEAST_FAILURES:
        return allowed
    size = allowed.dimension
    good = np.vstack([np.zeros(size), known[np.abs(known).max(axis=1) <= _REACH]])
    # The widest margin: normal @ good - offset <= -1 and normal @ failed - offset >= 1.
    rows = np.vstack(
        [np.column_stack([good, -np.ones(len(good))]), np.column_stack([-failed, np.ones(len(failed))])]
    )
    separating = Polytope.of(np.full(size + 1, -np.inf), np.full(size + 1, np.inf), rows, -np.ones(len(rows)))
    solution = solve_convex_qp(np.diag([*np.ones(size), 1e-6]), np.zeros(size + 1), separating)
    if solution is None:
        return allowed
    normal, offset = solution[0][:size], solution[0][size]
    length = np.linalg.norm(normal)
    return allowed.with_rows(normal[None] / length, np.array([max(offset - 0.5, 0.0) / length]))
