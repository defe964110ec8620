"""Finds the table in a file: its sheet or separator, its headings, and the rows that hold data."""

import re
import sys
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cache
from itertools import islice
from typing import NamedTuple

from connectors.tables.delimited import SEPARATORS, DelimitedRows, check_length
from connectors.tables.errors import TableError, listed, quoted
from connectors.tables.headings import folded
from connectors.tables.rows import HEADING_WITHIN_ROWS, MAX_FILE_BYTES, Cell, Row, Sheet, as_text
from connectors.tables.summaries import is_summary
from connectors.tables.text import Decoded, check_size, decode
from connectors.tables.workbook import is_workbook, read_sheets

# Stands for a figure in a column that is not read.
OMITTED = "…"
_FIGURE_OR_CODE = re.compile(r"[-+.,]?\d[^a-zA-Z]+|[^\s#\d]{1,3}\d\S*")
_SHARED_TEXTS = 100_000


@dataclass(frozen=True)
class Vocabulary:
    """How a caller knows its table from titles and other sheets."""

    # What a heading stands for, or None.
    meaning: Callable[[str], str | None]
    # The meanings that a sheet must have. A later set counts only if no sheet has an earlier one.
    required: Sequence[Collection[str]]
    # Words outside ASCII that the file may hold. They tell its code page.
    expected_words: Collection[str] = ()


@dataclass
class Table:
    sheet: Sheet
    heading_row: Row
    headings: list[str]
    above: list[Row]
    # Only the first ones, until `load`.
    rows: list[Row]
    # These two are None for a workbook.
    separator: str | None = None
    decoded: Decoded | None = None
    # For each column, its cell in a row of units below the headings.
    units: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    # Rows below `heading_row` that belong to the headings.
    lower_headings: list[Row] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.units = [""] * len(self.headings)

    def wordy_row(self) -> Row | None:
        """The first row, if no cell of it holds a figure."""
        if self.rows and all(isinstance(cell, str) and not _has_figure(cell) for cell in self.rows[0].cells):
            return self.rows[0]
        return None

    def take_units_row(self, numeric_columns: Collection[int], is_record: Callable[[Row], bool]) -> None:
        """The first row gives units if no cell holds a figure, and some numeric column is not empty."""
        first = self.wordy_row()
        if first and any(first.at(column) for column in numeric_columns) and not is_record(first):
            self.units = [as_text(first.at(column)) or unit for column, unit in enumerate(self.units)]
            self.lower_headings.append(self.rows.pop(0))
            self.notes.append(f"Row {first.number} was read as the columns' units.")

    def load(self, columns: Collection[int], most_rows: int | None = None) -> None:
        """Reads every row. In other columns than these only words are kept, so that a wide file fits."""
        self.rows = list(islice(self._body(frozenset(columns)), most_rows))
        numbers = {row.number for row in self.rows} if self.sheet.hidden_rows else set()
        if hidden := [number for number in self.sheet.hidden_rows if number in numbers]:
            self.notes.append(f"Hidden in the sheet, but read like the others: {listed(hidden)}.")

    def _body(self, columns: frozenset[int]) -> Iterator[Row]:
        shared: dict[str, str] = {}

        def kept(cell: Cell, is_read: bool) -> Cell:
            if not isinstance(cell, str):
                return cell if is_read or isinstance(cell, bool) else OMITTED
            if not is_read and _FIGURE_OR_CODE.fullmatch(cell):
                return OMITTED
            return shared.setdefault(cell, cell) if len(shared) < _SHARED_TEXTS else shared.get(cell, cell)

        lower, repeated = [row.cells for row in self.lower_headings], []
        for row in self.sheet.rows:
            if row.number <= self.heading_row.number or row.cells in lower:
                continue
            if row.cells == self.heading_row.cells:
                repeated.append(row)
            else:
                yield Row(
                    row.number, [kept(cell, at in columns) for at, cell in enumerate(row.cells)], row.width
                )
        self._note_dropped(repeated)

    def drop_remarks(self, is_record: Callable[[Row], bool]) -> None:
        """Leaves out, with a note, totals, # comments and footnotes."""
        last = next((row.number for row in reversed(self.rows) if len(_filled(row)) > 1), 0)
        kept, dropped = list[Row](), list[Row]()
        for row in self.rows:
            first = as_text(row.cells[0] or _filled(row)[0])
            is_remark = first.startswith("#") or is_summary(first) or row.number > last
            (dropped if is_remark and not is_record(row) else kept).append(row)
        self.rows = kept
        self._note_dropped(dropped)

    def _note_dropped(self, dropped: list[Row]) -> None:
        self.notes += [
            f"Row {row.number} holds no data, and was left out: {quoted(_filled(row)[0])}."
            for row in dropped[:10]
        ]
        if len(dropped) > 10:
            self.notes.append(f"{len(dropped) - 10} more such rows were left out.")

    def note_unused(self, used: Collection[int]) -> None:
        if unused := dict.fromkeys(
            quoted(text) for at, text in enumerate(self.headings) if text and at not in used
        ):
            self.notes.append(f"Columns not used: {', '.join(list(unused)[:40])}.")

    def take_misshapen(self, last_used_column: int) -> dict[int, str]:
        """Removes rows of text whose cells may have slipped into other columns. Gives each one's fault."""
        faults: dict[int, str] = {}
        if self.separator is None:
            return faults
        width = max(row.width for row in (self.heading_row, *self.lower_headings))
        all_alike = len(self.rows) > 1 and len({row.width for row in self.rows}) == 1
        # A separator may end every row. But an empty last column could as well be making room for "1,234".
        all_alike = all_alike and any(row.at(width - 1) for row in self.rows)
        for row in self.rows:
            if row.width > width and (len(row.cells) > width or not all_alike):
                remedy = f"put quotes round a value that holds {self.separator!r}"
            elif row.width <= last_used_column:
                remedy = f"an empty cell still needs its separator, {self.separator!r}"
            else:
                continue
            faults[row.number] = sys.intern(
                f"it has {row.width} cells, but there are {width} headings: {remedy}"
            )
        self.rows = [row for row in self.rows if row.number not in faults]
        return faults


class _Found(NamedTuple):
    meanings: set[str]
    place: int
    headings: list[str]


def read_tables(
    content: bytes,
    vocabulary: Vocabulary,
    *,
    sheet: str | None = None,
    encoding: str | None = None,
    name_columns: Collection[int] = (),
) -> list[Table]:
    """One for each sheet that holds such a table, or else the likeliest one."""
    check_size(len(content), MAX_FILE_BYTES)
    meaning = cache(vocabulary.meaning)
    if is_workbook(content):
        return _from_workbook(read_sheets(content, sheet, name_columns), meaning, vocabulary.required)
    decoded = decode(content, encoding, vocabulary.expected_words)
    if re.match(r"\s*(<[!?a-zA-Z]|%PDF|\{\\rtf)", decoded.text):
        raise TableError("it is a web page or a document, whatever its name: save it as xlsx or CSV")
    check_length(decoded.text)
    separator = max(SEPARATORS, key=lambda candidate: _fit_of(decoded.text, candidate, meaning))
    table = _table(Sheet(DelimitedRows(decoded.text, separator)), meaning)[0]
    table.separator, table.decoded = separator, replace(decoded, text="")
    if decoded.guessed:
        table.notes.append(f"The file is not UTF-8, and was read as {decoded.encoding}.")
    return [table]


def only_table(tables: Sequence[Table]) -> Table:
    if len(tables) > 1:
        names = ", ".join(quoted(table.sheet.name) for table in tables[:20])
        raise TableError(f"more than one sheet holds such a table: {names}", "sheet")
    return tables[0]


def _fit_of(text: str, separator: str, meaning: Callable[[str], str | None]) -> tuple[int, int]:
    rows: list[Row] = []
    with suppress(TableError):
        for row in islice(DelimitedRows(text[:1_000_000], separator), HEADING_WITHIN_ROWS):
            rows.append(row)
    found = _find_headings(rows, meaning)
    return len(found.meanings), len(found.headings)


def _from_workbook(
    sheets: list[Sheet], meaning: Callable[[str], str | None], required: Sequence[Collection[str]]
) -> list[Table]:
    filled = [sheet for sheet in sheets if any(sheet.rows)] or [Sheet([])]
    found = [_table(sheet, meaning) for sheet in [sheet for sheet in filled if not sheet.hidden] or filled]
    complete = (
        [table for table, meanings in found if meanings.issuperset(wanted) and len(meanings) > 1]
        for wanted in required
    )
    tables = next(filter(None, complete), [max(found, key=lambda pair: len(pair[1]))[0]])
    names = [table.sheet.name for table in tables]
    if others := [sheet.name for sheet in filled if sheet.name not in names]:
        read, not_read = (", ".join(map(quoted, some[:20])) for some in (names, others))
        tables[0].notes.append(f"Sheet {read} was read, and not {not_read}.")
    return tables


def _find_headings(rows: list[Row], meaning: Callable[[str], str | None]) -> _Found:
    """The row in which most headings are known; if one at most is, the first of the widest."""
    best, best_score = _Found(set(), 0, []), (-1, 0)
    for place, row in enumerate(rows[:HEADING_WITHIN_ROWS]):
        above = rows[place - 1] if place and rows[place - 1].number == row.number - 1 else Row(0, [])
        own = [as_text(row.at(column)) for column in range(max(len(row.cells), len(above.cells)))]
        # In two rows of headings, those without a group stand in the upper row.
        headings = [
            text or (as_text(above.at(column)) if meaning(as_text(above.at(column))) else "")
            for column, text in enumerate(own)
        ]
        meanings = {found for heading in headings if heading and (found := meaning(heading))}
        score = (len(meanings), 0 if len(meanings) > 1 else len(_filled(row)))
        if score > best_score:
            best, best_score = _Found(meanings, place, headings), score
    return best


def _table(sheet: Sheet, meaning: Callable[[str], str | None]) -> tuple[Table, set[str]]:
    rows = list(islice(sheet.rows, 2 * HEADING_WITHIN_ROWS))
    if not rows:
        raise TableError("it is empty")
    meanings, place, headings = _find_headings(rows, meaning)
    # A column may hold figures under no heading.
    headings += [""] * (max(len(row.cells) for row in rows[place:]) - len(headings))
    return Table(sheet, rows[place], headings, rows[:place], rows[place + 1 :]), meanings


def _filled(row: Row) -> list[Cell]:
    return [cell for cell in row.cells if cell != ""]


def _has_figure(text: str) -> bool:
    """The digits of "m3", "10^3 m3/d" and "UTC-3" are part of a unit."""
    return bool(
        re.search(
            r"\d", re.sub(r"(1000|10\^?[36]|e[36])? ?[sn]?(m|ft|cm)\^?[23]|(utc|gmt).*", "", folded(text))
        )
    )
