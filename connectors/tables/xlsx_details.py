"""What the workbook library loses from an xlsx file: formats, errors, empty formulas and hidden rows."""

import io
import posixpath
import re
import zipfile
from collections.abc import Callable, Collection, Iterator
from typing import IO, Self
from xml.etree import ElementTree

from connectors.tables.rows import Cell, Percentage, as_text, check_extent

UNCALCULATED = "a formula with no saved result"
_BUILT_IN_FORMATS = {"1": "0", "2": "0.00", "4": "#,##0.00", "9": "0%", "10": "0.00%"}
_DETAIL = re.compile(rb"""t=["']e["']|<(\w+:)?f[ >]| hidden=["'][1t]""")
# Mends one row's cells in place. It is given the rows in order, each with its index.
Restorer = Callable[[int, list[Cell]], None]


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
        self._formats = self._number_formats()
        self._percent_styles = {style for style, code in self._formats.items() if "%" in code}

    @classmethod
    def of(cls, content: bytes) -> Self | None:
        """None for the other kinds of workbook."""
        try:
            return cls(zipfile.ZipFile(io.BytesIO(content)))
        except (zipfile.BadZipFile, KeyError):
            return None

    def restorer(self, sheet: str, name_columns: Collection[int], hidden_rows: list[int]) -> Restorer | None:
        """None if the sheet needs none. It adds to `hidden_rows` as it goes."""
        if not (self._survey(sheet) or self._percent_styles or name_columns):
            return None
        elements = _row_elements(self._archive.open(self._parts[sheet]))
        ahead = next(elements, None)

        def restore(index: int, cells: list[Cell]) -> None:
            nonlocal ahead
            while ahead and ahead[0] <= index:
                if ahead[0] == index:
                    for column, cell in _cell_elements(ahead[1]):
                        if column < len(cells):
                            cells[column] = self._restored(cells[column], cell, column in name_columns)
                    if ahead[1].get("hidden") in ("1", "true"):
                        hidden_rows.append(index + 1)
                ahead = next(elements, None)

        return restore

    def _survey(self, sheet: str) -> bool:
        """Whether the sheet has any detail to restore. Refuses too large a one before it is laid out."""
        has_details, rows, values, tail = False, 0, 0, b""
        with self._archive.open(self._parts[sheet]) as part:
            while chunk := part.read(4_000_000):
                has_details = has_details or bool(_DETAIL.search(tail + chunk))
                values += chunk.count(b"</v>") + chunk.count(b"</is>")
                tail = chunk[-100:]
                rows += chunk.count(b"</v></c></row>") + chunk.count(b"</is></c></row>")
                check_extent(rows, 0, values)
        return has_details

    def _restored(self, value: Cell, cell: ElementTree.Element, is_name: bool) -> Cell:
        if cell.get("t") == "e":
            return cell.findtext("{*}v") or "#ERROR"
        if value == "" and cell.get("t") != "str" and cell.find("{*}f") is not None:
            return value if cell.findtext("{*}v") else UNCALCULATED
        if not isinstance(value, float):
            return value
        if cell.get("s") in self._percent_styles:
            return Percentage(float(f"{100 * value:.15g}"))
        if is_name:
            fixed = re.fullmatch(r"[#,]*(0+)(?:\.(0+))?", self._formats.get(cell.get("s", ""), ""))
            decimals = len(fixed[2] or "") if fixed else 0
            if fixed and round(value, decimals) == value:
                return f"{value:0{len(fixed[0].lstrip('#,'))}.{decimals}f}"
            return as_text(value)
        return value

    def _xml(self, part: str) -> ElementTree.Element:
        return ElementTree.fromstring(self._archive.read(part))

    def _number_formats(self) -> dict[str, str]:
        """By the number of the style."""
        if "xl/styles.xml" not in self._archive.namelist():
            return {}
        styles = self._xml("xl/styles.xml")
        codes = _BUILT_IN_FORMATS | {
            one.get("numFmtId", ""): one.get("formatCode", "")
            for one in styles.iterfind("{*}numFmts/{*}numFmt")
        }
        # Text in quotes or after a backslash is only a label: such a percent sign does not multiply by 100.
        return {
            str(index): re.sub(r'"[^"]*"|[\\_*].', "", codes.get(style.get("numFmtId", ""), ""))
            for index, style in enumerate(styles.iterfind("{*}cellXfs/{*}xf"))
        }


def _row_elements(xml: IO[bytes]) -> Iterator[tuple[int, ElementTree.Element]]:
    """A row without an address follows the one before."""
    row = -1
    for _, element in ElementTree.iterparse(xml):
        if element.tag.rpartition("}")[2] == "row":
            row = int(element.get("r", row + 2)) - 1
            yield row, element
            element.clear()


def _cell_elements(row: ElementTree.Element) -> Iterator[tuple[int, ElementTree.Element]]:
    column = -1
    for cell in row:
        letters = cell.get("r", "").rstrip("0123456789").upper()
        number = sum((ord(letter) - 64) * 26**place for place, letter in enumerate(letters[::-1]))
        column = number - 1 if letters else column + 1
        yield column, cell
