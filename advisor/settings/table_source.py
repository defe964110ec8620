"""The [wells_table] and [curves_table] sections, and what reading either has in common."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from advisor.field.units import Quantity, UnitSystem, convert, is_unit_of
from advisor.field.value import Value
from advisor.settings.errors import Problem
from advisor.settings.types import SettingsPath
from connectors.tables.errors import TableError, quoted
from connectors.tables.headings import plain_unit, rate_units_in, split_heading
from connectors.tables.numbers import DecimalMark, NumberReader, is_missing, number_readers
from connectors.tables.rows import MAX_FILE_BYTES, Cell, Row, as_text
from connectors.tables.table import Table, Vocabulary, is_summary, read_table
from connectors.tables.text import looks_western, read_limited

_REMEDIES = {
    "decimal": 'decimal = "point" or "comma"',
    "encoding": 'encoding, as encoding = "cp1251"',
    "sheet": 'sheet = "NAME"',
}


class TableSource(Value):
    file: SettingsPath
    sheet: str | None = None
    encoding: str | None = None
    decimal: DecimalMark | None = None
    # Headings of columns that are no keys, such as remarks.
    ignore: tuple[str, ...] = ()


@dataclass
class TableReading:
    """One table being read, and what has been found wrong with it."""

    section: str
    source: TableSource
    units: UnitSystem
    problems: list[Problem] = field(default_factory=list)
    _table: Table | None = None

    def notes(self) -> list[str]:
        """What was assumed or left out, but for the other sheets of a workbook."""
        return [note for note in self._table.notes if not note.startswith("Sheet ")] if self._table else []

    def fault(self, error: TableError, row: int = 0, heading: str = "") -> None:
        place = " ".join(filter(None, [self.source.file.name, f"row {row}" if row else ""]))
        place += f", column {heading[:60]}" if heading else ""
        remedy = f"; set {self.section}.{_REMEDIES[error.option]}" if error.option in _REMEDIES else ""
        self.problems.append(Problem((self.section,), f"{place}: {error}{remedy}"))

    def open(self, vocabulary: Vocabulary) -> Table:
        content = read_limited(self.source.file, MAX_FILE_BYTES)
        self._table = read_table(content, vocabulary, sheet=self.source.sheet, encoding=self.source.encoding)
        return self._table

    def keep_records(
        self, table: Table, columns: Mapping[str, int], numeric: list[int]
    ) -> dict[int, NumberReader]:
        """Leaves only the rows of wells, and gives a reader for each numeric column."""

        def is_record(row: Row) -> bool:
            # "#3" with figures is a well. So is a name alone, but not "Total" or a sentence.
            name = as_text(row.at(columns["name"]))
            if name.startswith("#"):
                return any(row.at(column) != "" for column in numeric)
            return name[:1].isalnum() and name.count(" ") < 3 and not is_summary(name)

        table.take_units_row(numeric, is_record)
        table.drop_remarks(is_record)
        misshapen = table.misshapen(max(columns.values()))
        for row, cause in misshapen:
            self.fault(TableError(cause), row.number)
        left_out = {row.number for row, _ in misshapen}
        table.rows = [row for row in table.rows if row.number not in left_out]
        cells = [[row.at(column) for row in table.rows] for column in numeric]
        return dict(zip(numeric, number_readers(cells, table.separator, self.source.decimal), strict=True))

    def conversion(self, table: Table, column: int, quantity: Quantity) -> tuple[float, float]:
        """Scale and offset from the column's unit to the field's."""
        own, stated = self.units.unit(quantity), stated_unit(table, column)
        if stated is None:
            self._check_title(table, quantity)
            return 1.0, 0.0
        if not is_unit_of(plain_unit(stated), quantity):
            raise TableError(f"{quoted(stated)} is not a known unit of {quantity}, such as {own}")
        offset = convert(0.0, quantity, plain_unit(stated), own)
        return convert(1.0, quantity, plain_unit(stated), own) - offset, offset

    def _check_title(self, table: Table, quantity: Quantity) -> None:
        own = self.units.unit(quantity)
        for row in table.above:
            for unit in map(plain_unit, rate_units_in(" ".join(map(str, row.cells)))):
                if is_unit_of(unit, quantity) and not math.isclose(convert(1.0, quantity, unit, own), 1.0):
                    raise TableError(
                        f"row {row.number} mentions {unit}: put the column's unit in its heading"
                    )


def stated_unit(table: Table, column: int) -> str | None:
    heading = split_heading(table.headings[column])
    below = None if is_missing(table.units[column]) else table.units[column]
    return " ".join(dict.fromkeys(filter(None, [heading.remark, heading.unit, below]))) or None


def read_text(cell: Cell, table: Table) -> str:
    text = as_text(cell)
    if not isinstance(cell, str | float) or (text.startswith("#") and text[1:2].isalpha()):
        raise TableError(f"{quoted(text)} is not a name; a spreadsheet may have changed it")
    if table.decoded and table.decoded.guessed and not text.isascii() and not looks_western(text):
        raise TableError(f"{quoted(text)} seems to be in another code page", "encoding")
    return text
