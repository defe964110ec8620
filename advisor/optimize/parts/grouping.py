"""Finds the parts that share a hidden state: what their own curves leave unexplained moves together."""

import numpy as np
from scipy.cluster.hierarchy import fcluster, linkage
from scipy.spatial.distance import squareform

from advisor.optimize.parts import kernels
from advisor.optimize.parts.problem import Array, Indices
from advisor.optimize.parts.regression import CHANNELS, Regression

MOST_GROUPS = 24
_LEAST_LIKENESS = 0.45


def find_groups(regression: Regression) -> Indices:
    """A group number for each part, largest group first; -1 for a part that is like no other."""
    likeness = _likeness(regression)
    if len(likeness) < 3:
        return np.full(len(likeness), -1)
    tree = linkage(squareform(np.clip(1 - likeness, 0.0, 2.0), checks=False), "average")
    labels = fcluster(tree, 1 - _LEAST_LIKENESS, "distance")
    names, sizes = np.unique(labels, return_counts=True)
    groups = np.full(labels.size, -1)
    for number, index in enumerate(np.argsort(-sizes, kind="stable")[:MOST_GROUPS]):
        if sizes[index] > 1:
            groups[labels == names[index]] = number
    return groups


def _likeness(regression: Regression) -> Array:
    """Correlations between the effects of coupling on the parts, over the samples."""
    data = regression.data
    main = regression.scale.argmax(axis=1)
    weights = regression.weights[np.arange(len(main)), :, main]
    coupled = np.tensordot(regression.variances[:, CHANNELS:], kernels.response(data.products), axes=1)
    effects = ((coupled * regression.carrier(data.positions)) @ weights[:, :, None])[:, :, 0]
    # Whitening over the samples keeps one large move, which every group felt, from making all look alike.
    distances = np.diag(data.products[-1])
    covariance = data.products[-1] + np.diag(0.05 * distances + 1e-6 * distances.max() + 1e-300)
    whitened = np.linalg.solve(np.linalg.cholesky(covariance), (effects * data.used).T).T
    whitened /= np.maximum(np.linalg.norm(whitened, axis=1, keepdims=True), 1e-300)
    likeness: Array = np.abs(whitened @ whitened.T)
    return likeness
