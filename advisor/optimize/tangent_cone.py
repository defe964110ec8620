"""Directions that generate the cone ``normals @ d <= 0``."""

import numpy as np
from scipy.linalg import qr

from advisor.optimize.arrays import Matrix
from advisor.optimize.polytope import Polytope
from advisor.optimize.quadratic_step import nearest_step

_TOLERANCE = 1e-9
_MOST_RAYS = 3000


def cone_generators(normals: Matrix) -> tuple[Matrix, Matrix]:
    """Unit rows: a basis of the directions along every face, and the rays that leave some face.

    With independent normals this is Theorem 8. Each further normal, at a degenerate vertex, cuts the cone
    by the double description method.
    """
    count, size = normals.shape
    if count == 0:
        return np.eye(size), np.empty((0, size))
    basis, triangle, order = qr(normals.T, pivoting=True)
    rank = int((np.abs(np.diag(triangle)) > _TOLERANCE).sum())
    normals = normals[order]
    rays = _unit(-np.linalg.pinv(normals[:rank]).T)
    for done in range(rank, count):
        cut = _cut(rays, normals, done, rank)
        if cut is None:
            return basis[:, rank:].T, _sampled_rays(normals)
        rays = cut
    return basis[:, rank:].T, rays


def _cut(rays: Matrix, normals: Matrix, done: int, rank: int) -> Matrix | None:
    """The extreme rays after one more face; None if they would be too many."""
    heights = rays @ normals[done]
    outside, inside = np.flatnonzero(heights > _TOLERANCE), np.flatnonzero(heights < -_TOLERANCE)
    if outside.size == 0:
        return rays
    on_face = (np.abs(rays @ normals[:done].T) <= _TOLERANCE).astype(float)
    pairs = np.argwhere(on_face[outside] @ on_face[inside].T >= rank - 2)
    if len(pairs) + len(rays) > _MOST_RAYS:
        return None
    first, second = outside[pairs[:, 0]], inside[pairs[:, 1]]
    shared = on_face[first] * on_face[second]
    # Two rays span an edge of the cone when no third lies on every face that they share.
    is_edge = (shared @ on_face.T == shared.sum(axis=1, keepdims=True)).sum(axis=1) == 2
    first, second = first[is_edge], second[is_edge]
    crossings = heights[first, None] * rays[second] - heights[second, None] * rays[first]
    return np.vstack([rays[heights <= _TOLERANCE], _unit(crossings)])


def _sampled_rays(normals: Matrix) -> Matrix:
    """Too many rays to list: project the axes and a spread of other directions on the cone."""
    size = normals.shape[1]
    cone = Polytope.of(np.full(size, -np.inf), np.full(size, np.inf), normals, np.zeros(len(normals)))
    targets = np.vstack([np.eye(size), np.random.default_rng(0).normal(size=(4 * size, size))])
    rays = np.array([nearest_step(cone, sign * target) for target in targets for sign in (1, -1)])
    return _unit(rays[np.linalg.norm(rays, axis=1) > _TOLERANCE])


def _unit(rows: Matrix) -> Matrix:
    units: Matrix = rows / np.linalg.norm(rows, axis=1, keepdims=True)
    return units
