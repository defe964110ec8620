"""A gauge's noise: white, plus a random walk, plus a disturbance that dies away.

    y[i] = e[i] + m[i] + x[i],    m[i] = m[i-1] + w[i],   x[i] = f[i] x[i-1] + v[i],   f[i] = exp(-dt[i] / T)

with var(e) = 1, var(w) = walk dt and var(v) = disturbance (1 - f^2): a local level plus a first-order
autoregression (Harvey, Forecasting, Structural Time Series Models and the Kalman Filter, 1989).
Differences d[i] = y[i] - y[i-1] remove the gauge's offset. With c[i] = f[i-1] (1 - f[i]) / (1 - f[i-1]),

    z[i] = d[i] - c[i] d[i-1]
         = e[i] - (1 + c[i]) e[i-1] + c[i] e[i-2] + w[i] - c[i] w[i-1] + v[i] + (f[i] - 1 - c[i]) v[i-1]

has a covariance of five diagonals, whatever the gaps between rows. Its Cholesky factor does the work of a
Kalman filter in one call of LAPACK (after Ansley, Biometrika 66, 1979).

A row is a mean, and the mean of a random walk is smoother than the walk (Working, Econometrica 28, 1960).
That is the same as taking walk / 6 from var(e), even to below 0.
"""

import numpy as np
from scipy.linalg import cholesky_banded
from scipy.linalg.lapack import dtbtrs

from advisor.field.value import Array, Indices, Mask
from advisor.gauges.jumps import FREE_JUMP_VARIANCE


class GaugeNoise:
    """Variances are in units of the white noise's, and times in rows."""

    def __init__(
        self, rows: Indices, jumps: Mask, walk: float, disturbance: float, decay_time: float
    ) -> None:
        gaps = np.diff(rows)
        lost = -np.expm1(-gaps / decay_time)
        self._c = c = np.concatenate(([0.0], (1 - lost[:-1]) * lost[1:] / lost[:-1]))
        w = walk * gaps + FREE_JUMP_VARIANCE * jumps
        v = disturbance * lost * (2 - lost)
        carried = -lost - c
        earlier_w, earlier_v = np.append(0.0, w[:-1]), np.append(disturbance, v[:-1])
        bands = np.zeros((3, len(gaps)))
        e = 1 - walk / 6
        bands[0] = e * (1 + (1 + c) ** 2 + c**2) + w + c**2 * earlier_w + v + carried**2 * earlier_v
        bands[1, :-1] = -e * (1 + 2 * c[1:] + c[1:] * c[:-1]) - c[1:] * w[:-1] + carried[1:] * v[:-1]
        bands[2, :-2] = e * c[2:]
        self._factor = cholesky_banded(bands, lower=True, check_finite=False)
        self.log_determinant = float(
            2 * np.log(self._factor[0]).sum() - jumps.sum() * np.log(FREE_JUMP_VARIANCE)
        )

    def whiten(self, differences: Array) -> Array:
        """Columns of differences, turned so that their noise is independent with variance 1."""
        z = np.array(differences, order="F")
        z[1:] -= self._c[1:, None] * differences[:-1]
        whitened: Array = dtbtrs(self._factor, z, uplo="L", overwrite_b=True)[0]
        return whitened
