"""Opens a workbook, in a child process: it answers with the sheets, or with an error and its option."""

import io
from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from datetime import date, datetime, timedelta

from python_calamine import (
    CalamineError,
    CalamineSheet,
    CalamineWorkbook,
    PasswordError,
    SheetTypeEnum,
    SheetVisibleEnum,
)

from connectors.tables.delimited import tidy, without_empty_end
from connectors.tables.errors import TableError, quoted
from connectors.tables.rows import Cell, PackedRows, Row, Sheet, check_extent
from connectors.tables.xlsx_details import Restorer, XlsxDetails


def _read(content: bytes, only: str | None, name_columns: Collection[int]) -> list[Sheet]:
    workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
    details = XlsxDetails.of(content)
    found = [sheet for sheet in workbook.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    wanted = [
        sheet for sheet in found if only is None or sheet.name.strip().casefold() == only.strip().casefold()
    ]
    if only is not None and not wanted:
        names = ", ".join(quoted(sheet.name) for sheet in found[:20])
        raise TableError(f"there is no sheet {quoted(only)}; the sheets are {names}", "sheet")
    sheets: list[Sheet] = []
    extent = _Extent()
    for about in wanted:
        hidden_rows: list[int] = []
        try:
            restore = details.restorer(about.name, name_columns, hidden_rows) if details else None
            sheet = workbook.get_sheet_by_name(about.name)
            rows = PackedRows(_rows(sheet, restore, extent))
        except TableError as error:
            raise TableError(
                f"sheet {quoted(about.name)}: {error}", "sheet" if len(wanted) > 1 else None
            ) from None
        merged = sheet.merged_cell_ranges or ()
        del sheet
        sheets.append(
            Sheet(
                rows,
                about.name,
                hidden=about.visible != SheetVisibleEnum.Visible,
                shows_percentages=details is not None,
                day_zero=date(1904, 1, 1) if details and details.counts_from_1904 else Sheet.day_zero,
                hidden_rows=hidden_rows,
                merged_across={(top + 1, left): right for (top, left), (_, right) in merged if right > left},
            )
        )
    return sheets


@dataclass
class _Extent:
    """The cells of the sheets read so far. Those that hold only spaces do not count."""

    cells: int = 0


def _rows(sheet: CalamineSheet, restore: Restorer | None, extent: _Extent) -> Iterator[Row]:
    if sheet.start is None:
        return
    margin: list[Cell] = [""] * sheet.start[1]
    merged_down = defaultdict(list)
    for (top, left), (bottom, _) in sheet.merged_cell_ranges or ():
        if bottom > top:
            merged_down[top].append((left, bottom))
    carried: dict[int, tuple[int, Cell]] = {}
    earlier_cells, widest = extent.cells, 0
    for index, values in enumerate(sheet.iter_rows()):
        cells = margin + [value if value == "" else _cell(value) for value in values]
        if restore:
            restore(index, cells)
        is_filled = cells.count("") < len(cells)
        # A name merged down several rows belongs to each of them.
        carried = {left: merge for left, merge in carried.items() if merge[0] >= index}
        for left, (_, cell) in carried.items():
            cells[left] = cell
        carried |= {left: (end, cells[left]) for left, end in merged_down.get(index, ()) if left < len(cells)}
        if is_filled:
            widest = max(widest, len(without_empty_end(cells)))
            extent.cells = earlier_cells + (index + 1) * widest
            check_extent(index + 1, widest, extent.cells)
            yield Row(index + 1, cells)


def _cell(value: Cell) -> Cell:
    if isinstance(value, str):
        return tidy(value)
    if isinstance(value, datetime) and value.year < 9999:
        # Times are stored as fractions of a day, so 06:00 may come back as 05:59:59.999.
        return (value + timedelta(seconds=0.5)).replace(microsecond=0)
    return float(value) if type(value) is int else value


def answer(
    content: bytes, only: str | None, name_columns: Collection[int]
) -> list[Sheet] | tuple[str, str | None]:
    try:
        return _read(content, only, name_columns)
    except TableError as error:
        return str(error), error.option
    except PasswordError:
        return "the workbook is protected by a password: save a copy without it", None
    except CalamineError as error:
        return f"it is not a workbook that can be read ({str(error)[:100]})", None
