"""Posterior variances of the surrogate. Those of a part are relative to the square of its scale."""

import numpy as np

from advisor.optimize.parts import kernels
from advisor.optimize.parts.problem import Array, Indices
from advisor.optimize.parts.regression import CHANNELS, Regression
from advisor.optimize.parts.surrogate import Coupling, Surrogate, with_variable


class _Feedback:
    """The effect of a part's own load on it. No sample can tell it from the curve, so they go together."""

    def __init__(self, coupling: Coupling, regression: Regression) -> None:
        by_load, shown = coupling.by_load, coupling.shown
        self._coupling = coupling
        self._state_variances = regression.variances[:, CHANNELS : CHANNELS + len(shown)] * shown.metric
        self._load_variances = regression.variances[:, CHANNELS + len(shown) :]
        at_center = by_load.products(0 * by_load.samples[:1])[:, 0]
        self._state_slopes = by_load.load_prices(coupling.state_slopes(at_center))

    def pull(self, changes: Array, state_changes: Array) -> Array:
        """(changes, parts, loads): the covariance of their effect on each part with that of its own load."""
        through_states = np.tensordot(
            state_changes, self._state_variances.T[:, :, None] * self._state_slopes, 1
        )
        return self._coupling.by_load.pull(changes, self._load_variances) + through_states

    def covariances(self, changes: Array) -> Array:
        """(parts, changes, samples), before the carrier."""
        pull = self.pull(self._coupling.by_load.samples, self._coupling.shown.samples)
        return changes.transpose(1, 0, 2) @ pull.transpose(1, 2, 0)

    def effects(self, changes: Array) -> Array:
        """(parts, changes, features), whose inner products are the prior covariances."""
        changes = changes.transpose(1, 0, 2)
        direct = changes * np.sqrt(self._coupling.by_load.own_metric(self._load_variances))[:, None]
        through_states = (
            changes @ self._state_slopes.transpose(1, 2, 0) * np.sqrt(self._state_variances)[:, None]
        )
        effects: Array = np.sqrt(2) * np.concatenate([direct, through_states], axis=2)
        return effects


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
            loads = with_variable(points, coupling.loads.smooth(points))
            changes, feedback = loads[1:] - loads[0], _Feedback(coupling, regression)
            covariances += feedback.covariances(changes) * regression.carrier(positions[:, :1])
            self._self_effects = feedback.effects(changes)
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
    variance, state_changes = 0.0, np.zeros((len(moves), 0))
    if (states := coupling.states) is not None:
        covariances, prior = _slope_prior(states, products, lengths)
        covariances *= states.carrier(np.zeros((len(coupling.shown), 1)))
        variance = float((state_prices * states.scale[:, 0]) ** 2 @ _unexplained(states, covariances, prior))
        state_changes = (covariances @ states.weights)[:, :, 0].T
        products = np.concatenate([coupling.shown.products(state_changes), products])
        lengths = np.concatenate([(state_changes**2 * coupling.shown.metric).T, lengths])
    covariances, prior = _slope_prior(regression, products, lengths)
    # A part's effect on itself is counted with its curve.
    feedback = _Feedback(coupling, regression)
    covariances -= feedback.covariances(changes)
    prior += (feedback.effects(changes) ** 2).sum(axis=2)
    prior -= 4 * (feedback.pull(changes, state_changes) * changes).sum(axis=2).T
    covariances *= regression.carrier(domain.position(x)[:, None])
    # The parts are fitted apart, but those of one group err together.
    return float(variance + stakes**2 @ _unexplained(regression, covariances, prior) * np.sqrt(x.size) / 2)


def _slope_prior(regression: Regression, products: Array, lengths: Array) -> tuple[Array, Array]:
    variances = regression.variances[:, CHANNELS:]
    return np.tensordot(variances, products, axes=1), 2 * variances @ lengths


def _unexplained(regression: Regression, covariances: Array, prior: Array) -> Array:
    unknown: Array = np.maximum(prior - (regression.whiten(covariances) ** 2).sum(axis=2), 0.0).mean(axis=1)
    return unknown
