"""Finds the parts that share a hidden state: what their own curves leave unexplained moves together."""

import numpy as np
from scipy.cluster.hierarchy import fcluster, linkage
from scipy.linalg import solve_triangular
from scipy.spatial.distance import squareform

from advisor.optimize.parts import kernels
from advisor.optimize.parts.problem import Array, Indices
from advisor.optimize.parts.regression import CHANNELS, Regression

_MOST_GROUPS = 32
_LEAST_LIKENESS = 0.35


def find_groups(regression: Regression, leftover_only: bool) -> Indices:
    """A group number for each part, in order of first member; -1 for a part that is like no other.

    All the coupling shows where a part belongs; what the present groups leave over shows how to split them.
    """
    effects = _effects(regression, slice(-1, None) if leftover_only else slice(None))
    groups = np.full(len(effects), -1)
    if len(effects) < 3:
        return groups
    # What every part felt says nothing about who is with whom.
    effects = _unit(effects - effects.mean(axis=0))
    tree = linkage(squareform(np.clip(1 - effects @ effects.T, 0.0, 2.0), checks=False), "average")
    labels = fcluster(tree, 1 - _LEAST_LIKENESS, "distance")
    _, firsts, sizes = np.unique(labels, return_index=True, return_counts=True)
    largest = np.argsort(-sizes, kind="stable")[: min(_MOST_GROUPS, int((sizes > 1).sum()))]
    for number, first in enumerate(np.sort(firsts[largest])):
        groups[labels == labels[first]] = number
    return groups


def _effects(regression: Regression, channels: slice) -> Array:
    """(parts, samples): the channels' effect on each part's main output, as unit vectors."""
    data = regression.data
    variances = regression.variances[:, CHANNELS:][:, channels]
    coupled = np.tensordot(variances, kernels.response(data.products[channels]), axes=1)
    effects = ((coupled * regression.carrier(data.positions)) @ regression.main_weights[:, :, None])[:, :, 0]
    # Whitening over the samples keeps a few large moves from drowning all the small ones.
    distances = np.diag(data.products[-1])
    covariance = data.products[-1] + np.diag(0.05 * distances + 1e-6 * distances.max() + 1e-300)
    return _unit(solve_triangular(np.linalg.cholesky(covariance), (effects * data.used).T, lower=True).T)


def _unit(vectors: Array) -> Array:
    unit: Array = vectors / np.maximum(np.linalg.norm(vectors, axis=1, keepdims=True), 1e-300)
    return unit
