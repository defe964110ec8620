"""One Gaussian process a well, in its position u (log rate) and the states z that the wells share.

    k = 1 + SE(u - u'; 2) + b SE(u - u'; 0.6) + c Matérn3/2(u - u'; 1)
          + a² (1 + SE(u - u'; 2)) / 2 (exp(sum(r z z')) - 1)

The first line is the well's own curve: a broad trend, short bends and corners, with each kernel's length
after the semicolon (Rasmussen and Williams, section 4.2). The second is back-pressure. The states are
relative changes from a reference simulation, and r is each one's relevance to this well.
The roughness (b, c) and the noise are those of the greatest posterior on a grid.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import logsumexp

from advisor.field.value import Array, Indices, Mask
from advisor.optimize.regression import Regression, pooled_posterior

_TREND_LENGTH, _BEND_LENGTH, _CORNER_LENGTH = 2.0, 0.6, 1.0
# The usual change in a well's flow, as a share of it, for a change of 100% in a state.
_SENSITIVITY = 0.3
# The variances of trend, bends and corners, from a formula's smoothness to a coarse table's.
_ROUGHNESS = np.array(
    [
        [0.3, 0, 0],
        [0.3, 1e-7, 0],
        [0.3, 1e-5, 0],
        [0.3, 1e-3, 0],
        [0.3, 3e-2, 0],
        [0.3, 1e-5, 1e-5],
        [0.3, 1e-4, 1e-3],
        [0.3, 1e-4, 3e-2],
        [0.3, 1e-2, 1.0],
    ]
)
_ROUGHNESS_PRIOR = np.array([3, 3, 3, 2, 1, 1, 1, 1, 0.3]) / 15.3
_SMOOTH = 2
# As shares of a well's flow. The least is the rounding error that the regression itself can bear.
_NOISE_LEVELS = np.array([1e-7, 3e-6, 2e-5, 6e-5, 2e-4, 5e-4, 1e-3, 3e-3, 1e-2, 3e-2])
_NOISE_PRIOR = np.array([30, 1, 1, 1, 1, 1, 1, 1, 0.3, 0.1]) / 37.4
_IGNORED = 1e12


def _semivariances(gap: Array) -> Array:
    """1 - each of the three kernels, on a new last axis, and exact for tiny gaps too."""
    distance, half_square = np.abs(gap) / _CORNER_LENGTH, -0.5 * gap * gap
    exponents = half_square / _TREND_LENGTH**2, half_square / _BEND_LENGTH**2, np.log1p(distance) - distance
    return -np.expm1(np.stack(exponents, axis=-1))


def _carrier(semivariances: Array) -> Array:
    """How the effect of back-pressure carries over from one rate to another."""
    return _SENSITIVITY**2 * (1 - semivariances[..., 0] / 2)


@dataclass(frozen=True)
class Observations:
    # (wells, simulations)
    positions: Array
    used: Mask
    # (wells, simulations, series), as shares of each series' size.
    targets: Array
    # (simulations, states)
    states: Array
    # (wells,): the size of what is not known of each well's own curve, as a share of its flows.
    unknown: Array
    most_noise: float = np.inf

    @cached_property
    def semivariances(self) -> Array:
        return _semivariances(self.positions[:, :, None] - self.positions[:, None, :])

    def products(self, relevance: Array) -> Array:
        """(wells, simulations, simulations)"""
        return (self.states * relevance[:, None, :]) @ self.states.T

    def regression(self, roughness: Array, relevance: Array) -> Regression:
        """For (wells, choices, 3) of roughness."""
        signal = 1 + np.einsum("wstk,wck->wcst", 1 - self.semivariances, roughness, optimize=True)
        signal *= self.unknown[:, None, None, None] ** 2
        if relevance.any():
            signal += (_carrier(self.semivariances) * np.expm1(self.products(relevance)))[:, None]
        return Regression(signal, np.where(self.used, 1.0, _IGNORED)[:, None])

    def own_whitener(self, noise_level: float) -> Array:
        """(wells, simulations, simulations), for smooth curves and no back-pressure."""
        smooth = np.tile(_ROUGHNESS[_SMOOTH], (len(self.used), 1, 1))
        return self.regression(smooth, np.zeros(0)).whitener(noise_level)[:, 0]

    def log_evidence(self, roughness: Array, relevance: Array) -> Array:
        """(wells, choices, noise levels)"""
        evidence = self.regression(roughness, relevance).log_evidence(self.targets[:, None], _NOISE_LEVELS)
        # A simulation that is left out must not speak for low noise.
        evidence += (~self.used).sum(axis=1)[:, None, None] * np.log(_NOISE_LEVELS)
        return np.where(self.most_noise < _NOISE_LEVELS, -np.inf, evidence)

    def evidence_for(self, relevance: Array, roughness: Indices) -> Array:
        """(wells,): the log evidence for these relevances. Ignored coupling passes for roughness."""
        choices = _ROUGHNESS[np.column_stack([roughness, np.full(len(roughness), _SMOOTH)])]
        return np.asarray(logsumexp(self.log_evidence(choices, relevance), axis=(1, 2), b=_NOISE_PRIOR))


class GaussianProcess:
    def __init__(self, seen: Observations, relevance: Array) -> None:
        self.seen, self.relevance = seen, relevance
        wells = len(relevance)
        evidence = seen.log_evidence(np.broadcast_to(_ROUGHNESS, (wells, *_ROUGHNESS.shape)), relevance)
        posterior, _ = pooled_posterior(evidence, [_ROUGHNESS_PRIOR, _NOISE_PRIOR])
        self.roughness, noise = np.divmod(posterior.reshape(wells, -1).argmax(axis=1), len(_NOISE_LEVELS))
        self.noise: Array = _NOISE_LEVELS[noise]
        self._variances = _ROUGHNESS[self.roughness]
        regression = seen.regression(self._variances[:, None], relevance)
        self._whitener = regression.whitener(self.noise[:, None])[:, 0]
        self.weights = self._whitener.mT @ (self._whitener @ seen.targets)

    @property
    def has_corners(self) -> bool:
        return bool(np.median(self._variances[:, 2]) > 0)

    def mean(self, positions: Array, states: Array) -> Array:
        """(wells, points, series), for (wells, points) positions at one value of the states."""
        covariances, carrier = self._covariances(positions)
        if states.any():
            covariances += carrier * np.expm1((self.relevance * states) @ self.seen.states.T)[:, None]
        return np.asarray(covariances @ self.weights)

    def state_slopes(self, positions: Array, states: Array) -> Array:
        """(wells, series, states), for one position a well."""
        carrier = self._covariances(positions[:, None])[1][:, 0]
        growth = carrier * np.exp((self.relevance * states) @ self.seen.states.T)
        return np.asarray((self.weights.mT * growth[:, None]) @ self.seen.states * self.relevance[:, None])

    def state_slope_errors(self, positions: Array, directions: Array) -> Array:
        """(wells, directions): the variance of each well's slope along each direction of the states."""
        carrier = self._covariances(positions[:, None])[1][:, 0]
        explained = (
            self._whitener * carrier[:, None] @ self.seen.states * self.relevance[:, None] @ directions
        )
        prior = _SENSITIVITY**2 * self.relevance @ directions**2
        return np.asarray(np.maximum(prior - (explained**2).sum(axis=1), 0.0))

    def changes(self, positions: Array, state_changes: Array, directions: Array) -> "CurveChanges":
        """From each well's first position to each other, as it pushes the states along its own direction."""
        covariances, carrier = self._covariances(positions)
        along = self.relevance * directions
        covariances += carrier[:, :1] * state_changes[:, :, None] * (along @ self.seen.states.T)[:, None]
        state_variance = _SENSITIVITY**2 * (along * directions).sum(axis=1)
        return CurveChanges(
            self, positions, covariances @ self._whitener.mT, state_changes * state_variance[:, None] ** 0.5
        )

    def semivariance(self, gaps: Array) -> Array:
        return np.asarray(
            np.einsum("wpk,wk->wp", _semivariances(gaps), self._variances * self.seen.unknown[:, None] ** 2)
        )

    def _covariances(self, positions: Array) -> tuple[Array, Array]:
        """(wells, points, simulations) at the reference states, and the carrier of back-pressure."""
        semivariances = _semivariances(positions[:, :, None] - self.seen.positions[:, None, :])
        own = 1 + np.einsum("wpsk,wk->wps", 1 - semivariances, self._variances)
        return own * self.seen.unknown[:, None, None] ** 2, _carrier(semivariances)


@dataclass(frozen=True)
class CurveChanges:
    """The posterior of the change in each well's curve from its first point. Arrays are (wells, points)."""

    process: GaussianProcess
    positions: Array
    # With one more axis: the covariance with the simulations, whitened.
    whitened: Array
    # The prior standard deviation that comes by way of the states.
    by_states: Array

    def covariance_with(self, point: Indices) -> Array:
        """Of each change with that to one chosen point a well."""
        wells, semivariance = np.arange(len(point)), self.process.semivariance
        from_first = semivariance(self.positions - self.positions[:, :1])
        from_point = semivariance(self.positions - self.positions[wells, point, None])
        prior = from_first + from_first[wells, point, None] - from_point
        prior += self.by_states * self.by_states[wells, point, None]
        explained = self.whitened - self.whitened[:, :1]
        return np.asarray(prior - np.einsum("wps,ws->wp", explained, explained[wells, point]))

    @cached_property
    def variance(self) -> Array:
        prior = 2 * self.process.semivariance(self.positions - self.positions[:, :1]) + self.by_states**2
        explained = self.whitened - self.whitened[:, :1]
        return np.asarray(np.maximum(prior - (explained**2).sum(axis=2), 0.0))
