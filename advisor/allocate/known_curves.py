"""The wells' curves as far as they are known, which the trust region need not learn again."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from advisor.allocate.problem import LIFT_GAS
from advisor.field.value import Array


@dataclass(frozen=True)
class KnownCurves:
    """A well with no curve has zeros."""

    # (..., wells) rates to (..., wells, streams).
    streams: Callable[[Array], Array]
    # (any, wells)
    corners: Array
    # The rate below which each well gives nothing.
    kick_offs: Array
    # How far each may be from the simulator, as a share of the flows: 0 if it is the simulator, 1 if unknown.
    errors: Array

    @property
    def exact(self) -> bool:
        return not self.errors.any()

    @classmethod
    def none(cls, wells: int) -> "KnownCurves":
        def lift_gas_alone(rates: Array) -> Array:
            return np.asarray(rates[..., None] * np.eye(4)[LIFT_GAS])

        return cls(lift_gas_alone, np.zeros((0, wells)), np.zeros(wells), np.ones(wells))
