"""Generalised least squares for a gauge whose noise and settling time are not known.

    y = X(tau) b + noise(theta),    b ~ N(prior mean, prior sd^2)

theta (noise.py) and the settling time tau maximise the restricted likelihood (Patterson and Thompson,
Biometrika 58, 1971) times a weak prior. With whitened residuals r, n degrees of freedom, the noise's
covariance C and G = X' C^-1 X, that is to minimise the sum of squares of

    r exp((log det C + log det G - log det G0) / 2n)

which Gauss-Newton does in a few steps. G0 is G under the first guess of the noise: without it, a gauge that
shows nothing would favour whichever tau makes the columns smallest.
theta and tau stay in doubt, the more so in a short record. So the covariance of b is averaged over cubature
points of their posterior (Arasaratnam and Haykin, IEEE Transactions on Automatic Control 54, 2009).
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from advisor.field.value import Array, Indices, Mask
from advisor.gauges.jumps import estimate_local_level
from advisor.gauges.noise import GaugeNoise
from advisor.gauges.record import HOUR

# The logarithms of: the walk's and the disturbance's variances, the disturbance's decay time, and tau.
# The variances may be anything. Wells settle with time constants from half an hour to some hours.
_PRIOR_MEAN = np.log([0.02, 0.2, 3 * HOUR, 1.5 * HOUR])
_PRIOR_SD = np.array([3.0, 3.0, 1.0, 0.8])
_LOWEST = np.log([1e-6, 1e-4, 0.5 * HOUR, 0.1 * HOUR])
_HIGHEST = np.log([1e4, 1e4, 48 * HOUR, 24 * HOUR])
_LONGEST_MOVE = 1.5
_MOST_ITERATIONS = 12
# In log likelihood. A smaller gain changes no error by as much as 2%.
_LEAST_GAIN = 0.1
_NUDGE = 1e-2
_TOO_STEEP = 1.5
# Keeps a record without any noise from dividing by 0.
_LEAST_VARIANCE_SHARE = 1e-6


@dataclass(frozen=True)
class GaugeFit:
    coefficients: Array
    covariance: Array
    # In rows.
    settling_time: float
    # The values less what the columns explain.
    residuals: Array
    # One for each row but the first: independent, with variance 1, if the model holds.
    innovations: Array


@dataclass(frozen=True)
class _Solution:
    coefficients: Array
    gram_factor: tuple[Array, bool]
    whitened: Array
    scaled: Array


class GaugeRegression:
    """`columns(tau)` gives X at the rows. `jumps` marks where the level is free to jump."""

    def __init__(
        self,
        rows: Indices,
        values: Array,
        jumps: Mask,
        columns: Callable[[float], Array],
        prior: tuple[Array, Array],
        least_noise: float,
    ) -> None:
        self._rows, self._values, self._jumps, self._columns = rows, values, jumps, columns
        self._prior_mean, self._prior_sd = prior
        self._least_variance = _LEAST_VARIANCE_SHARE * least_noise**2
        self._freedom = max(len(rows) - 1 - int(jumps.sum()) - len(self._prior_mean), 2)
        guess = estimate_local_level(rows, values, jumps, least_noise)
        self._white_variance = guess.white_variance
        walk = np.clip(guess.walk_variance / guess.white_variance, 1e-3, 10)
        self._start = np.array([np.log(walk), *_PRIOR_MEAN[1:]])
        self._first_noise = self._noise(self._start)
        self._by_settling_time: dict[float, tuple[Array, float]] = {}
        self._guessed_precision = guess.white_variance / self._prior_sd**2

    def fit(self) -> GaugeFit:
        theta = self._start
        for iteration in range(_MOST_ITERATIONS):
            here = self._solve(theta)
            variance = self._variance(here.scaled)
            nudged = [self._solve(theta + _NUDGE * unit) for unit in np.eye(len(theta))]
            jacobian = np.array([one.scaled - here.scaled for one in nudged]) / _NUDGE
            information = jacobian @ jacobian.T / variance + np.diag(_PRIOR_SD**-2)
            gradient = jacobian @ here.scaled / variance + (theta - _PRIOR_MEAN) / _PRIOR_SD**2
            better = self._descend(theta, here, -np.linalg.solve(information, gradient), variance)
            white_variance = self._variance(here.whitened)
            # The prior on b is weighed against the noise, so that must have stopped changing too.
            steady = abs(np.log(white_variance / self._white_variance)) < 0.2
            self._white_variance = white_variance
            if (better is None and steady) or iteration == _MOST_ITERATIONS - 1:
                break
            theta = theta if better is None else better
        covariance = self._covariance(theta, here, information, variance)
        settling_time = float(np.exp(theta[3]))
        return GaugeFit(
            coefficients=here.coefficients,
            # As for Student's t: the variance is itself an estimate.
            covariance=covariance * self._freedom / max(self._freedom - 2, 1),
            settling_time=settling_time,
            residuals=self._values - self._columns(settling_time) @ here.coefficients,
            innovations=here.whitened[: len(self._rows) - 1] / np.sqrt(white_variance),
        )

    def _covariance(self, theta: Array, here: _Solution, information: Array, variance: float) -> Array:
        size, identity = len(theta), np.eye(len(here.coefficients))
        axes = np.sqrt(size) * np.linalg.cholesky(np.linalg.inv(information)).T
        lowest_cost, covariance = self._cost(theta, here, variance), np.zeros_like(identity)
        for axis in np.vstack((axes, -axes)):
            point = np.clip(theta + axis, _LOWEST, _HIGHEST)
            one = self._solve(point)
            # The posterior is skewed. Where it falls off faster than a Gaussian, the point moves in.
            if (steepness := (self._cost(point, one, variance) - lowest_cost) / (size / 2)) > _TOO_STEEP:
                one = self._solve(theta + (point - theta) / np.sqrt(steepness))
            shift = one.coefficients - here.coefficients
            covariance += self._variance(one.whitened) * cho_solve(
                one.gram_factor, identity, check_finite=False
            )
            covariance += np.outer(shift, shift)
        return covariance / (2 * size)

    @staticmethod
    def _cost(theta: Array, solution: _Solution, variance: float) -> float:
        """Minus the log posterior."""
        misfit = solution.scaled @ solution.scaled / variance
        return float(misfit + np.sum(((theta - _PRIOR_MEAN) / _PRIOR_SD) ** 2)) / 2

    def _descend(self, theta: Array, here: _Solution, move: Array, variance: float) -> Array | None:
        move = move * min(1.0, _LONGEST_MOVE / max(np.abs(move).max(), 1e-12))
        for share in (1.0, 0.3):
            trial = np.clip(theta + share * move, _LOWEST, _HIGHEST)
            if (
                self._cost(trial, self._solve(trial), variance)
                < self._cost(theta, here, variance) - _LEAST_GAIN
            ):
                return trial
        return None

    def _variance(self, residuals: Array) -> float:
        return max(float(residuals @ residuals) / self._freedom, self._least_variance)

    def _noise(self, theta: Array) -> GaugeNoise:
        return GaugeNoise(self._rows, self._jumps, *np.exp(theta[:3]))

    def _differences(self, log_settling_time: float) -> tuple[Array, float]:
        """Those of X and y side by side, and log det G0."""
        if log_settling_time not in self._by_settling_time:
            columns = self._columns(float(np.exp(log_settling_time)))
            differences = np.diff(np.column_stack((columns, self._values)), axis=0)
            whitened = self._first_noise.whiten(differences[:, :-1])
            gram = whitened.T @ whitened + np.diag(self._guessed_precision)
            if len(self._by_settling_time) > 2:
                del self._by_settling_time[next(iter(self._by_settling_time))]
            self._by_settling_time[log_settling_time] = differences, float(np.linalg.slogdet(gram)[1])
        return self._by_settling_time[log_settling_time]

    def _solve(self, theta: Array) -> _Solution:
        differences, first_log_determinant = self._differences(float(theta[3]))
        noise = self._noise(theta)
        whitened = noise.whiten(differences)
        x, y = whitened[:, :-1], whitened[:, -1]
        precision = self._white_variance / self._prior_sd**2
        gram = x.T @ x
        # The last term keeps columns that are exactly alike from breaking the factorisation.
        factor = cho_factor(gram + np.diag(precision + 1e-12 * np.diag(gram)), check_finite=False)
        coefficients = cho_solve(factor, x.T @ y + precision * self._prior_mean, check_finite=False)
        residuals = np.append(y - x @ coefficients, np.sqrt(precision) * (self._prior_mean - coefficients))
        log_determinants = noise.log_determinant + 2 * np.log(np.diag(factor[0])).sum()
        scale = np.exp((log_determinants - first_log_determinant) / (2 * self._freedom))
        return _Solution(coefficients, factor, residuals, residuals * scale)
