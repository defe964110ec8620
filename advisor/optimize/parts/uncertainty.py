"""Posterior variances of the surrogate. Those of a part are relative to the square of its scale."""

import numpy as np

from advisor.optimize.parts import kernels
from advisor.optimize.parts.problem import Array, Indices
from advisor.optimize.parts.regression import CHANNELS, Regression
from advisor.optimize.parts.surrogate import Surrogate, with_variable


class CurveUncertainty:
    """Of the change in each part's outputs when it alone moves from x to each of some points."""

    def __init__(self, surrogate: Surrogate, x: Array, points: Array) -> None:
        regression = self._regression = surrogate.regression
        points = np.vstack([x, points])
        positions = surrogate.curves.domain.position(points).T
        covariances = regression.own_covariances(positions)
        covariances = covariances[:, 1:] - covariances[:, :1]
        self._positions = positions[:, 1:]
        self._self_effects = np.zeros((*self._positions.shape, 0))
        if (coupling := surrogate.coupling) is not None:
            # No sample can tell a part's own curve from its own load's effect on it, so the two go together.
            loads = with_variable(points, coupling.loads.smooth(points))
            root = np.sqrt(regression.variances[:, -1, None, None] * coupling.by_load.single_metric)
            effects = (loads[1:] - loads[0]).transpose(1, 0, 2) * root
            sampled = coupling.by_load.samples.transpose(1, 0, 2) * root
            covariances += effects @ sampled.transpose(0, 2, 1) * regression.carrier(positions[:, :1])
            self._self_effects = np.sqrt(2) * effects
        self._explained = regression.whiten(covariances)
        self._drops = self._drop(self._positions - positions[:, :1])
        prior = 2 * self._drops + (self._self_effects**2).sum(axis=2)
        self.variance: Array = np.maximum(prior - (self._explained**2).sum(axis=2), 0.0).T
        """(points, parts)"""

    def lessons_about(self, chosen: Indices) -> Array:
        """(points, parts): by how much a sample at each point would lower the variance at the chosen one."""
        index = (np.arange(chosen.size), chosen, None)
        together = self._drops + self._drops[index] - self._drop(self._positions - self._positions[index])
        together += (self._self_effects * self._self_effects[index]).sum(axis=2)
        together -= (self._explained * self._explained[index]).sum(axis=2)
        return together.T**2 / (self.variance + 2 * self._regression.noise_variance)

    def _drop(self, gaps: Array) -> Array:
        variances = self._regression.variances[:, : kernels.SHAPES]
        drop: Array = np.einsum("cpg,pc->pg", kernels.shape_drops(gaps), variances)
        return drop


def coupling_slope_variance(
    surrogate: Surrogate, x: Array, moves: Array, stakes: Array, state_prices: Array
) -> float:
    """The mean variance of the cross effects along some moves (moves, parts), in the units of the stakes."""
    coupling, regression, domain = surrogate.coupling, surrogate.regression, surrogate.curves.domain
    assert coupling is not None
    step = 0.01 * domain.size(x)
    ends = np.stack([x - step, x + step])
    below, above = with_variable(ends, coupling.loads.smooth(ends))
    changes = moves[:, :, None] * (above - below) / (2 * step[:, None])
    products = coupling.by_load.products(changes)
    lengths = np.einsum("cdd->cd", coupling.by_load.products(changes, changes))
    variance = 0.0
    if (states := coupling.states) is not None:
        covariances, prior = _slope_prior(states, products, lengths)
        covariances *= states.carrier(np.zeros((len(coupling.shown), 1)))
        variance += (state_prices * states.scale[:, 0]) ** 2 @ _unexplained(states, covariances, prior)
        state_changes = (covariances @ states.weights)[:, :, 0].T
        products = np.concatenate([coupling.shown.products(state_changes), products])
        lengths = np.concatenate([(state_changes**2 * coupling.shown.metric).T, lengths])
    covariances, prior = _slope_prior(regression, products, lengths)
    # A part's effect on itself is counted with its curve.
    own = changes * coupling.by_load.single_metric * regression.variances[:, -1, None]
    covariances -= np.einsum("dpl,spl->pds", own, coupling.by_load.samples)
    prior -= 2 * (own * changes).sum(axis=2).T
    covariances *= regression.carrier(domain.position(x)[:, None])
    # The parts are fitted apart, but those of one group err together.
    return float(variance + stakes**2 @ _unexplained(regression, covariances, prior) * np.sqrt(x.size) / 2)


def _slope_prior(regression: Regression, products: Array, lengths: Array) -> tuple[Array, Array]:
    variances = regression.variances[:, CHANNELS:]
    return np.tensordot(variances, products, axes=1), 2 * variances @ lengths


def _unexplained(regression: Regression, covariances: Array, prior: Array) -> Array:
    unknown: Array = np.maximum(prior - (regression.whiten(covariances) ** 2).sum(axis=2), 0.0).mean(axis=1)
    return unknown
