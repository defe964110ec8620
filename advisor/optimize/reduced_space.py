"""Scaled coordinates in which the feasible set has an interior, so that a model can be built inside it."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.linalg import qr
from scipy.optimize import linprog

from advisor.optimize.arrays import Mask, Matrix, Vector
from advisor.optimize.polytope import Polytope
from advisor.optimize.projection import project

_RANK_TOLERANCE = 1e-11
_NO_ROOM = 1e-10


@dataclass(frozen=True)
class ReducedSpace:
    """``x = origin + basis @ z``. Each ``z`` is one of the variables, scaled; equalities give the others."""

    outer: Polytope
    origin: Vector
    basis: Matrix
    inner: Polytope
    """The feasible ``z``: it has no equalities, and holds zero."""

    def expand(self, z: Vector) -> Vector:
        """The feasible ``x`` at ``z``, exactly on any bound that it misses only by rounding."""
        x = self.origin + self.basis @ z
        rounding = 4 * np.finfo(float).eps * (np.abs(self.origin) + np.abs(x))
        x = np.where(x - self.outer.lower <= rounding, self.outer.lower, x)
        x = np.where(self.outer.upper - x <= rounding, self.outer.upper, x)
        return project(self.outer, x)

    def stretched(self, factors: Vector) -> "ReducedSpace":
        """The same set in the coordinates ``z / factors``."""
        rows = self.inner.rows * factors
        norms = np.linalg.norm(rows, axis=1)
        inner = Polytope.of(
            self.inner.lower / factors,
            self.inner.upper / factors,
            rows / norms[:, None],
            self.inner.limits / norms,
        )
        return ReducedSpace(self.outer, self.origin, self.basis * factors, inner)


def reduce_space(polytope: Polytope, origin: Vector, scale: Vector) -> ReducedSpace:
    """Remove fixed variables, equalities, and inequalities that can only hold as equalities."""
    size = origin.size
    rows = polytope.rows * scale
    norms = np.linalg.norm(rows, axis=1)
    norms[norms == 0] = 1.0
    rows, room = rows / norms[:, None], np.maximum(polytope.limits - polytope.rows @ origin, 0.0) / norms
    lower, upper = (polytope.lower - origin) / scale, (polytope.upper - origin) / scale

    equal = polytope.is_equality
    faces = np.vstack([np.eye(size), -np.eye(size), rows[~equal]])
    face_room = np.concatenate([upper, -lower, room[~equal]])
    pinned = _pinned_faces(faces, face_room, rows[equal]) if len(rows) else np.tile(lower == upper, 2)
    fixed = pinned[:size] | pinned[size : 2 * size]
    basis, kept = _eliminate(np.vstack([rows[equal], rows[~equal][pinned[2 * size :]]]), fixed)

    is_row = ~pinned & np.isfinite(face_room) & np.concatenate([~kept, ~kept, np.ones((~equal).sum(), bool)])
    inner_rows = faces[is_row] @ basis
    inner_norms = np.linalg.norm(inner_rows, axis=1)
    matters = inner_norms > _RANK_TOLERANCE
    inner = Polytope.of(
        lower[kept],
        upper[kept],
        inner_rows[matters] / inner_norms[matters, None],
        face_room[is_row][matters] / inner_norms[matters],
    )
    return ReducedSpace(polytope, origin, scale[:, None] * basis, inner)


def _pinned_faces(faces: Matrix, room: Vector, equalities: Matrix) -> Mask:
    """The faces that no feasible point leaves. Only those through the origin can be among them.

    Directions form a cone, so one linear program can open every face that can be opened by a full unit.
    """
    pinned = room <= _NO_ROOM
    count, size = int(pinned.sum()), faces.shape[1]
    if count == 0:
        return pinned
    solution = linprog(
        np.concatenate([np.zeros(size), -np.ones(count)]),
        A_ub=sparse.hstack([sparse.csr_array(faces[pinned]), sparse.eye_array(count)]),
        b_ub=np.zeros(count),
        A_eq=np.hstack([equalities, np.zeros((len(equalities), count))]),
        b_eq=np.zeros(len(equalities)),
        bounds=[(None, None)] * size + [(0, 1)] * count,
    )
    pinned[pinned] = False if solution.x is None else solution.x[size:] < 0.5
    return pinned


def _eliminate(equalities: Matrix, fixed: Mask) -> tuple[Matrix, Mask]:
    """A basis of the moves that keep the equalities, and the variables that are its coordinates."""
    movable = np.flatnonzero(~fixed)
    dependent = movable[:0]
    if len(equalities) and movable.size:
        triangle, order = qr(equalities[:, movable], mode="r", pivoting=True)
        dependent = movable[order[: int((np.abs(np.diag(triangle)) > _RANK_TOLERANCE).sum())]]
    kept = ~fixed
    kept[dependent] = False
    basis = np.eye(fixed.size)[:, kept]
    if dependent.size:
        basis[dependent] = -np.linalg.lstsq(equalities[:, dependent], equalities[:, kept])[0]
    return basis, kept
