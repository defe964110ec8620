"""How noisy tests are, how wrong starting curves are and how fast wells change.

None is known beforehand, so each fit is made for a grid of them and averaged by the evidence.
A few tests say little about these, but a whole field says much. It also shows its leanings:
what its starting curves get wrong in common, and how fast its wells decline on average.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from advisor.field.value import Array

# How many wells' worth of evidence the default beliefs count for.
_DEFAULT_WEIGHT = 3.0

# How far each leaning may lie from 0: the pull of a curve towards its peers' shape, the shared
# errors of slope, bend and friction, and the yearly decline.
_LEANING_ERRORS = np.array([0.4, 0.7, 0.7, 0.7, 0.15])
LEANINGS = len(_LEANING_ERRORS)


@dataclass(frozen=True)
class Testimony:
    """One well's log likelihood at each point of the grid, which is quadratic in the leanings."""

    log_likelihood: Array
    gradient: Array
    curvature: Array


@dataclass(frozen=True)
class Habits:
    # A test's standard error, as a share of its oil.
    noise: Array
    # See spline.shape_covariances.
    shape_error: Array
    # A row for each pace of change, as standard deviations over a year: steady decline,
    # random walk of the level, and random walk of the shape in units of shape error.
    drift: Array
    # The chance of each shape error, drift and noise.
    chances: tuple[Array, Array, Array]
    leanings: Array = field(default_factory=lambda: np.zeros(LEANINGS))
    leanings_covariance: Array = field(default_factory=lambda: np.zeros((LEANINGS, LEANINGS)))

    def log_prior(self) -> Array:
        shape, drift, noise = (np.log(chance) for chance in self.chances)
        return np.asarray((shape[:, None, None] + drift[:, None] + noise).ravel())

    def grid_shape(self) -> tuple[int, int, int]:
        return len(self.shape_error), len(self.drift), len(self.noise)

    def learnt_from(self, wells: Sequence[Testimony]) -> "Habits":
        """The chances and leanings that best explain many wells' tests, by expectation-maximisation."""
        if not wells:
            return self
        plain = np.array([well.log_likelihood for well in wells])
        gradients = np.array([well.gradient for well in wells])
        curvatures = np.array([well.curvature.reshape(len(well.curvature), -1) for well in wells])
        habits = self
        for _ in range(15):
            lean = habits.leanings
            likelihood = plain + gradients @ lean - curvatures @ np.outer(lean, lean).ravel() / 2
            shares = normalised(likelihood + habits.log_prior())
            counts = shares.sum(axis=0).reshape(self.grid_shape())
            shape, drift, noise = (
                (counts.sum(axis=others) + _DEFAULT_WEIGHT * default) / (len(wells) + _DEFAULT_WEIGHT)
                for others, default in zip([(1, 2), (0, 2), (0, 1)], self.chances, strict=True)
            )
            curvature = np.tensordot(shares, curvatures, 2).reshape(LEANINGS, LEANINGS)
            covariance = np.linalg.inv(curvature + np.diag(_LEANING_ERRORS**-2))
            lean = covariance @ np.tensordot(shares, gradients, 2)
            lean[0] = np.clip(lean[0], 0.0, 0.9)
            habits = replace(
                self, chances=(shape, drift, noise), leanings=lean, leanings_covariance=covariance
            )
        return habits


def normalised(log_weights: Array) -> Array:
    weights = np.exp(log_weights - log_weights.max(axis=-1, keepdims=True))
    return np.asarray(weights / weights.sum(axis=-1, keepdims=True))


FITTING = Habits(
    noise=np.array([0.002, 0.007, 0.014, 0.024, 0.042, 0.08, 0.16, 0.35]),
    shape_error=np.array([0.1, 0.4, 1.0, 2.2, 5.0]),
    drift=np.array([[0.02, 0.005, 0.02], [0.2, 0.04, 0.15], [0.5, 0.3, 0.5]]),
    chances=(
        np.array([0.08, 0.22, 0.4, 0.24, 0.06]),
        np.array([0.3, 0.55, 0.15]),
        np.array([0.02, 0.08, 0.2, 0.3, 0.25, 0.11, 0.03, 0.01]),
    ),
)
# A borrowed shape is never nearly right by design.
BORROWING = replace(FITTING, chances=(np.array([0.005, 0.095, 0.45, 0.35, 0.1]), *FITTING.chances[1:]))
# Screening needs speed, and would rather keep a doubtful test than lose a good one.
SCREENING = Habits(
    noise=np.array([0.015, 0.03, 0.06, 0.12, 0.25]),
    shape_error=np.array([0.7, 2.0, 5.0]),
    drift=np.array([[0.2, 0.04, 0.15], [0.5, 0.3, 0.5]]),
    chances=(np.array([0.5, 0.4, 0.1]), np.array([0.8, 0.2]), np.array([0.3, 0.4, 0.22, 0.06, 0.02])),
)
