"""What the workbook library loses from an xlsx file: percent formats, errors, and formulas with no result."""

import io
import posixpath
import re
import zipfile
from collections.abc import Iterator
from typing import Self
from xml.etree import ElementTree

from connectors.tables.rows import Cell, Percentage

UNCALCULATED = "a formula with no saved result"
_BUILT_IN_PERCENT_FORMATS = {"9", "10"}
_ERROR_OR_FORMULA = re.compile(rb"""t=["']e["']|<(\w+:)?f[ >]""")


class XlsxDetails:
    def __init__(self, archive: zipfile.ZipFile) -> None:
        self._archive = archive
        book = self._xml("xl/workbook.xml")
        targets = {link.get("Id"): link.get("Target", "") for link in self._xml("xl/_rels/workbook.xml.rels")}
        self._parts = {
            sheet.get("name"): posixpath.normpath(posixpath.join("/xl", targets[link])).lstrip("/")
            for sheet in book.iterfind("{*}sheets/{*}sheet")
            for key, link in sheet.items()
            if key.endswith("}id") and link in targets
        }
        self.counts_from_1904 = any(
            one.get("date1904") in ("1", "true") for one in book.iterfind("{*}workbookPr")
        )
        self._percent_styles = self._find_percent_styles()

    @classmethod
    def of(cls, content: bytes) -> Self | None:
        """None for the other kinds of workbook."""
        try:
            return cls(zipfile.ZipFile(io.BytesIO(content)))
        except (zipfile.BadZipFile, KeyError):
            return None

    def restore(self, sheet: str, grid: list[list[Cell]]) -> None:
        xml = self._archive.read(self._parts[sheet])
        if not self._percent_styles and not _ERROR_OR_FORMULA.search(xml):
            return
        for row, column, cell in _cells(xml):
            if row >= len(grid) or column >= len(grid[row]):
                continue
            value, saved = grid[row][column], cell.findtext("{*}v")
            if cell.get("t") == "e":
                grid[row][column] = saved or "#ERROR"
            elif value == "" and not saved and cell.get("t") != "str" and cell.find("{*}f") is not None:
                grid[row][column] = UNCALCULATED
            elif isinstance(value, float) and cell.get("s") in self._percent_styles:
                grid[row][column] = Percentage(float(f"{100 * value:.15g}"))

    def _xml(self, part: str) -> ElementTree.Element:
        return ElementTree.fromstring(self._archive.read(part))

    def _find_percent_styles(self) -> set[str]:
        if "xl/styles.xml" not in self._archive.namelist():
            return set()
        styles = self._xml("xl/styles.xml")
        # A percent sign in quotes or after a backslash is only a label: it does not multiply by 100.
        formats = _BUILT_IN_PERCENT_FORMATS | {
            one.get("numFmtId")
            for one in styles.iterfind("{*}numFmts/{*}numFmt")
            if "%" in re.sub(r'"[^"]*"|[\\_*].', "", one.get("formatCode", ""))
        }
        cell_styles = styles.iterfind("{*}cellXfs/{*}xf")
        return {str(index) for index, style in enumerate(cell_styles) if style.get("numFmtId") in formats}


def _cells(xml: bytes) -> Iterator[tuple[int, int, ElementTree.Element]]:
    """A row or a cell without an address follows the one before."""
    row = -1
    for _, element in ElementTree.iterparse(io.BytesIO(xml)):
        if element.tag.rpartition("}")[2] == "row":
            row, column = int(element.get("r", row + 2)) - 1, -1
            for cell in element:
                letters = cell.get("r", "").rstrip("0123456789").upper()
                number = sum((ord(letter) - 64) * 26**place for place, letter in enumerate(letters[::-1]))
                column = number - 1 if letters else column + 1
                yield row, column, cell
            element.clear()
