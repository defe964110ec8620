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
        # The numbers of the lines that the present row has taken, and the separators at its end.
        numbers: list[int] = []
        trailing = 0

        def lines() -> Iterator[str]:
            # A spreadsheet may save a million empty lines, each with thousands of separators.
            nonlocal trailing
            number, position = 1, 0
            for match in re.finditer(rf"(?m)^(?![ {re.escape(self.separator)}]*+$).*", self.text):
                number += self.text.count("\n", position, match.start())
                position, line = match.start(), match[0].rstrip(ending)
                trailing = len(match[0]) - len(line)
                if len(line) > MAX_COLUMNS:
                    check_extent(0, re.sub(r'"[^"]*"', "", line).rstrip(f" {ending}").count(self.separator))
                if position or not re.fullmatch(r'(?i)"?sep=.{0,2}', line):
                    numbers.append(number)
                    yield f"{line}\n"

        count = 0
        try:
            for fields in csv.reader(lines(), delimiter=self.separator, skipinitialspace=True):
                if len(numbers) > 1:
                    _check_quotes(fields, self.separator, numbers[0])
                if cells := without_empty_end([tidy(field) for field in fields]):
                    count += 1
                    check_extent(count, len(cells))
                    yield Row(numbers[0], cells, len(fields) + trailing)
                numbers.clear()
        except csv.Error:
            raise TableError(
                f"row {numbers[0]} has a quotation mark that is never closed, or a huge cell"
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
