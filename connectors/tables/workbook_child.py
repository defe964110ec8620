"""The child process that opens a workbook: its bytes on stdin, and its sheets or an error on stdout."""

import io
import pickle
import sys
from contextlib import suppress
from datetime import date, datetime, timedelta

from python_calamine import (
    CalamineError,
    CalamineSheet,
    CalamineWorkbook,
    PasswordError,
    SheetTypeEnum,
    SheetVisibleEnum,
)

from connectors.tables.delimited import tidy
from connectors.tables.errors import TableError, quoted
from connectors.tables.rows import Cell, Row, Sheet, check_extent
from connectors.tables.xlsx_details import XlsxDetails

_MEMORY_BYTES = 2_000_000_000


def _read(content: bytes, only: str | None) -> list[Sheet]:
    workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
    details = XlsxDetails.of(content)
    found = [sheet for sheet in workbook.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    wanted = [
        sheet for sheet in found if only is None or sheet.name.strip().casefold() == only.strip().casefold()
    ]
    if only is not None and not wanted:
        names = ", ".join(quoted(sheet.name) for sheet in found[:20])
        raise TableError(f"there is no sheet {quoted(only)}; the sheets are {names}", "sheet")
    sheets, cells = [], 0
    for about in wanted:
        sheet = workbook.get_sheet_by_name(about.name)
        height, width = (last + 1 for last in sheet.end or (0, 0))
        cells += height * width
        try:
            check_extent(height, width, cells)
        except TableError as error:
            raise TableError(
                f"sheet {quoted(about.name)}: {error}", "sheet" if len(wanted) > 1 else None
            ) from None
        sheets.append(
            Sheet(
                _rows(sheet, details),
                about.name,
                hidden=about.visible != SheetVisibleEnum.Visible,
                shows_percentages=details is not None,
                day_zero=date(1904, 1, 1) if details and details.counts_from_1904 else Sheet.day_zero,
            )
        )
    return sheets


def _rows(sheet: CalamineSheet, details: XlsxDetails | None) -> list[Row]:
    grid = [[_cell(value) for value in row] for row in sheet.to_python(skip_empty_area=False)]
    if details:
        details.restore(sheet.name, grid)
    filled = [any(cell != "" for cell in row) for row in grid]
    # A name merged down several rows belongs to each of them.
    for (top, left), (bottom, _) in sheet.merged_cell_ranges or ():
        for row in grid[top + 1 : bottom + 1]:
            if left < len(row):
                row[left] = grid[top][left]
    return [Row(index + 1, cells) for index, cells in enumerate(grid) if filled[index]]


def _cell(value: Cell) -> Cell:
    if isinstance(value, str):
        return tidy(value)
    if isinstance(value, datetime) and value.year < 9999:
        # Times are stored as fractions of a day, so 06:00 may come back as 05:59:59.999.
        return (value + timedelta(seconds=0.5)).replace(microsecond=0)
    return float(value) if type(value) is int else value


def _answer(content: bytes, only: str | None) -> list[Sheet] | tuple[str, str | None]:
    try:
        return _read(content, only)
    except TableError as error:
        return str(error), error.option
    except PasswordError:
        return "the workbook is protected by a password: save a copy without it", None
    except CalamineError as error:
        return f"it is not a workbook that can be read ({str(error)[:100]})", None


if __name__ == "__main__":
    with suppress(ImportError, ValueError, OSError):
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_AS, (_MEMORY_BYTES, _MEMORY_BYTES))
    pickle.dump(_answer(*pickle.load(sys.stdin.buffer)), sys.stdout.buffer)
