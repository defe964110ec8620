"""CSV and its kin as rows of text."""

import csv
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

from connectors.tables.errors import TableError
from connectors.tables.rows import (
    HEADING_WITHIN_ROWS,
    MAX_CELLS,
    MAX_COLUMNS,
    MAX_LINES,
    MAX_ROWS,
    Cell,
    Row,
    check_extent,
)

SEPARATORS = ",;\t|"
_LINE = re.compile(r".*\n|.+")
_FILLED_LINE = re.compile(r"(?m)^[^\w\n]*\w")
_SPECIAL_CHARACTERS = {
    **dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\xad")),
    **dict.fromkeys((0xA0, *range(0x2000, 0x200B), 0x202F, 0x205F, 0x3000), " "),
}


def check_length(text: str) -> None:
    """Refuses too many rows or cells before any is parsed."""
    for line in text[:1_000_000].split("\n")[:HEADING_WITHIN_ROWS]:
        check_extent(0, max(map(line.rstrip(f'{SEPARATORS} "').count, SEPARATORS)))
    lines = text.count("\n")
    if lines > MAX_LINES:
        raise TableError(f"it has more than the limit of {MAX_LINES:,} lines, counting the empty ones")
    if lines > MAX_ROWS:
        check_extent(sum(1 for _ in islice(_FILLED_LINE.finditer(text), 2 * MAX_ROWS)))
    commonest = max(SEPARATORS, key=text.count)
    if text.count(commonest) > MAX_CELLS:
        filled = (line[0].rstrip(f"{commonest}\n") for line in _LINE.finditer(text))
        check_extent(0, 0, sum(line.count(commonest) for line in filled))


@dataclass(frozen=True)
class DelimitedRows:
    """Parsed anew each time, so that only the cells that are wanted need be held."""

    text: str
    separator: str

    def __iter__(self) -> Iterator[Row]:
        ending = f"{self.separator}\n"
        trailing = 0

        def lines() -> Iterator[str]:
            # A spreadsheet may end each line with thousands of separators, which need no parsing.
            nonlocal trailing
            for match in _LINE.finditer(self.text):
                line = match[0].rstrip(ending)
                trailing = match[0].count(self.separator, len(line))
                if len(line) > MAX_COLUMNS:
                    check_extent(0, re.sub(r'"[^"]*"', "", line).rstrip(f" {ending}").count(self.separator))
                is_excels_hint = match.start() == 0 and re.fullmatch(r'(?i)"?sep=.{0,2}', line)
                yield "\n" if is_excels_hint else f"{line}\n"

        reader = csv.reader(lines(), delimiter=self.separator, skipinitialspace=True)
        number = 1
        try:
            for fields in reader:
                if reader.line_num > number:
                    _check_quotes(fields, self.separator, number)
                if fields and (cells := without_empty_end([tidy(field) for field in fields])):
                    check_extent(0, len(cells))
                    yield Row(number, cells, len(fields) + trailing)
                number = reader.line_num + 1
        except csv.Error:
            raise TableError(
                f"row {number} has a quotation mark that is never closed, or a huge cell"
            ) from None


def tidy(text: str) -> Cell:
    text = (text if text.isascii() else text.translate(_SPECIAL_CHARACTERS)).strip()
    # Exporters write ="007" so that Excel keeps the zeros.
    return text[2:-1] if text.startswith('="') and text.endswith('"') else text


def without_empty_end(cells: list[Cell]) -> list[Cell]:
    while cells and cells[-1] == "":
        cells.pop()
    return cells


def _check_quotes(fields: list[str], separator: str, number: int) -> None:
    """A stray quotation mark in a remark swallows the rows after it, and still parses."""
    swallowed = (line for field in fields for line in field.split("\n")[1:])
    if any(line.count(separator) >= max(len(fields) - 2, 2) for line in swallowed):
        raise TableError(f"row {number} has a quotation mark that is not closed on that row")
