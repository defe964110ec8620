"""The Bayesian fit of one well:  oil = level(time) * (scale * start(rate) + spline(rate)) + noise.

The level is 1 today. It declines steadily, wanders and may jump; the shape wanders too, so old tests
count for less. The product is linearised about the pass before, which leaves a Gaussian linear model.
"""

from dataclasses import dataclass
from statistics import median

import numpy as np
from numpy.typing import NDArray

from advisor.calibrate import spline
from advisor.calibrate.curve_set import AnyCurve, continued_oil
from advisor.calibrate.events import Candidates, Evidence, candidates, find_events
from advisor.calibrate.habits import LEANINGS, Habits, Testimony, normalised
from advisor.calibrate.series import Series
from advisor.field.value import Array

_SCALE_ERROR = 0.3
_MAX_PASSES = 6


@dataclass(frozen=True)
class Posterior:
    weights: Array
    covariance: Array
    # At each test: today's curve, and the well's level then.
    curve: Array
    level: Array
    outliers: NDArray[np.bool_]
    # The first test after each lasting change.
    changes: tuple[int, ...]
    noise: float
    testimony: Testimony

    @property
    def fitted(self) -> Array:
        return np.maximum(self.curve, 0.0) * self.level


class Regression:
    """Needs at least one test with oil. `peers` is the mean shape of the field's starting curves."""

    def __init__(self, series: Series, start: AnyCurve, top_rate: float, peers: Array | None = None) -> None:
        self.series, self.start, self.top_rate = series, start, top_rate
        self.design = self.design_at(series.lift_gas)
        flowing = np.flatnonzero(series.oil > 0)[-9:]
        self.typical_oil = float(median(series.oil[flowing]))
        self.typical_rate = float(median(series.lift_gas[flowing]))
        self.scale = _rough_scale(series.oil[flowing], self.design[flowing, 0])
        # Where tests lie near kick-off, errors of shape are still of the size of the well's full flow.
        self._size = max(self.typical_oil, 0.5 * float(np.sort(series.oil)[(len(series) - 1) * 4 // 5]))
        self._trends = spline.shape_trends(min(self.typical_rate / top_rate, 1.0))
        # What each leaning of the field does to the weights.
        self._leanings = np.zeros((1 + spline.SIZE, LEANINGS))
        self._leanings[1:, 1:-1] = self._size * self._trends[:, 1:]
        if peers is not None:
            self._leanings[:, 0] = self._towards(peers)
        unit = self.prior_covariances(np.ones(1))[0, 1:, 1:]
        self._unit_shape_error = self.design[:, 1:] @ unit @ self.design[:, 1:].T

    def _towards(self, peers: Array) -> Array:
        """The change of weights that swaps the starting shape for the peers', at the same oil."""
        design = self.design_at(np.array([self.typical_rate, 0.05 * self.top_rate]))
        weights = spline.weights_of(peers)
        theirs = design[0, 1:] @ weights
        # A well that needs kick-off is not like the others.
        if design[:, 0].min() <= 0 or theirs < 0.2:
            return np.zeros(1 + spline.SIZE)
        return np.asarray(self.scale * np.append(-1.0, weights * design[0, 0] / theirs))

    def design_at(self, rates: Array) -> Array:
        return spline.design(continued_oil(self.start, rates), rates / self.top_rate)

    def prior_covariances(self, shape_errors: Array) -> Array:
        covariances = self._size**2 * spline.shape_covariances(self._trends, shape_errors)
        covariances[:, 0, 0] = (_SCALE_ERROR * self.scale) ** 2 * np.maximum(shape_errors / 2, 1) ** 2
        return covariances

    def solve(self, habits: Habits, about: Posterior | None = None, settled: float = 0.1) -> Posterior:
        """Fit again and again, until the level at every test moves by less than `settled`."""
        for _ in range(_MAX_PASSES):
            before = 1.0 if about is None else about.level
            about = self.refine(habits, about)
            if np.abs(np.log(about.level / before)).max() < settled:
                break
        assert about is not None
        return about

    def refine(self, habits: Habits, about: Posterior | None) -> Posterior:
        series, prior = self.series, self._leanings @ habits.leanings
        prior[0] += self.scale
        level = np.ones(len(series)) if about is None else about.level
        today = series.oil / level
        oil = np.maximum(today if about is None else about.curve, 0.02 * self._size)
        priors = self.prior_covariances(habits.shape_error)
        priors += self._leanings @ habits.leanings_covariance @ self._leanings.T
        declined = habits.leanings[-1] * series.age_years
        drifts = np.array([_level_drift(series.age_years, *pace[:2]) for pace in habits.drift])
        drifts += _level_drift(series.age_years, np.sqrt(habits.leanings_covariance[-1, -1]), 0.0)
        drifts *= np.outer(oil, oil)
        shapes = self.design @ priors @ self.design.T
        signal = shapes[:, None] + drifts + self._shape_drift(habits, about)
        noise_scale = np.hypot(oil, 0.15 * self._size) / series.counts**0.25
        departure = today + oil * (np.log(level) - declined) - self.design @ prior
        plain = _evidence(signal, noise_scale, habits.noise, departure)
        options = candidates(series, oil, np.maximum(np.maximum(today, oil), self.typical_oil))
        found = find_events(plain, options, habits.log_prior())

        chances = normalised(found.log_likelihood + habits.log_prior()).reshape(habits.grid_shape())
        pull = found.pull.reshape(*chances.shape, -1)
        weights, covariance = self._weights(priors, chances, found)
        weights += prior
        outliers, changes, jumps = _read_events(options, found)
        pull_by_drift = np.einsum("sdn,sdnt->dt", chances, pull)
        shift = np.einsum("dut,dt->u", drifts, pull_by_drift) + jumps @ (pull_by_drift.sum(axis=0) @ jumps)
        move = shift / oil + declined - np.log(level)
        leanings = self.design @ self._leanings
        leanings[:, -1] = oil * series.age_years
        return Posterior(
            weights=weights,
            covariance=covariance,
            curve=self.design @ weights,
            level=level * np.where(move > 0, 1 + np.abs(move), 1 / (1 + np.abs(move))),
            outliers=outliers,
            changes=changes,
            noise=float(np.exp(chances.sum(axis=(0, 1)) @ np.log(habits.noise))),
            testimony=Testimony(
                found.log_likelihood, found.pull @ leanings, leanings.T @ found.precision @ leanings
            ),
        )

    def _shape_drift(self, habits: Habits, about: Posterior | None) -> Array:
        """For each pace of drift, the covariance of the shape's departure from today's at the tests."""
        age = self.series.age_years
        wander = habits.drift[:, 2, None, None] ** 2 * np.minimum.outer(age, age)
        for first in () if about is None else about.changes:
            assert about is not None
            wander[:, :first, :first] += (2 * np.log(about.level[first] / about.level[first - 1])) ** 2
        return np.asarray(wander * self._unit_shape_error)

    def _weights(self, priors: Array, chances: Array, found: Evidence) -> tuple[Array, Array]:
        """The mean and covariance of the mixture over the habits."""
        shapes, tests = len(priors), len(self.series)
        chances = chances.reshape(shapes, -1)
        cross = self.design @ priors
        means = found.pull.reshape(shapes, -1, tests) @ cross
        mean = np.einsum("sh,shk->k", chances, means)
        precision = np.einsum("sh,shtu->stu", chances, found.precision.reshape(shapes, -1, tests, tests))
        within = chances.sum(axis=1)[:, None, None] * priors - cross.mT @ precision @ cross
        between = ((means - mean) * np.sqrt(chances)[:, :, None]).reshape(-1, len(mean))
        return mean, within.sum(axis=0) + between.T @ between


def _rough_scale(oil: Array, start_oil: Array) -> float:
    known = start_oil > 0.1 * np.abs(start_oil).max()
    if not known.any():
        return 1.0
    ratios = np.log(oil[known] / start_oil[known])
    # Too few tests cannot outvote a slipped decimal, so the starting model gets a vote.
    return float(np.exp(median(np.append(ratios, 0.0) if len(oil) <= 2 else ratios)))


def _level_drift(age_years: Array, decline: float, wander: float) -> Array:
    return decline**2 * np.outer(age_years, age_years) + wander**2 * np.minimum.outer(age_years, age_years)


def _evidence(signal: Array, noise_scale: Array, noise: Array, departure: Array) -> Evidence:
    """One eigendecomposition of each signal covariance serves every level of noise."""
    tests = len(departure)
    values, vectors = np.linalg.eigh(signal.reshape(-1, tests, tests) / np.outer(noise_scale, noise_scale))
    vectors = (vectors / noise_scale[:, None])[:, None]
    variances = np.maximum(values, 0.0)[:, None, :] + noise[:, None] ** 2
    precision = ((vectors / variances[:, :, None, :]) @ vectors.mT).reshape(-1, tests, tests)
    pull = precision @ departure
    return Evidence(precision, pull, -(pull @ departure + np.log(variances).sum(axis=-1).ravel()) / 2)


def _read_events(options: Candidates, found: Evidence) -> tuple[NDArray[np.bool_], tuple[int, ...], Array]:
    events = np.array(sorted(found.events), dtype=np.intp)
    changes = events[options.is_change[events]]
    outliers = np.zeros(len(options.effects), dtype=bool)
    outliers[options.tests[events[~options.is_change[events]]]] = True
    return outliers, tuple(sorted(set(options.tests[changes].tolist()))), options.effects[:, changes]
