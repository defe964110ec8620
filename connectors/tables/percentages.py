"""Whether a column of shares counts in percent or in fractions of one."""

from collections.abc import Sequence

from connectors.tables.errors import TableError, quoted
from connectors.tables.headings import plain_unit
from connectors.tables.numbers import is_percentage, readings
from connectors.tables.rows import Cell

_PERCENT = ("%", "pct", "percent", "percentage", "%vol", "vol%", "%v/v")
_FRACTION = ("fraction", "frac", "fracao", "v/v", "0-1", "decimal")


def points_per_unit(cells: Sequence[Cell], unit: str | None, *, unit_is_sure: bool) -> float | None:
    """1 or 100, for the cells that carry no percent sign. None if the column may be either.

    In an old workbook a cell that shows 12% reads as 0.12, so a heading's "%" is not sure there.
    """
    spelling = plain_unit(unit) if unit else None
    if spelling in _FRACTION:
        return 100.0
    if spelling is not None and spelling not in _PERCENT:
        raise TableError(f'{quoted(unit)} is neither "%" nor "fraction"')
    largest = max((_magnitude(cell) for cell in cells if not is_percentage(cell)), default=0.0)
    return 1.0 if largest > 1 or largest == 0 or (spelling and unit_is_sure) else None


def _magnitude(cell: Cell) -> float:
    if isinstance(cell, str):
        return min(readings(cell).values(), default=0.0)
    return cell if isinstance(cell, float) else 0.0
