"""Names for the arrays the solvers pass around."""

import numpy as np
from numpy.typing import NDArray

Vector = NDArray[np.float64]
Matrix = NDArray[np.float64]
Mask = NDArray[np.bool_]


def max_norm(values: Vector) -> float:
    return float(np.abs(values).max(initial=0.0))
