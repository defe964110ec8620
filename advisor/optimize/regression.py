"""Gaussian-process regression, for a stack of problems at once.

Observations y have the covariance K = S + s² D²: a signal, and independent noise of level s with a scale
D of its own in each row. After Rasmussen and Williams, Gaussian Processes for Machine Learning (2006):

    posterior mean        k*' K⁻¹ y                             (2.25)
    posterior covariance  k** - k*' K⁻¹ k*                      (2.26)
    log evidence          -(y' K⁻¹ y + log det K) / 2 + const   (2.30)

One eigendecomposition D⁻¹ S D⁻¹ = U L U' serves every noise level, since K⁻¹ = W'W with the whitener
W = (L + s²)^(-1/2) U' D⁻¹.
"""

from collections.abc import Sequence

import numpy as np
from scipy.special import softmax

from advisor.optimize.arrays import Matrix, Vector

# The prior on a hyperparameter counts for this many problems, so that a small stack keeps close to it.
_PRIOR_WEIGHT = 3.0
_POOLING_ROUNDS = 12


class Regression:
    def __init__(self, signal: Matrix, noise_scale: Matrix) -> None:
        """`signal` is (..., rows, rows) and `noise_scale` (..., rows)."""
        variances, vectors = np.linalg.eigh(signal / (noise_scale[..., :, None] * noise_scale[..., None, :]))
        self._variances: Matrix = np.maximum(variances, 0.0)
        self._rotation: Matrix = (vectors / noise_scale[..., :, None]).mT

    def log_evidence(self, observations: Matrix, noise_levels: Vector) -> Matrix:
        """(..., levels), less a constant. `observations` is (..., rows, series). Series count as one."""
        squares = ((self._rotation @ observations) ** 2).mean(axis=-1)[..., None, :]
        variances = self._variances[..., None, :] + noise_levels[:, None] ** 2
        evidence: Matrix = -(squares / variances + np.log(variances)).sum(axis=-1) / 2
        return evidence

    def whitener(self, noise_level: Matrix | float) -> Matrix:
        """(..., rows, rows), for a noise level that broadcasts against the stack."""
        variances = self._variances + np.asarray(noise_level)[..., None] ** 2
        whitener: Matrix = self._rotation / np.sqrt(variances)[..., None]
        return whitener


def pooled_posterior(log_evidence: Matrix, priors: Sequence[Vector]) -> tuple[Matrix, Matrix]:
    """Each problem's posterior on a grid of hyperparameters, (problems, *grid), and the log prior learnt.

    The problems teach each other: the prior of each axis is re-estimated from them all by
    expectation-maximisation, which is empirical Bayes (Bishop, Pattern Recognition and Machine Learning,
    sections 3.5 and 9.3).
    """
    count, axes = len(log_evidence), tuple(range(1, log_evidence.ndim))
    learnt = list(priors)
    for _ in range(_POOLING_ROUNDS):
        log_prior = np.asarray(sum(np.ix_(*map(np.log, learnt))))
        posterior: Matrix = softmax(log_evidence + log_prior, axis=axes)
        for axis, prior in zip(axes, priors, strict=True):
            votes = posterior.sum(axis=(0, *(other for other in axes if other != axis)))
            learnt[axis - 1] = (votes + _PRIOR_WEIGHT * prior) / (count + _PRIOR_WEIGHT)
    return posterior, log_prior
