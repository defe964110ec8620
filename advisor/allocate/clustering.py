"""Finds the wells that share a hidden pressure: what their own curves leave unexplained moves together.

Each well's flows give a posterior, with mean m and covariance C, for the effect of back-pressure in each
simulation. Two wells are alike by the cosine of their means in the metric (C₁ + C₂)⁻¹, which leaves out
what either one's own curve could explain. They are then clustered by average linkage.
"""

import numpy as np
from scipy.cluster.hierarchy import fcluster, linkage

from advisor.allocate.gaussian_process import Observations
from advisor.field.value import Array, Indices
from advisor.optimize.regression import Regression

# The prior variance of the effect for a unit change of the loads, and the flows' noise, both as shares.
_EFFECT_VARIANCE, _NOISE = 1e-3, 1e-5
# Wells on one manifold feel it alike to this share of the effect's variance, and agree by this cosine.
_UNLIKENESS, _LEAST_COSINE = 0.005, 0.8


def similar_wells(seen: Observations, relevance: Array) -> Indices:
    """A group's number for each well. All feel the states with this one (states,) relevance."""
    prior = _EFFECT_VARIANCE * seen.products(relevance[None])[0]
    own = seen.own_whitener(_NOISE)
    whitener = Regression(own @ prior @ own.mT, np.ones(seen.positions.shape)).whitener(1.0) @ own
    explained = whitener @ prior
    effects = (explained.mT @ (whitener @ seen.targets[:, :, :1]))[:, :, 0]
    errors = prior - explained.mT @ explained + np.diag(_UNLIKENESS * np.diag(prior) + 1e-12)
    first, second = np.triu_indices(len(effects), 1)
    pairs = np.stack([effects[first], effects[second]], axis=-1)
    products = pairs.mT @ np.linalg.solve(errors[first] + errors[second], pairs)
    cosines = products[:, 0, 1] / np.sqrt(np.abs(products[:, 0, 0] * products[:, 1, 1]) + 1e-300)
    tree = linkage(np.clip(1 - cosines, 0, 2), "average")
    return np.asarray(fcluster(tree, 1 - _LEAST_COSINE, "distance") - 1)
