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
from advisor.model.kernels import ShapeKernel, drift_kernel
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
        self._prior, self._measured, self._rates, self._grid = prior, measured, rates, grid
        operator, kernel = measured.operator, ShapeKernel(measured.rates, prior.usual_rate, prior.top_rate)
        residuals = measured.values - self._log_oil(measured.rates)[0] @ operator.T
        mean = prior.chances @ residuals
        spread = (residuals - mean).T * prior.chances @ (residuals - mean)
        drifts = drift_kernel(measured.age_years, grid.drift, kernel.at(1.0))
        signal = (
            operator @ (kernel.at(grid.shape_error)[:, None] + prior.level_error**2 + drifts) @ operator.T
        )
        regression = Regression((signal + spread + measured.covariance)[:, :, None], measured.noise_scale)
        whitener = regression.whitener(grid.noise).reshape(-1, len(mean), len(mean))
        precision = whitener.mT @ whitener
        evidence = regression.log_evidence(mean[:, None], grid.noise).ravel()
        found = find_events(Explanation(precision, precision @ mean, evidence), measured, grid.log_prior)
        self._events = sorted(found.events)
        self._event_sizes = found.weights @ measured.effects[:, self._events]
        # The log evidence is quadratic in the shared terms.
        shared = operator @ np.column_stack([kernel.trends, measured.age_years])
        self.log_evidence = found.log_evidence
        self.gradient, self.curvature = found.weights @ shared, shared.T @ found.precision @ shared

    def _log_oil(self, rates: Array) -> tuple[Array, Mask]:
        """(curves, rates) of the prior, and where each is dead."""
        oil, floor = self._prior.oil(rates), _DEAD * self._prior.usual_oil or 1e-300
        return np.log(np.maximum(oil, floor)), oil < floor

    def posterior(
        self, chances: Array, log_prior: Array, shared: Array, shared_covariance: Array
    ) -> Posterior:
        """`chances` is the first pass's posterior on the grid."""
        prior, measured, operator = self._prior, self._measured, self._measured.operator
        # The points are today's curve at the rates asked for, then those of the measurements.
        today, past = slice(len(self._rates)), slice(len(self._rates), None)
        points = np.append(self._rates, measured.rates)
        kernel, (log_oil, is_dead) = (
            ShapeKernel(points, prior.usual_rate, prior.top_rate),
            self._log_oil(points),
        )
        trends = np.column_stack([kernel.trends, np.append(0 * self._rates, measured.age_years)])
        kept = np.argsort(-chances, kind="stable")[:_MOST_HYPERPARAMETERS]
        shape, drift, noise = np.unravel_index(kept, self._grid.shape)
        rows, effects = measured.event_rows[self._events], measured.effects[:, self._events]
        jumps, unit_shape = effects[:, rows < 0], kernel.at(1.0)[past, past]
        # Rows of tests are points of their own, so a jump's column marks the points before it.
        before = np.abs(operator.T @ jumps) * _SHAPE_AFTER_CHANGE * (chances @ self._event_sizes)[rows < 0]
        drifts = (
            drift_kernel(measured.age_years, self._grid.drift[drift], unit_shape)
            + before @ before.T * unit_shape
        )
        covariance = kernel.at(self._grid.shape_error[shape]) + (
            prior.level_error**2 + trends @ shared_covariance @ trends.T
        )
        covariance[:, past, past] += drifts
        explained = operator @ covariance[:, past, past] @ operator.T + jumps @ jumps.T
        errors = measured.covariance + effects[:, rows >= 0] @ effects[:, rows >= 0].T
        whitener = Regression(explained + errors, measured.noise_scale).whitener(self._grid.noise[noise])

        log_oil += trends @ shared
        residuals = measured.values - log_oil[:, past] @ operator.T
        # (hyperparameters, curves, rows)
        whitened = residuals @ whitener.mT
        evidence = np.linalg.slogdet(whitener)[1][:, None] - (whitened**2).sum(axis=2) / 2
        weights = softmax(evidence + log_prior[kept, None] + np.log(prior.chances))
        cross = whitener @ operator @ covariance[:, past, today]
        curves = np.exp(np.minimum(log_oil[:, today] + whitened @ cross, 60.0))
        curves = (curves * ~is_dead[:, today]).reshape(weights.size, -1)
        oil, of_grid, of_curves = weights.ravel() @ curves, weights.sum(axis=1), weights.sum(axis=0)
        within = np.tensordot(of_grid, covariance[:, today, today] - cross.mT @ cross, axes=1)
        between = (curves - oil).T * weights.ravel() @ (curves - oil)

        solved = np.einsum("hk,hkr->hr", weights, whitened)[:, None] @ whitener
        aged = operator @ drifts @ operator.T + jumps @ jumps.T
        return Posterior(
            oil=oil,
            covariance=between + within * np.outer(oil, oil),
            chance_of_death=of_curves @ is_dead[:, today],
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
