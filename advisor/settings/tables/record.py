"""What a table gives."""

from dataclasses import dataclass
from datetime import UTC, datetime
from typing import NamedTuple

# The time of a point of a curve.
UNDATED = datetime.min.replace(tzinfo=UTC)


class Record(NamedTuple):
    """A test, or a point of a curve, in the field's units. It takes a fifth of the memory of a WellTest."""

    row: int
    well: str
    lift_gas: float
    oil: float
    gas: float | None = None
    water: float | None = None
    time: datetime = UNDATED
    duration_h: float | None = None
    steady: bool | None = None
    manifold_pressure: float | None = None


@dataclass(frozen=True)
class ColumnUse:
    figure: str
    heading: str
    # The unit it was taken to be in; for times, the zone of those without an offset.
    unit: str


@dataclass(frozen=True)
class TableRecords:
    # In the file's order.
    records: list[Record]
    columns: list[ColumnUse]
    # Whatever was assumed or left out.
    notes: list[str]
    # Wells whose curve gives only liquid, which their records hold as oil.
    liquid_only: frozenset[str] = frozenset()
