"""A grid of how wrong a prior's shape is, how fast a well changes and how noisy its tests are."""

from dataclasses import dataclass, replace

import numpy as np

from advisor.field.value import Array


@dataclass(frozen=True)
class Hyperparameters:
    # The size a of kernels.py.
    shape_error: Array
    # A row of its decline, walk and pace, each a standard deviation over a year.
    drift: Array
    # A test's standard error, as a share of its oil.
    noise: Array
    # The chance of each value on those three axes.
    priors: tuple[Array, Array, Array]

    @property
    def shape(self) -> tuple[int, int, int]:
        return len(self.shape_error), len(self.drift), len(self.noise)

    @property
    def log_prior(self) -> Array:
        shape_error, drift, noise = np.ix_(*map(np.log, self.priors))
        return np.asarray((shape_error + drift + noise).ravel())


FITTING = Hyperparameters(
    shape_error=np.array([0.1, 0.4, 1.0, 2.2, 5.0]),
    drift=np.array([[0.02, 0.005, 0.02], [0.2, 0.04, 0.15], [0.5, 0.3, 0.5]]),
    noise=np.array([0.002, 0.007, 0.014, 0.024, 0.042, 0.08, 0.16, 0.35]),
    priors=(
        np.array([0.15, 0.35, 0.3, 0.15, 0.05]),
        np.array([0.3, 0.55, 0.15]),
        np.array([0.003, 0.027, 0.15, 0.25, 0.26, 0.24, 0.06, 0.01]),
    ),
)
# Curves from physics already spread as widely as wells do, so less is left for their shape to be wrong by.
FITTING_PHYSICS = replace(FITTING, priors=(np.array([0.25, 0.5, 0.21, 0.035, 0.005]), *FITTING.priors[1:]))
# Screening runs on every cycle and every import, and would rather keep a doubtful test than lose a good one.
SCREENING = Hyperparameters(
    shape_error=np.array([0.7, 2.0, 5.0]),
    drift=np.array([[0.2, 0.04, 0.15], [0.5, 0.3, 0.5]]),
    noise=np.array([0.015, 0.03, 0.06, 0.12, 0.25]),
    priors=(np.array([0.5, 0.4, 0.1]), np.array([0.8, 0.2]), np.array([0.25, 0.3, 0.3, 0.13, 0.02])),
)
