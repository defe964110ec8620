"""Reads each chosen column of a table into values, in the field's units."""

import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from datetime import time, timedelta, tzinfo
from functools import cache
from typing import Any

from advisor.settings.tables.column_units import (
    NUMERIC,
    QUANTITIES,
    Unit,
    check_unstated_units,
    stated_unit,
    unit_of,
)
from advisor.settings.tables.faults import Faults
from advisor.settings.tables.layout import Block
from advisor.settings.tables.request import TableRequest
from connectors.tables.dates import DateOrder, parse_zone
from connectors.tables.errors import TableError, listed, quoted
from connectors.tables.flags import read_flag
from connectors.tables.headings import folded
from connectors.tables.numbers import is_no_data_code, is_percentage, number_readers
from connectors.tables.percentages import points_per_unit
from connectors.tables.rows import Cell, as_text
from connectors.tables.table import Table
from connectors.tables.times import TimeOptions, TimeReader, read_clock

_ORDER_IN_HEADING: dict[str, DateOrder] = {
    r"\bdd?\W?mm?\W?[ya]{2}": "day-first",
    r"\bmm?\W?dd?\W?[ya]{2}": "month-first",
}
_ZONE_IN_HEADING = re.compile(
    r"(?<![A-Za-z])(?:(?i:utc|gmt)(?: ?[+−-][\d:]+)?|[A-Z][a-z]+/[A-Z][\w/]+)(?![A-Za-z])"
)
_ZONE_ABBREVIATION = re.compile(r"[(\[]\s*([A-Z]{2,3}T|MSK|(?i:bras[ií]lia))\s*[)\]]")


class CellReader:
    """A cell that cannot be read adds a fault, and gives None.

    One cell settles the decimal mark or the order of dates for all blocks, and so for all wells.
    """

    def __init__(self, blocks: Sequence[Block], request: TableRequest, faults: Faults) -> None:
        self._request, self._options, self._faults = request, request.options, faults
        self._cells: dict[str, list[Cell]] = defaultdict(list)
        for block in blocks:
            for figure, column in block.columns.items():
                if figure in (*NUMERIC, "time"):
                    self._cells[figure] += [row.at(column) for row in block.rows]
        numeric = [figure for figure in self._cells if figure in NUMERIC]
        columns = [self._cells[figure] for figure in numeric]
        readers = number_readers(columns, blocks[0].table.separator, self._options.decimal)
        self._number_readers = dict(zip(numeric, readers, strict=True))
        self._cells = {figure: self._cells[figure] for figure in ("time", "water_cut")}
        self._time_reader = cache(lambda options: TimeReader(self._cells["time"], options))
        self._cut_unit = cache(self._unit_of_cut)

    def read(self, block: Block) -> tuple[dict[str, list[Any]], dict[str, str]]:
        """Each figure's values, and how they were taken: their unit, or for times their zone."""
        table, values, units = block.table, {}, {}
        for figure in [figure for figure in block.columns if figure in NUMERIC]:
            try:
                units[figure] = self._unit(block, figure)
                values[figure] = self._numbers(block, figure, units[figure])
            except TableError as error:
                self._faults.add(error, table.heading_row.number, block.heading(figure), block.sheet)
        unused = [column for column in range(len(table.headings)) if column not in block.columns.values()]
        unstated = {
            one: QUANTITIES[one] for one, unit in units.items() if not unit.stated and one in QUANTITIES
        }
        check_unstated_units(table, block.rows, unstated, unused, self._request.units)
        names = {figure: unit.name for figure, unit in units.items()}
        if self._request.kind == "tests":
            values["time"], names["time"] = self._times(block)
        if "steady" in block.columns:
            values["steady"] = self._each(block, "steady", read_flag)
        return values, names

    def _each(self, block: Block, figure: str, read: Callable[..., Any], *beside: Sequence[Any]) -> list[Any]:
        values, column = [], block.columns[figure]
        for row, *others in zip(block.rows, *beside, strict=True):
            try:
                values.append(read(row.at(column), *others))
            except TableError as error:
                self._faults.add(error, row.number, block.heading(figure), block.sheet)
                values.append(None)
        return values

    def _unit(self, block: Block, figure: str) -> Unit:
        stated = self._options.units.get(figure) or stated_unit(block.table, block.columns[figure])
        if figure != "water_cut":
            return unit_of(figure, stated, self._request.units)
        return self._cut_unit(stated, block.table.sheet.shows_percentages or figure in self._options.units)

    def _unit_of_cut(self, stated: str | None, is_sure: bool) -> Unit:
        remedy = "Give --unit water_cut=% or --unit water_cut=fraction"
        try:
            scale = points_per_unit(self._cells["water_cut"], stated, unit_is_sure=is_sure)
        except TableError as error:
            raise TableError(f"{error}. {remedy}") from None
        if scale is None:
            raise TableError(
                f"the water cut is ambiguous: it is never above 1, so it may be in % or not. {remedy}"
            )
        return Unit("%" if scale == 1 else "fraction", scale)

    def _numbers(self, block: Block, figure: str, unit: Unit) -> list[Any]:
        reader, column = self._number_readers[figure], block.columns[figure]
        is_needed = figure in ("lift_gas", "oil") or (figure == "liquid" and "oil" not in block.columns)
        coded = [] if is_needed else [row for row in block.rows if is_no_data_code(row.at(column))]
        if coded:
            block.table.notes.append(
                f"{quoted(as_text(coded[0].at(column)))} in column {quoted(block.heading(figure))}"
                f" is a no-data code, and was read as no value: {listed([row.number for row in coded])}."
            )

        def read(cell: Cell) -> float | None:
            if coded and is_no_data_code(cell):
                return None
            if figure == "duration" and (hours := _hours(cell)) is not None:
                return hours
            number = reader.read(cell, percent=figure == "water_cut")
            return number if number is None or is_percentage(cell) else number * unit.scale + unit.offset

        return self._each(block, figure, read)

    def _times(self, block: Block) -> tuple[list[Any], str]:
        table, columns, options = block.table, block.columns, self._options
        said = " ".join(
            f"{block.heading(figure)} ({table.units[columns[figure]].strip('()[]')})"
            for figure in ("time", "time_of_day")
            if figure in columns
        )
        zone = self._zone(table, said)
        hinted = (order for pattern, order in _ORDER_IN_HEADING.items() if re.search(pattern, folded(said)))
        order = options.date_order or next(hinted, None)
        time_options = TimeOptions(zone, order, options.repeated_hour, table.sheet.day_zero)
        if options.date is not None:
            try:
                return [TimeReader([options.date], time_options).read(options.date)] * len(block.rows), str(
                    zone
                )
            except TableError as error:
                raise TableError(f"--date: {error}", error.option) from None
        zone_named = cache(lambda cell: _zone_named(as_text(cell)) if cell != "" else None)
        nothing = [None] * len(block.rows)
        clocks = self._each(block, "time_of_day", read_clock) if "time_of_day" in columns else nothing
        zones = self._each(block, "zone", zone_named) if "zone" in columns else nothing
        return self._each(block, "time", self._time_reader(time_options).read, clocks, zones), str(zone)

    def _zone(self, table: Table, heading: str) -> tzinfo:
        if self._options.timezone:
            return _zone_named(self._options.timezone)
        if named := _ZONE_IN_HEADING.search(heading):
            return parse_zone(named[0]) or self._request.zone
        for row in table.above:
            title = " ".join(map(str, row.cells))
            # "Exported at 12:00 UTC" says nothing of the tests' times.
            if re.search(r"time ?zone|times|fuso|horarios", folded(title)) and (
                named := _ZONE_IN_HEADING.search(title)
            ):
                return parse_zone(named[0]) or self._request.zone
        if unknown := _ZONE_ABBREVIATION.search(heading):
            raise TableError(
                f"the heading of the times says {unknown[1]}, which names no one time zone", "timezone"
            )
        return self._request.zone


def _zone_named(name: str) -> tzinfo:
    zone = parse_zone(name)
    if zone is None:
        raise TableError(f"{quoted(name)} is not a time zone, such as UTC, -03:00 or America/Sao_Paulo")
    return zone


def _hours(cell: Cell) -> float | None:
    """A duration written as 12:30."""
    if isinstance(cell, timedelta):
        return cell.total_seconds() / 3600
    match = (
        re.fullmatch(r"(\d{1,4}):([0-5]\d)(:[\d.]+)?", str(cell)) if isinstance(cell, str | time) else None
    )
    return int(match[1]) + int(match[2]) / 60 if match else None
