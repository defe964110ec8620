"""A lift table: the pressure at the inlet of a well or pipe, by its flow and the pressure at its outlet."""

import base64
import math
from typing import Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

from advisor.field.units import UnitSystem
from advisor.field.value import Array, Value

# Seven digits, which is more than exporters write.
_STORED_AS = np.dtype("<f4")


class LiftTableFile(Value):
    """Where the settings find a table."""

    # As written, from the settings' folder.
    file: str = Field(min_length=1, max_length=1000)
    # None is the file's only table.
    number: int | None = Field(default=None, strict=True, ge=1)
    # Needed if the table's header names none.
    units: UnitSystem | None = None

    @property
    def key(self) -> str:
        """Of its content in `Settings.lift_tables`."""
        return f"{self.file}|{self.number or ''}|{self.units or ''}"


class LiftTable(Value):
    """In the field's units, with gas ratios in Mscf/STB where those are field units."""

    # For messages, as "table 1 of w3.ecl".
    name: str
    datum: float
    rate_type: Literal["OIL", "LIQ", "GAS"]
    water_type: Literal["WCT", "WOR", "WGR"]
    gas_type: Literal["GOR", "GLR", "OGR"]
    # None if the table has no lift axis.
    lift_type: Literal["GRAT", "IGLR", "TGLR"] | None
    # Rate, outlet pressure, water, gas and lift.
    axes: tuple[tuple[float, ...], ...] = Field(min_length=5, max_length=5)
    # Made by `packed`.
    packed_pressures: str = Field(repr=False)

    @property
    def types(self) -> tuple[str, ...]:
        """Of the five axes."""
        return self.rate_type, "THP", self.water_type, self.gas_type, self.lift_type or "GRAT"

    @property
    def pressures(self) -> NDArray[np.float32]:
        """One dimension an axis. A point at which the exporter failed is NaN."""
        flat = np.frombuffer(base64.b64decode(self.packed_pressures), _STORED_AS)
        return flat.reshape([len(axis) for axis in self.axes])

    @model_validator(mode="after")
    def _check_size(self) -> Self:
        size = math.prod(map(len, self.axes)) * _STORED_AS.itemsize
        if not size or len(self.packed_pressures) != 4 * math.ceil(size / 3):
            raise ValueError("the pressures do not fit the axes")
        return self


def packed(pressures: Array) -> str:
    """A table travels with the settings as JSON, where a list of numbers would be large and slow."""
    return base64.b64encode(pressures.astype(_STORED_AS).tobytes()).decode()
