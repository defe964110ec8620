"""The form in which every kind of evidence enters the regression.

Each row measures a linear function of a well's log oil at some rates and ages:

    values = operator · log oil + error.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag

from advisor.field.value import Array, Indices


@dataclass(frozen=True)
class Measurements:
    # (points,)
    rates: Array
    age_years: Array
    # (rows, points), and (rows,)
    operator: Array
    values: Array
    # The error of each row: a multiple of the well's test noise, plus a known (rows, rows) covariance.
    noise_scale: Array
    covariance: Array
    # Each event that may have happened adds a normal multiple of one column of (rows, events) to the values.
    effects: Array
    log_odds: Array
    # The row that is an outlier, or else -1 minus the first row after a lasting change.
    event_rows: Indices

    def __len__(self) -> int:
        return len(self.values)

    def __add__(self, other: "Measurements") -> "Measurements":
        shifted = other.event_rows + np.where(other.event_rows < 0, -len(self), len(self))
        return Measurements(
            np.append(self.rates, other.rates),
            np.append(self.age_years, other.age_years),
            block_diag(self.operator, other.operator),
            np.append(self.values, other.values),
            np.append(self.noise_scale, other.noise_scale),
            block_diag(self.covariance, other.covariance),
            block_diag(self.effects, other.effects),
            np.append(self.log_odds, other.log_odds),
            np.append(self.event_rows, shifted),
        )
