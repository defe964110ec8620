"""CSV and its kin as rows of text."""

import csv
import io
import re
from collections.abc import Iterator
from itertools import islice

from connectors.tables.errors import TableError
from connectors.tables.rows import HEADING_WITHIN_ROWS, MAX_ROWS, Cell, Row, check_extent

SEPARATORS = ",;\t|"
_FILLED_LINE = re.compile(r"(?m)^[^\w\n]*\w")
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\xad"))


def check_length(text: str) -> None:
    """Refuses too many rows before any is parsed."""
    first_lines = text[:1_000_000].split("\n")[:HEADING_WITHIN_ROWS]
    columns = max(line.count(separator) for line in first_lines for separator in SEPARATORS)
    check_extent(0, columns, max(map(text.count, SEPARATORS)))
    if text.count("\n") > MAX_ROWS:
        check_extent(sum(1 for _ in islice(_FILLED_LINE.finditer(text), 2 * MAX_ROWS)))


def read_rows(text: str, separator: str) -> Iterator[Row]:
    # An empty line in place of Excel's "sep=;" keeps the line numbers.
    lines = io.StringIO(re.sub(r'(?i)\A"?sep=.{1,2}(?=\n)', "", text), newline="\n")
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    number = 1
    try:
        for fields in reader:
            check_extent(0, len(fields))
            if reader.line_num > number:
                _check_quotes(fields, separator, number)
            cells = [tidy(field) for field in fields]
            if any(cells):
                yield Row(number, cells)
            number = reader.line_num + 1
    except csv.Error:
        raise TableError(f"row {number} has a quotation mark that is never closed, or a huge cell") from None


def tidy(text: str) -> Cell:
    text = (text if text.isascii() else text.translate(_INVISIBLE)).strip()
    # Exporters write ="007" so that Excel keeps the zeros.
    return text[2:-1] if text.startswith('="') and text.endswith('"') else text


def _check_quotes(fields: list[str], separator: str, number: int) -> None:
    """A stray quotation mark in a remark swallows the rows after it, and still parses."""
    swallowed = (line for field in fields for line in field.split("\n")[1:])
    if any(line.count(separator) >= max(len(fields) - 2, 2) for line in swallowed):
        raise TableError(f"row {number} has a quotation mark that is not closed on that row")
