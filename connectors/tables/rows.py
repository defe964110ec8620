"""Cells, rows and sheets, and the limits on their size."""

import pickle
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime, time, timedelta
from itertools import islice
from typing import NamedTuple

from connectors.tables.errors import TableError

MAX_FILE_BYTES = 50_000_000
MAX_UNPACKED_BYTES = 300_000_000
MAX_ROWS = 500_000
# With the empty ones: twice the height of a spreadsheet, which may be saved whole and double-spaced.
MAX_LINES = 2_200_000
MAX_COLUMNS = 1000
MAX_CELLS = 10_000_000
# Title rows, headings and the like do not count against MAX_ROWS.
HEADING_WITHIN_ROWS = 100


@dataclass(frozen=True)
class Percentage:
    """A workbook's cell that holds 0.125 and shows 12.5%."""

    points: float

    def __str__(self) -> str:
        return f"{self.points:g}%"


# Text is stripped, and an empty cell is "".
Cell = str | float | bool | Percentage | datetime | date | time | timedelta


class Row(NamedTuple):
    # As an editor or a spreadsheet counts them.
    number: int
    # Without the empty ones at its end.
    cells: list[Cell]
    # In a text file, the number of cells with those empty ones.
    width: int = 0

    def at(self, column: int) -> Cell:
        return self.cells[column] if column < len(self.cells) else ""


class PackedRows:
    """A workbook's rows in a fifth of the memory that they take as objects."""

    def __init__(self, rows: Iterator[Row]) -> None:
        self._packs = [pickle.dumps(pack) for pack in iter(lambda: list(islice(rows, 200)), [])]

    def __iter__(self) -> Iterator[Row]:
        for pack in self._packs:
            yield from pickle.loads(pack)


@dataclass(frozen=True)
class Sheet:
    """Empty rows are left out."""

    rows: Iterable[Row]
    name: str = ""
    hidden: bool = False
    # Whether a percentage can be told from the plain number behind it.
    shows_percentages: bool = True
    day_zero: date = date(1899, 12, 30)
    hidden_rows: Sequence[int] = ()
    # For each cell that is merged to the right, by its row's number and its column: the last column.
    merged_across: Mapping[tuple[int, int], int] = field(default_factory=dict)


def as_text(cell: Cell) -> str:
    """A spreadsheet stores the name 12 as 12.0."""
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)


def is_fraction(cell: Cell) -> bool:
    """As a name it has lost its zeros: to a workbook, wells 3.1 and 3.10 are one number."""
    return isinstance(cell, float) and not cell.is_integer()


def check_extent(rows: int, columns: int = 0, cells: int = 0) -> None:
    if rows > MAX_ROWS + HEADING_WITHIN_ROWS:
        raise TableError(f"it has more than the limit of {MAX_ROWS:,} rows: split it")
    if columns > MAX_COLUMNS:
        raise TableError(f"it has more than the limit of {MAX_COLUMNS:,} columns")
    if cells > MAX_CELLS:
        raise TableError(f"it has more than the limit of {MAX_CELLS:,} cells: split it")
