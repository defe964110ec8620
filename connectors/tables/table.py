"""Finds the table in a file: its sheet or separator, its headings, and the rows that hold data."""

import re
from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache
from itertools import islice
from typing import NamedTuple

from connectors.tables.delimited import SEPARATORS, check_length, read_rows
from connectors.tables.errors import TableError, quoted
from connectors.tables.headings import folded
from connectors.tables.rows import HEADING_WITHIN_ROWS, MAX_FILE_BYTES, Cell, Row, Sheet, as_text
from connectors.tables.text import Decoded, check_size, decode
from connectors.tables.workbook import is_workbook, read_sheets

_SUMMARY = re.compile(r"(grand |sub-?)?(total|totals|totais|sum|soma|average|avg|mean|media)( geral)?:?")


@dataclass(frozen=True)
class Vocabulary:
    """How a caller knows its table from titles and other sheets."""

    # What a heading stands for, or None.
    meaning: Callable[[str], str | None]
    required: Collection[str]
    # Words outside ASCII that the file may hold. They tell its code page.
    expected_words: Collection[str] = ()


@dataclass
class Table:
    sheet: Sheet
    heading_row: Row
    headings: list[str]
    above: list[Row]
    rows: list[Row]
    # These two are None for a workbook.
    separator: str | None = None
    decoded: Decoded | None = None
    # For each column, its cell in a row of units below the headings.
    units: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def take_units_row(self, numeric_columns: Collection[int], is_record: Callable[[Row], bool]) -> None:
        """The first row gives units if no cell holds a figure, and some numeric column is not empty."""
        self.units = [""] * len(self.headings)
        first = self.rows[0] if self.rows else Row(0, [])
        texts = [cell for cell in first.cells if isinstance(cell, str) and not _has_figure(cell)]
        is_wordy = len(texts) == len(first.cells) and any(first.at(column) for column in numeric_columns)
        if is_wordy and not is_record(first):
            self.units = [as_text(first.at(column)) for column in range(len(self.headings))]
            self.rows = [row for row in self.rows if row.cells != first.cells]
            self.notes.append(f"Row {first.number} was read as the columns' units.")

    def drop_remarks(self, is_record: Callable[[Row], bool]) -> None:
        """Leaves out, with a note, repeated headings, totals, # comments and footnotes."""
        last = max((row.number for row in self.rows if len(_filled(row)) > 1), default=0)
        kept, dropped = [], []
        for row in self.rows:
            first = as_text(_filled(row)[0])
            is_remark = first.startswith("#") or is_summary(first) or row.number > last
            if row.cells == self.heading_row.cells or (is_remark and not is_record(row)):
                dropped.append(row)
            else:
                kept.append(row)
        self.rows = kept
        self.notes += [
            f"Row {row.number} holds no data, and was left out: {quoted(_filled(row)[0])}."
            for row in dropped[:10]
        ]
        if len(dropped) > 10:
            self.notes.append(f"{len(dropped) - 10} more such rows were left out.")

    def misshapen(self, last_used_column: int) -> list[tuple[Row, str]]:
        """Rows of text whose cells may have slipped into other columns."""
        if self.separator is None:
            return []
        width = len(self.heading_row.cells)
        all_alike = len(self.rows) > 1 and len({len(row.cells) for row in self.rows}) == 1
        # A separator may end every row. But an empty last column could as well be making room for "1,234".
        all_alike = all_alike and any(row.at(width - 1) for row in self.rows)
        faults = []
        for row in self.rows:
            counts = f"it has {len(row.cells)} cells, but there are {width} headings"
            if len(row.cells) > width and (any(row.cells[width:]) or not all_alike):
                faults.append((row, f"{counts}: put quotes round a value that holds {self.separator!r}"))
            elif len(row.cells) <= last_used_column:
                faults.append((row, f"{counts}: an empty cell still needs its separator, {self.separator!r}"))
        return faults


class _Found(NamedTuple):
    meanings: set[str]
    place: int
    headings: list[str]


def read_table(
    content: bytes, vocabulary: Vocabulary, *, sheet: str | None = None, encoding: str | None = None
) -> Table:
    check_size(len(content), MAX_FILE_BYTES)
    meaning = cache(vocabulary.meaning)
    if is_workbook(content):
        return _from_workbook(read_sheets(content, sheet), meaning, vocabulary.required)
    decoded = decode(content, encoding, vocabulary.expected_words)
    if re.match(r"\s*(<[!?a-zA-Z]|%PDF|\{\\rtf)", decoded.text):
        raise TableError("it is a web page or a document, whatever its name: save it as xlsx or CSV")
    check_length(decoded.text)
    separator = max(SEPARATORS, key=lambda candidate: _fit_of(decoded.text, candidate, meaning))
    rows = list(read_rows(decoded.text, separator))
    table = _table(Sheet(rows), _find_headings(rows, meaning))
    table.separator, table.decoded = separator, Decoded("", decoded.encoding, decoded.guessed)
    if decoded.guessed:
        table.notes.append(f"The file is not UTF-8, and was read as {decoded.encoding}.")
    return table


def _fit_of(text: str, separator: str, meaning: Callable[[str], str | None]) -> tuple[int, int]:
    rows: list[Row] = []
    with suppress(TableError):
        for row in islice(read_rows(text[:1_000_000], separator), HEADING_WITHIN_ROWS):
            rows.append(row)
    found = _find_headings(rows, meaning)
    return len(found.meanings), len(found.headings)


def _from_workbook(
    sheets: list[Sheet], meaning: Callable[[str], str | None], required: Collection[str]
) -> Table:
    filled = [sheet for sheet in sheets if sheet.rows] or [Sheet([])]
    shown = [sheet for sheet in filled if not sheet.hidden] or filled
    found = [(sheet, _find_headings(sheet.rows, meaning)) for sheet in shown]
    complete = [pair for pair in found if pair[1].meanings.issuperset(required) and len(pair[1].meanings) > 1]
    if len(complete) > 1:
        names = ", ".join(quoted(sheet.name) for sheet, _ in complete[:20])
        raise TableError(f"more than one sheet holds such a table: {names}", "sheet")
    table = _table(*max(complete or found, key=lambda pair: len(pair[1].meanings)))
    if others := [quoted(sheet.name) for sheet in filled if sheet is not table.sheet]:
        table.notes.append(f"Sheet {quoted(table.sheet.name)} was read, and not {', '.join(others[:20])}.")
    return table


def _find_headings(rows: list[Row], meaning: Callable[[str], str | None]) -> _Found:
    """The row in which most headings are known; if none is, the first of the widest."""
    best, best_score = _Found(set(), 0, []), (-1, 0)
    for place, row in enumerate(rows[:HEADING_WITHIN_ROWS]):
        above = rows[place - 1] if place and rows[place - 1].number == row.number - 1 else Row(0, [])
        own = [as_text(cell) for cell in row.cells]
        # In two rows of headings, those without a group stand in the upper row.
        headings = [
            text or (as_text(above.at(column)) if meaning(as_text(above.at(column))) else "")
            for column, text in enumerate(own)
        ]
        meanings = {found for heading in headings if heading and (found := meaning(heading))}
        score = (len(meanings), 0 if meanings else len(_filled(row)))
        if score > best_score:
            best, best_score = _Found(meanings, place, headings), score
    return best


def _table(sheet: Sheet, found: _Found) -> Table:
    if not sheet.rows:
        raise TableError("it is empty")
    rows, place = sheet.rows, found.place
    return Table(sheet, rows[place], found.headings, rows[:place], rows[place + 1 :])


def is_summary(label: str) -> bool:
    return bool(_SUMMARY.fullmatch(folded(label)))


def _filled(row: Row) -> list[Cell]:
    return [cell for cell in row.cells if cell != ""]


def _has_figure(text: str) -> bool:
    """The digits of "m3", "10^3 m3/d" and "UTC-3" are part of a unit."""
    return bool(
        re.search(
            r"\d", re.sub(r"(1000|10\^?[36]|e[36])? ?[sn]?(m|ft|cm)\^?[23]|(utc|gmt).*", "", folded(text))
        )
    )
