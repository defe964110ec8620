"""Reads each chosen column of a table into values, in the field's units."""

import re
from collections.abc import Callable, Mapping
from datetime import datetime, time, timedelta, tzinfo
from functools import cache
from typing import Any

from advisor.plant.files.column_units import NUMERIC, Unit, check_unstated_units, stated_unit, unit_of
from advisor.plant.files.faults import Faults
from advisor.plant.files.options import ImportOptions
from advisor.settings.root import FieldSettings
from connectors.tables.dates import DateOrder, parse_zone
from connectors.tables.errors import TableError, quoted
from connectors.tables.flags import read_flag
from connectors.tables.headings import folded
from connectors.tables.numbers import NumberReader, is_percentage, number_readers
from connectors.tables.percentages import points_per_unit
from connectors.tables.rows import Cell, Row, as_text
from connectors.tables.table import Table
from connectors.tables.times import TimeOptions, TimeReader

_ORDER_IN_HEADING: dict[str, DateOrder] = {
    r"\bdd?\W?mm?\W?[ya]{2}": "day-first",
    r"\bmm?\W?dd?\W?[ya]{2}": "month-first",
}
_ZONE_IN_HEADING = re.compile(
    r"(?<![A-Za-z])(?:(?i:utc|gmt)(?: ?[+−-][\d:]+)?|[A-Z][a-z]+/[A-Z][\w/]+)(?![A-Za-z])"
)
_ZONE_ABBREVIATION = re.compile(r"[(\[]\s*([A-Z]{2,3}T|MSK|(?i:bras[ií]lia))\s*[)\]]")


class CellReader:
    """A cell that cannot be read adds a fault, and gives None."""

    def __init__(
        self,
        table: Table,
        columns: Mapping[str, int],
        field: FieldSettings,
        options: ImportOptions,
        faults: Faults,
    ) -> None:
        self._table, self._columns, self._field = table, columns, field
        self._options, self._faults = options, faults
        # How each figure was taken: its unit, or for times their zone.
        self.units: dict[str, Unit] = {}

    def read_all(self) -> dict[str, list[Any]]:
        numeric = [figure for figure in self._columns if figure in NUMERIC]
        cells = [self._cells(figure) for figure in numeric]
        readers = number_readers(cells, self._table.separator, self._options.decimal)
        values = {
            figure: self._numbers(figure, reader) for figure, reader in zip(numeric, readers, strict=True)
        }
        unused = [
            column for column in range(len(self._table.headings)) if column not in self._columns.values()
        ]
        unstated = [figure for figure, unit in self.units.items() if not unit.stated]
        check_unstated_units(self._table, unstated, unused, self._field.units)
        values["time"] = self._times()
        if "steady" in self._columns:
            values["steady"] = self._each("steady", lambda row: read_flag(row.at(self._columns["steady"])))
        return values

    def _cells(self, figure: str) -> list[Cell]:
        column = self._columns[figure]
        return [row.at(column) for row in self._table.rows]

    def _each(self, figure: str, read: Callable[[Row], Any]) -> list[Any]:
        values = []
        for row in self._table.rows:
            try:
                values.append(read(row))
            except TableError as error:
                self._faults.add(error, row.number, self._table.headings[self._columns[figure]])
                values.append(None)
        return values

    def _numbers(self, figure: str, reader: NumberReader) -> list[Any]:
        column = self._columns[figure]
        stated = self._options.units.get(figure) or stated_unit(self._table, column)
        try:
            unit = (
                self._cut_unit(stated)
                if figure == "water_cut"
                else unit_of(figure, stated, self._field.units)
            )
        except TableError as error:
            self._faults.add(error, self._table.heading_row.number, self._table.headings[column])
            return [None] * len(self._table.rows)
        self.units[figure] = unit

        def read(row: Row) -> float | None:
            cell = row.at(column)
            if figure == "duration" and (hours := _hours(cell)) is not None:
                return hours
            number = reader.read(cell, percent=figure == "water_cut")
            return number if number is None or is_percentage(cell) else number * unit.scale + unit.offset

        return self._each(figure, read)

    def _cut_unit(self, stated: str | None) -> Unit:
        remedy = "Give --unit water_cut=% or --unit water_cut=fraction"
        sure = self._table.sheet.shows_percentages or "water_cut" in self._options.units
        try:
            scale = points_per_unit(self._cells("water_cut"), stated, unit_is_sure=sure)
        except TableError as error:
            raise TableError(f"{error}. {remedy}") from None
        if scale is None:
            raise TableError(
                f"the water cut is ambiguous: it is never above 1, so it may be in % or not. {remedy}"
            )
        return Unit("%" if scale == 1 else "fraction", scale)

    def _times(self) -> list[Any]:
        table, columns, options = self._table, self._columns, self._options
        said = " ".join(
            f"{table.headings[columns[figure]]} ({table.units[columns[figure]].strip('()[]')})"
            for figure in ("time", "time_of_day")
            if figure in columns
        )
        zone = self._zone(said)
        self.units["time"] = Unit(str(zone))
        hinted = (order for pattern, order in _ORDER_IN_HEADING.items() if re.search(pattern, folded(said)))
        order = options.date_order or next(hinted, None)
        reader = TimeReader(
            self._cells("time"), TimeOptions(zone, order, options.repeated_hour, table.sheet.day_zero)
        )
        zone_named = cache(_zone_named)

        def read(row: Row) -> datetime:
            clock = row.at(columns["time_of_day"]) if "time_of_day" in columns else None
            own_zone = as_text(row.at(columns["zone"])) if "zone" in columns else ""
            return reader.read(row.at(columns["time"]), clock, zone_named(own_zone) if own_zone else None)

        return self._each("time", read)

    def _zone(self, heading: str) -> tzinfo:
        if self._options.timezone:
            return _zone_named(self._options.timezone)
        if named := _ZONE_IN_HEADING.search(heading):
            return parse_zone(named[0]) or self._field.zone
        for row in self._table.above:
            title = " ".join(map(str, row.cells))
            # "Exported at 12:00 UTC" says nothing of the tests' times.
            if re.search(r"time ?zone|times|fuso|horarios", folded(title)) and (
                named := _ZONE_IN_HEADING.search(title)
            ):
                return parse_zone(named[0]) or self._field.zone
        if unknown := _ZONE_ABBREVIATION.search(heading):
            raise TableError(
                f"the heading of the times says {unknown[1]}, which names no one time zone", "timezone"
            )
        return self._field.zone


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
