"""Numbers as people write them, with a decimal point or a decimal comma."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from typing import Literal

from connectors.tables.errors import TableError, quoted
from connectors.tables.rows import Cell, Percentage

DecimalMark = Literal["point", "comma"]
LARGEST = 1e15
_MISSING = frozenset(
    ("", "-", "--", "–", "—", "na", "n/a", "n.a.", "#n/a", "nan", "null", "none", "nd", "n/d", "#n/d")
)
_NO_DATA_CODE = re.compile(r"[-−](?:9{3,}|9{1,3}(?:[., ]999)+)(?:[.,](?:25|9*)0*)?|[-−]3276[78](?:[.,]0*)?")


def _pattern(mark: str, group: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?P<gap>[{group} '’])\d{{3}}(?:(?P=gap)\d{{3}})*"
    # As in India: 12,34,567.
    lakhs = r"|[1-9]\d?(?:,\d\d)+,\d{3}" if group == "," else ""
    return re.compile(rf"[+-]?(?:(?:\d+|{grouped}{lakhs})(?:[{mark}]\d*)?|[{mark}]\d+)", re.ASCII)


_PATTERNS: dict[DecimalMark, re.Pattern[str]] = {"point": _pattern(".", ","), "comma": _pattern(",", ".")}
_TO_PYTHON = {"point": str.maketrans("", "", ", '’"), "comma": str.maketrans(",", ".", ". '’")}
# Nearly every cell: no groups, and not the three decimals that could be one.
_PLAIN = re.compile(r"-?\d+(?:(?P<mark>[.,])(?:\d\d?|\d{4,}))?", re.ASCII)
_EXPONENT = re.compile(r"([+-]?\d*[.,]?\d*)([eE][+-]?\d{1,3})", re.ASCII)


def is_missing(cell: Cell) -> bool:
    return isinstance(cell, str) and len(cell) < 5 and cell.casefold() in _MISSING


def is_number(cell: Cell) -> bool:
    return isinstance(cell, float) or (isinstance(cell, str) and bool(readings(cell)))


def is_no_data_code(cell: Cell) -> bool:
    """What loggers and databases write for no value: -999.25, -999, -9999 and the like."""
    if isinstance(cell, float):
        return cell < 0 and bool(_NO_DATA_CODE.fullmatch(repr(cell)))
    return isinstance(cell, str) and bool(_NO_DATA_CODE.fullmatch(cell))


def is_percentage(cell: Cell) -> bool:
    return isinstance(cell, Percentage) or (isinstance(cell, str) and cell.endswith("%"))


def readings(text: str) -> dict[DecimalMark, float]:
    """What the text means under each decimal mark that fits it."""
    if len(text) > 60:
        return {}
    if plain := _PLAIN.fullmatch(text):
        number = float(text.replace(",", "."))
        if plain["mark"] is None:
            return {"point": number, "comma": number}
        return {"point": number} if plain["mark"] == "." else {"comma": number}
    if not text.isascii():
        # Wide digits and special spaces become plain ones; a raised digit must not.
        text = "".join(
            char if char.isdigit() != char.isdecimal() else unicodedata.normalize("NFKC", char)
            for char in text
        )
        text = text.replace("−", "-")
    scientific = _EXPONENT.fullmatch(text)
    digits, exponent = scientific.groups() if scientific else (text, "")
    found: dict[DecimalMark, float] = {}
    for mark, pattern in _PATTERNS.items():
        match = pattern.fullmatch(digits)
        if match and not (exponent and match["gap"]):
            found[mark] = float(digits.translate(_TO_PYTHON[mark]) + exponent)
    return found


def marks_shown(cells: Iterable[Cell]) -> set[DecimalMark]:
    """The marks that some cell allows alone: 12,5 shows a comma, and 1,234 shows nothing."""
    shown: set[DecimalMark] = set()
    for cell in cells:
        if isinstance(cell, str) and len(found := readings(cell.rstrip("% "))) == 1:
            shown.update(found)
    return shown


class NumberReader:
    """Reads one column. `likely` settles 1,234; `stated` also refuses the other mark."""

    def __init__(self, likely: DecimalMark | None = None, stated: DecimalMark | None = None) -> None:
        self._mark = stated or likely
        self._stated = stated

    def read(self, cell: Cell, *, percent: bool = False) -> float | None:
        """None for an empty cell, or one such as n/a. With `percent`, 12.5% reads as 12.5."""
        if is_missing(cell):
            return None
        if isinstance(cell, str):
            number = self._from_text(cell.rstrip("% ") if percent else cell)
        elif isinstance(cell, Percentage) and percent:
            number = cell.points
        elif isinstance(cell, float):
            number = cell
        else:
            raise TableError(f"{quoted(cell)} is not a number")
        if not abs(number) <= LARGEST:
            raise TableError(f"{quoted(cell)} is beyond the limit of {LARGEST:g}")
        return number + 0.0

    def _from_text(self, text: str) -> float:
        found = readings(text)
        if not found:
            raise TableError(f"{quoted(text)} is not a number")
        if self._mark in found:
            return found[self._mark]
        if self._stated:
            raise TableError(f"{quoted(text)} is not a number with a decimal {self._stated}", "decimal")
        if len(set(found.values())) > 1:
            raise TableError(
                f"{quoted(text)} is ambiguous: {found['point']:g} with a decimal point,"
                f" or {found['comma']:g} with a decimal comma",
                "decimal",
            )
        return next(iter(found.values()))


def number_readers(
    columns: Sequence[Sequence[Cell]], separator: str | None, stated: DecimalMark | None
) -> list[NumberReader]:
    """A column's own cells tell its decimal mark; failing that, the other columns do."""
    if stated:
        return [NumberReader(stated=stated) for _ in columns]
    shown = [marks_shown(column) for column in columns]
    in_file: set[DecimalMark] = set().union(*shown)
    readers = []
    for column, own in zip(columns, shown, strict=True):
        marks = own or in_file
        # Where commas part the cells and none stands inside a number, 1.234 is what any program would write.
        if separator == "," and not own and not any(isinstance(cell, str) and "," in cell for cell in column):
            marks = {"point"} if "comma" not in in_file else in_file
        readers.append(NumberReader(next(iter(marks)) if len(marks) == 1 else None))
    return readers
