"""Performance curves: the oil a well gives for its lift gas."""

from itertools import pairwise
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Discriminator, Field, Tag, model_validator
from scipy.interpolate import PchipInterpolator

from advisor.field.value import Array, NonNegative, Number, Value


class FormulaCurve(Value):
    """Oil = c1 + c2 q + c3 q^2 + c4 ln(q + 1), never below 0."""

    c1: Number
    c2: Number
    c3: Number
    c4: Number

    def oil_at(self, lift_gas: Array) -> Array:
        oil = self.c1 + self.c2 * lift_gas + self.c3 * lift_gas**2 + self.c4 * np.log1p(lift_gas)
        return np.maximum(oil, 0.0)


class TableCurve(Value):
    """No oil below the first point; the last point's oil beyond the last."""

    lift_gas: tuple[NonNegative, ...] = Field(min_length=2, max_length=1000)
    oil: tuple[NonNegative, ...]
    interpolation: Literal["pchip", "linear"] = "pchip"

    @model_validator(mode="after")
    def _check_points(self) -> Self:
        if len(self.oil) != len(self.lift_gas):
            raise ValueError(f"lift_gas has {len(self.lift_gas)} points but oil has {len(self.oil)}")
        if any(later <= earlier for earlier, later in pairwise(self.lift_gas)):
            raise ValueError("lift_gas must rise from each point to the next")
        return self

    def oil_at(self, lift_gas: Array) -> Array:
        within = np.minimum(lift_gas, self.lift_gas[-1])
        if self.interpolation == "linear":
            oil = np.interp(within, self.lift_gas, self.oil)
        else:
            oil = PchipInterpolator(self.lift_gas, self.oil)(within)
        return np.where(lift_gas < self.lift_gas[0], 0.0, np.maximum(oil, 0.0))


def _form(curve: Any) -> str:
    keys = curve if isinstance(curve, dict) else getattr(curve, "__dict__", {})
    return "<table>" if "lift_gas" in keys or "oil" in keys else "<formula>"


# Tags in angle brackets are no part of a key path: the settings' error report leaves them out.
Curve = Annotated[
    Annotated[FormulaCurve, Tag("<formula>")] | Annotated[TableCurve, Tag("<table>")], Discriminator(_form)
]
