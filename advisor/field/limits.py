"""Upper limits on the flows of the field or of a group of wells."""

from enum import StrEnum

from advisor.field.units import Quantity
from advisor.field.value import Value


class Stream(StrEnum):
    LIFT_GAS = "lift_gas"
    WATER = "water"
    LIQUID = "liquid"
    TOTAL_GAS = "total_gas"

    @property
    def quantity(self) -> Quantity:
        return Quantity.GAS_RATE if self in (Stream.LIFT_GAS, Stream.TOTAL_GAS) else Quantity.LIQUID_RATE


class Limit(Value):
    """Named "lift_gas" for the field and "compressor-a.lift_gas" for a group."""

    name: str
    stream: Stream
    limit: float
    # None is the whole field.
    wells: tuple[str, ...] | None = None
    # How far a limit that is read from a tag may wander without anything having changed.
    scatter: float = 0.0

    def covers(self, well: str) -> bool:
        return self.wells is None or well in self.wells
