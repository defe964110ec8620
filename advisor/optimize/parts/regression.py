"""One Gaussian process for each part, all fitted together.

A part's outputs are its own curve, plus an effect of each channel of coupling, plus noise. The variance
of every term is learnt from the data by MacKay's fixed-point rule, so a smooth part is modelled as smooth,
a part with corners as a spline, and a channel that explains nothing drops out.
"""

from dataclasses import dataclass

import numpy as np

from advisor.optimize.arrays import Mask
from advisor.optimize.parts import kernels
from advisor.optimize.parts.problem import Array

# Columns of the variances. Each channel has one more after these.
TREND, BEND, CORNER, NOISE, REMOTE, CHANNELS = range(6)

ROUNDING_VARIANCE = 1e-13
_IGNORED_VARIANCE = 1e8
_LEAST_VARIANCE = 1e-22
_POOLED_SPREAD = 3.0
# How many observations the other parts' opinion of a variance is worth.
_POOLING = np.array([1.0, 0.5, 0.5, 4.0, 1.0])


@dataclass(frozen=True)
class Data:
    positions: Array
    """(parts, samples)"""
    outputs: Array
    """(parts, samples, outputs)"""
    used: Mask
    """(parts, samples)"""
    products: Array
    """(channels, samples, samples): inner products of each channel's states."""
    remoteness: Array
    """(samples,): how much the errors of a simplified coupling weigh on each sample."""


@dataclass(frozen=True)
class Prior:
    """Where the variances start and what confines them; each is (parts, columns)."""

    start: Array
    least: Array
    most: Array
    pooled: Mask
    """(channels,): whether all parts are expected to feel the channel alike."""


class Regression:
    def __init__(self, data: Data, prior: Prior, iterations: int) -> None:
        self.data = data
        self.scale: Array = np.abs(data.outputs).max(axis=1)
        """(parts, outputs). Variances are relative to its square."""
        self._targets = data.outputs / np.where(self.scale > 0, self.scale, 1.0)[:, None, :]
        self._targets = self._targets * data.used[:, :, None]
        shapes = kernels.shapes(data.positions[:, :, None] - data.positions[:, None, :])
        responses = kernels.response(data.products)
        self.variances = np.clip(prior.start, np.maximum(prior.least, _LEAST_VARIANCE), prior.most)
        self._factor(shapes, responses)
        for iteration in range(iterations):
            self._learn(shapes, responses, prior, revive=iteration == 0)
            self._factor(shapes, responses)
        self.weights: Array = self._solved * self.scale[:, None, :]
        """(parts, samples, outputs): the posterior mean is covariances @ weights."""

    @property
    def noise_variance(self) -> Array:
        return self.variances[:, NOISE] + ROUNDING_VARIANCE

    @property
    def has_corners(self) -> Mask:
        return self.variances[:, CORNER] > 1e-7

    @property
    def main_weights(self) -> Array:
        """(parts, samples): the weights of each part's largest output, relative to its scale."""
        return self._solved[np.arange(len(self.scale)), :, self.scale.argmax(axis=1)]

    @property
    def log_evidence(self) -> float:
        """The log likelihood of the data, but for a constant. A part's outputs count as one."""
        misfit = (self._targets * self._solved).sum(axis=(1, 2)) / np.maximum((self.scale > 0).sum(axis=1), 1)
        return float(np.log(np.einsum("pss->ps", self._inverse_factor)).sum() - misfit.sum() / 2)

    def own_covariances(self, positions: Array) -> Array:
        """(parts, points, samples) for positions (parts, points), with every channel at its centre."""
        shapes = kernels.shapes(positions[:, :, None] - self.data.positions[:, None, :])
        covariances: Array = np.einsum("cpgs,pc->pgs", shapes, self.variances[:, : kernels.SHAPES])
        return covariances + self.variances[:, TREND, None, None]

    def carrier(self, positions: Array) -> Array:
        """How a channel's effect on a part carries over from one position to another."""
        return 1 + kernels.trend(positions[:, :, None] - self.data.positions[:, None, :])

    def channel_covariances(self, products: Array) -> Array:
        """(parts, samples) for one point's products (channels, samples), before the carrier."""
        return self.variances[:, CHANNELS:] @ kernels.response(products)

    def whiten(self, covariances: Array) -> Array:
        """The squared norm of the result is the variance that the samples explain."""
        return covariances @ self._inverse_factor.transpose(0, 2, 1)

    def _factor(self, shapes: Array, responses: Array) -> None:
        variances, (parts, samples) = self.variances, self.data.positions.shape
        matrix = np.einsum("cpst,pc->pst", shapes, variances[:, : kernels.SHAPES])
        matrix += variances[:, TREND, None, None]
        if len(responses):
            coupled = variances[:, CHANNELS:] @ responses.reshape(len(responses), -1)
            matrix += coupled.reshape(parts, samples, samples) * (1 + shapes[TREND])
        diagonal = np.einsum("pss->ps", matrix)
        rounding = 0.5 * ROUNDING_VARIANCE * diagonal
        diagonal += variances[:, NOISE, None] + variances[:, REMOTE, None] * self.data.remoteness
        diagonal += _IGNORED_VARIANCE * ~self.data.used
        while True:
            diagonal += rounding
            try:
                factor = np.linalg.cholesky(matrix)
                break
            except np.linalg.LinAlgError:
                rounding = 10 * rounding
        self._inverse_factor = _invert_lower(factor)
        # Multiplying by an inverse leaves errors far above rounding; solving again for them removes most.
        self._solved = self._solve(self._targets)
        self._solved += self._solve(self._targets - matrix @ self._solved)

    def _solve(self, right: Array) -> Array:
        solved: Array = self._inverse_factor.transpose(0, 2, 1) @ (self._inverse_factor @ right)
        return solved

    def _evidence(self, shapes: Array, responses: Array) -> tuple[Array, Array]:
        """For each term and unit of its variance: how much of it the data show, and how much was expected."""
        shown = np.maximum((self.scale > 0).sum(axis=1), 1)[:, None, None]
        observed = self._solved @ self._solved.transpose(0, 2, 1) / shown
        expected = self._inverse_factor.transpose(0, 2, 1) @ self._inverse_factor
        found = []
        for matrix in (observed, expected):
            diagonal = np.einsum("pss->ps", matrix)
            own = np.einsum("cpst,pst->pc", shapes, matrix)
            own[:, TREND] += matrix.sum(axis=(1, 2))
            columns = [own, diagonal.sum(axis=1), diagonal @ self.data.remoteness]
            if len(responses):
                carried = (matrix * (1 + shapes[TREND])).reshape(len(matrix), -1)
                columns.append(carried @ responses.reshape(len(responses), -1).T)
            found.append(np.maximum(np.column_stack(columns), 1e-30))
        return found[0], found[1]

    def _learn(self, shapes: Array, responses: Array, prior: Prior, revive: bool) -> None:
        observed, expected = self._evidence(shapes, responses)
        variances = self.variances
        ratio = np.clip(observed / expected, 0.03, 100.0)
        if revive:
            # The rule multiplies, so a term that had faded would take long to answer new evidence.
            variances = np.where(ratio > 4, np.maximum(variances, 0.01 / expected), variances)
        informed = (self.data.used.sum(axis=1) > 1)[:, None] & (prior.most > 0)
        freedom = np.minimum(variances * expected, self.data.used.shape[1]) * informed
        logs = np.log(np.maximum(variances, _LEAST_VARIANCE))
        common_ratio = ((freedom * ratio).sum(axis=0) + 1e-30) / (freedom.sum(axis=0) + 1e-30)
        common = (logs * informed).sum(axis=0) / np.maximum(informed.sum(axis=0), 1) + np.log(common_ratio)
        pooling = np.concatenate([_POOLING, np.where(prior.pooled, 1.0, 0.0)])
        # Parts that feel no coupling must not talk the others out of theirs.
        pooling = pooling * ((np.arange(pooling.size) < CHANNELS) | (logs < common + _POOLED_SPREAD))
        say = freedom + 0.1
        learnt = (say * (logs + np.log(ratio)) + pooling * common) / (say + pooling)
        self.variances = np.clip(np.exp(learnt), np.maximum(prior.least, _LEAST_VARIANCE), prior.most)


def _invert_lower(factor: Array) -> Array:
    """By halves, since numpy has no triangular solver for a stack of matrices."""
    size = factor.shape[-1]
    if size == 1:
        return 1 / factor
    inverse = np.zeros_like(factor)
    if size <= 24:
        for row in range(size):
            inverse[:, row, :row] = -(factor[:, row, None, :row] @ inverse[:, :row, :row])[:, 0]
            inverse[:, row, row] = 1.0
            inverse[:, row, : row + 1] /= factor[:, row, row, None]
        return inverse
    half = size // 2
    first = inverse[:, :half, :half] = _invert_lower(factor[:, :half, :half])
    second = inverse[:, half:, half:] = _invert_lower(factor[:, half:, half:])
    inverse[:, half:, :half] = -second @ (factor[:, half:, :half] @ first)
    return inverse
