"""The well of each row, and what becomes of wells that the settings do not have."""

import re
import unicodedata
from collections import defaultdict

from advisor.settings.errors import did_you_mean
from advisor.settings.tables.faults import Faults
from advisor.settings.tables.layout import Block
from advisor.settings.tables.request import TableRequest
from connectors.tables.delimited import tidy
from connectors.tables.errors import TableError, listed, quoted
from connectors.tables.rows import Cell, as_text
from connectors.tables.table import Table

_LONGEST_NAME = 100
_NOTED = 10


class RowWells:
    def __init__(self, request: TableRequest, faults: Faults) -> None:
        self._request, self._faults = request, faults
        self._respelt: dict[str, str] = {}
        self._unknown: dict[str, list[int]] = defaultdict(list)
        # Where the file names the wells: each name as first written, by its letters and digits.
        self._first_written: dict[tuple[str, ...], str] = {}
        self._in_block: dict[int, set[str]] = {}

    def of(self, block: Block) -> list[str | None]:
        """None for a row that is to be left out."""
        column = block.columns.get("well")
        cells = [tidy(block.well or "") if column is None else row.at(column) for row in block.rows]
        rows_of: dict[Cell, list[int]] = defaultdict(list)
        for cell, row in zip(cells, block.rows, strict=True):
            rows_of[cell].append(row.number)
        wells = dict[Cell, str | None]()
        for cell, rows in rows_of.items():
            try:
                wells[cell] = self._well(cell, rows, block.table)
            except TableError as error:
                wells[cell] = None
                heading = "" if column is None else block.heading("well")
                for number in rows if self._request.kind == "tests" else rows[:1]:
                    self._faults.add(error, number, heading, block.sheet)
        self._in_block[id(block)] = set(filter(None, wells.values()))
        return [wells[cell] for cell in cells]

    def in_block(self, block: Block) -> set[str]:
        return self._in_block[id(block)]

    def notes(self) -> list[str]:
        kept = self._request.options.unknown_wells == "keep"
        fate = "Its tests are kept as rejected" if kept else "Its rows were left out"
        notes = [f"{quoted(name)} was read as well {well}." for name, well in self._respelt.items()][:_NOTED]
        for name, rows in list(self._unknown.items())[:_NOTED]:
            hint = did_you_mean(name, self._request.wells) or "."
            notes.append(f"The settings have no well {quoted(name)}{hint} {fate} ({listed(rows)}).")
        if len(self._unknown) > _NOTED:
            notes.append(f"The same goes for {len(self._unknown) - _NOTED:,} more unknown wells.")
        return notes

    def _well(self, cell: Cell, rows: list[int], table: Table) -> str | None:
        request, written = self._request, unicodedata.normalize("NFC", as_text(cell))
        same_number = request.names.numbered(cell) if isinstance(cell, float) else []
        if len(same_number) > 1:
            raise TableError(f"the number {written} may be well {' or '.join(same_number)}: write it as text")
        well = same_number[0] if same_number else request.names.match(written)
        if well is None:
            check_name(cell, table, is_new=not request.wells)
            if request.wells:
                return self._unknown_well(written, rows)
            well = self._first_written.setdefault(
                tuple(re.findall(r"\d+|[^\s\d_-]+", written.casefold())), written
            )
        if well != written:
            self._respelt[written] = well
        return well

    def _unknown_well(self, name: str, rows: list[int]) -> str | None:
        request = self._request
        if request.kind == "curves" and request.options.unknown_wells != "skip":
            raise TableError(f"there is no well named {name}{did_you_mean(name, request.wells)}")
        if request.options.unknown_wells == "refuse":
            raise TableError(f"the settings have no well {quoted(name)}", "unknown_wells")
        self._unknown[name] += rows
        return name if request.options.unknown_wells == "keep" else None


def check_name(cell: Cell, table: Table, *, is_new: bool) -> None:
    """A name that is not new should have been in the settings, so a wrong code page is the likelier."""
    name = as_text(cell)
    if not name:
        raise TableError("there is no well name")
    if not isinstance(cell, str | float) or re.fullmatch(r"#[\w/]+[!?]?(?<!\d)", name):
        raise TableError(f"{quoted(name)} is not a well's name; a spreadsheet may have changed it")
    if len(name) > _LONGEST_NAME or not name.isprintable():
        raise TableError(f"{quoted(name)} is not a well's name: it is too long, or holds a control character")
    if (
        table.decoded
        and table.decoded.guessed
        and not name.isascii()
        and not (is_new and table.decoded.vouches_for(name))
    ):
        known = "seems to be in another code page" if is_new else "is no well of the settings"
        raise TableError(
            f"{quoted(name)} {known}, and the file may not be {table.decoded.encoding}", "encoding"
        )
