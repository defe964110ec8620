"""The Bayesian fit of the wells' curves to their measurements.

    log oil(q, t) = log m(q) + level + shape(q) + drift(q, t) + shared(q, t) + events

m is one curve of the well's prior ensemble. The other terms are Gaussian (kernels.py), so the posterior is a
mixture of Gaussian processes, one for each curve and hyperparameter, weighted by its evidence (Rasmussen and
Williams, 5.2). `shared` is the error in slope, bend and friction, and the decline, that all wells have in
common.

A first pass takes the ensemble as Gaussian. It finds each well's events, and then the shared terms and the
hyperparameters' prior from all the wells together. The second pass forms each well's mixture.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import softmax

from advisor.field.value import Array, Mask
from advisor.model.events import Explanation, find_events
from advisor.model.hyperparameters import Hyperparameters
from advisor.model.kernels import ShapeKernel, drift_kernels
from advisor.model.measurements import Measurements
from advisor.model.prior import Prior
from advisor.optimize.regression import Regression, pooled_posterior

# The prior deviations of the shared terms: three as shares of the kernel's trends, and the decline in a year.
_SHARED_ERRORS = np.array([0.7, 0.7, 0.7, 0.15])
# A curve with less than this share of the ensemble's oil counts as dead.
_DEAD = 0.03
# The mixture keeps the most probable points of the grid of hyperparameters.
_MOST_HYPERPARAMETERS = 12
# After a lasting change, the shape before it differs by this multiple of the change in log oil.
_SHAPE_AFTER_CHANGE = 2.0


@dataclass(frozen=True)
class Posterior:
    # Today's curve at the rates asked for: its mean and covariance, and the chance that the well is dead.
    oil: Array
    covariance: Array
    chance_of_death: Array
    # Of each curve of the prior.
    chances: Array
    # For each row of the measurements: what the model makes of it, and the part of that due to its age.
    fitted: Array
    log_level: Array
    outliers: Mask
    # The first row after each lasting change.
    changes: tuple[int, ...]
    noise: float


class WellFit:
    """Building it runs the first pass."""

    def __init__(self, prior: Prior, measured: Measurements, rates: Array, grid: Hyperparameters) -> None:
        self._prior, self._measured, self._grid = prior, measured, grid
        # The points are today's curve at `rates`, then those of the measurements.
        self._today, self._past = slice(len(rates)), slice(len(rates), None)
        points, ages, operator = np.append(rates, measured.rates), measured.age_years, measured.operator
        oil = prior.oil(points)
        floor = _DEAD * prior.usual_oil or 1e-300
        self._is_dead, self._log_oil = oil < floor, np.log(np.maximum(oil, floor))
        self._residuals = measured.values - self._log_oil[:, self._past] @ operator.T

        kernel = ShapeKernel(points, prior.usual_rate, prior.top_rate)
        self._shapes = kernel.at(grid.shape_error) + prior.level_error**2
        self._unit_shape = kernel.at(1.0)[self._past, self._past]
        levels, paces = drift_kernels(ages, grid.drift)
        self._drifts = levels + paces * self._unit_shape
        self._shared = np.column_stack([kernel.trends, np.append(0 * rates, ages)])

        mean = prior.chances @ self._residuals
        spread = (self._residuals - mean).T * prior.chances @ (self._residuals - mean)
        signal = operator @ (self._shapes[:, None, self._past, self._past] + self._drifts) @ operator.T
        regression = Regression((signal + spread + measured.covariance)[:, :, None], measured.noise_scale)
        whitener = regression.whitener(grid.noise).reshape(-1, len(mean), len(mean))
        precision, evidence = (
            whitener.mT @ whitener,
            regression.log_evidence(mean[:, None], grid.noise).ravel(),
        )
        found = find_events(Explanation(precision, precision @ mean, evidence), measured, grid.log_prior)
        self._events = sorted(found.events)
        self._event_sizes = found.weights @ measured.effects[:, self._events]
        # The log evidence is quadratic in the shared terms.
        shared = operator @ self._shared[self._past]
        self.log_evidence = found.log_evidence
        self.gradient, self.curvature = found.weights @ shared, shared.T @ found.precision @ shared

    def posterior(
        self, chances: Array, log_prior: Array, shared: Array, shared_covariance: Array
    ) -> Posterior:
        """`chances` is the first pass's posterior on the grid."""
        measured, today, past, operator = self._measured, self._today, self._past, self._measured.operator
        kept = np.argsort(-chances, kind="stable")[:_MOST_HYPERPARAMETERS]
        shape, drift, noise = np.unravel_index(kept, self._grid.shape)
        rows, effects = measured.event_rows[self._events], measured.effects[:, self._events]
        jumps = effects[:, rows < 0]
        # Rows of tests are points of their own, so a jump's column marks the points before it.
        before = np.abs(operator.T @ jumps) * _SHAPE_AFTER_CHANGE * (chances @ self._event_sizes)[rows < 0]
        common = self._shared @ shared_covariance @ self._shared.T
        covariance = self._shapes[shape] + common
        drifts = self._drifts[drift] + before @ before.T * self._unit_shape
        covariance[:, past, past] += drifts
        explained = operator @ covariance[:, past, past] @ operator.T + jumps @ jumps.T
        errors = measured.covariance + effects[:, rows >= 0] @ effects[:, rows >= 0].T
        whitener = Regression(explained + errors, measured.noise_scale).whitener(self._grid.noise[noise])

        offset = self._shared @ shared
        residuals = self._residuals - operator @ offset[past]
        # (hyperparameters, curves, rows)
        whitened = residuals @ whitener.mT
        evidence = np.linalg.slogdet(whitener)[1][:, None] - (whitened**2).sum(axis=2) / 2
        weights = softmax(evidence + log_prior[kept, None] + np.log(self._prior.chances))
        cross = whitener @ operator @ covariance[:, past, today]
        curves = np.exp(np.minimum(self._log_oil[:, today] + offset[today] + whitened @ cross, 60.0))
        curves = (curves * ~self._is_dead[:, today]).reshape(weights.size, -1)
        oil, of_grid, of_curves = weights.ravel() @ curves, weights.sum(axis=1), weights.sum(axis=0)
        within = np.tensordot(of_grid, covariance[:, today, today] - cross.mT @ cross, axes=1)
        between = (curves - oil).T * weights.ravel() @ (curves - oil)

        solved = np.einsum("hk,hkr->hr", weights, whitened)[:, None] @ whitener
        aged = operator @ drifts @ operator.T + jumps @ jumps.T
        return Posterior(
            oil=oil,
            covariance=between + within * np.outer(oil, oil),
            chance_of_death=of_curves @ self._is_dead[:, today],
            chances=of_curves,
            fitted=measured.values - of_curves @ residuals + (solved @ explained).sum(axis=(0, 1)),
            log_level=(solved @ aged).sum(axis=(0, 1)) + shared[-1] * operator @ measured.age_years,
            outliers=np.isin(np.arange(len(measured)), rows),
            changes=tuple(sorted(set((-1 - rows[rows < 0]).tolist()))),
            noise=float(np.exp(of_grid @ np.log(self._grid.noise[noise]))),
        )

    def alone(self) -> Posterior:
        """With nothing learnt from other wells."""
        log_prior, nothing = self._grid.log_prior, np.zeros(len(_SHARED_ERRORS))
        return self.posterior(softmax(self.log_evidence + log_prior), log_prior, nothing, np.diag(nothing))


def fit_together(fits: Sequence[WellFit], grid: Hyperparameters) -> list[Posterior]:
    """By expectation-maximisation. The shared terms are the fixed effects of a linear mixed model."""
    if not fits:
        return []
    plain, gradients, curvatures = (
        np.array(part)
        for part in zip(*((one.log_evidence, one.gradient, one.curvature) for one in fits), strict=True)
    )
    shared = np.zeros(len(_SHARED_ERRORS))
    for _ in range(3):
        evidence = plain + gradients @ shared - curvatures @ shared @ shared / 2
        chances, log_prior = pooled_posterior(evidence.reshape(-1, *grid.shape), grid.priors)
        chances = chances.reshape(len(fits), -1)
        covariance = np.linalg.inv(np.tensordot(chances, curvatures) + np.diag(_SHARED_ERRORS**-2))
        shared = covariance @ np.tensordot(chances, gradients)
    return [
        fit.posterior(own, log_prior.ravel(), shared, covariance)
        for fit, own in zip(fits, chances, strict=True)
    ]
