"""The well of each row, and what becomes of wells that the settings do not have."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Sequence

from advisor.plant.files.faults import Faults, listed
from advisor.plant.files.options import ImportOptions
from advisor.plant.files.well_names import WellNames
from advisor.settings.errors import did_you_mean
from connectors.tables.errors import TableError, quoted
from connectors.tables.rows import Cell, as_text
from connectors.tables.table import Table

_LONGEST_NAME = 100
_NOTED = 10


def wells_of_rows(
    table: Table, column: int | None, known: Sequence[str], options: ImportOptions, faults: Faults
) -> list[str | None]:
    """None for a row that is to be left out. Adds to the table's notes."""
    cells = [options.well or "" if column is None else row.at(column) for row in table.rows]
    rows_of: dict[Cell, list[int]] = defaultdict(list)
    for cell, row in zip(cells, table.rows, strict=True):
        rows_of[cell].append(row.number)
    names, wells = WellNames(known), dict[Cell, str | None]()
    respelt, unknown = [], []
    for cell, rows in rows_of.items():
        written = unicodedata.normalize("NFC", as_text(cell))
        wells[cell] = well = names.match(written)
        if well is not None and well != written:
            respelt.append(f"{quoted(written)} was read as well {well}.")
        elif well is None and (fault := _fault(cell, table, options)):
            for number in rows:
                faults.add(fault, number, "" if column is None else table.headings[column])
        elif well is None:
            wells[cell] = written if options.unknown_wells == "keep" else None
            unknown.append((written, rows))
    fate = "Its tests are kept as rejected" if options.unknown_wells == "keep" else "Its tests were left out"
    table.notes += respelt[:_NOTED] + [
        f"The settings have no well {quoted(name)}{did_you_mean(name, known) or '.'} {fate} ({listed(rows)})."
        for name, rows in unknown[:_NOTED]
    ]
    if len(unknown) > _NOTED:
        table.notes.append(f"The same goes for {len(unknown) - _NOTED:,} more unknown wells.")
    return [wells[cell] for cell in cells]


def _fault(cell: Cell, table: Table, options: ImportOptions) -> TableError | None:
    name = as_text(cell)
    if not name:
        return TableError("there is no well name")
    if not isinstance(cell, str | float) or re.fullmatch(r"#[\w/]+[!?]?(?<!\d)", name):
        return TableError(f"{quoted(name)} is not a well's name; a spreadsheet may have changed it")
    if len(name) > _LONGEST_NAME or not name.isprintable():
        return TableError(
            f"{quoted(name)} is not a well's name: it is too long, or holds a control character"
        )
    if table.decoded and table.decoded.guessed and not name.isascii():
        encoding = table.decoded.encoding
        return TableError(
            f"the settings have no well {quoted(name)}, and the file may not be {encoding}", "encoding"
        )
    if options.unknown_wells == "refuse":
        return TableError(f"the settings have no well {quoted(name)}", "unknown_wells")
    return None
