"""Tells whether a file holds well tests, curves or a list of wells."""

from collections.abc import Sequence
from datetime import date
from typing import Literal

from advisor.field.units import UnitSystem
from advisor.settings.tables.columns import find_candidates, vocabulary_for
from advisor.settings.tables.heading_rows import HeadingRows
from advisor.settings.tables.options import ImportOptions
from advisor.settings.tables.request import TableRequest
from advisor.settings.tables.vocabulary import FIGURES, OIL_FIGURES
from advisor.settings.wells_table import keys_in
from connectors.tables.dates import split_stamp
from connectors.tables.numbers import is_number
from connectors.tables.rows import Cell
from connectors.tables.table import Table, read_tables

FileKind = Literal["tests", "curves", "wells"]


def kind_of(content: bytes, units: UnitSystem, options: ImportOptions) -> FileKind:
    """Where no kind fits, the nearest, whose reader then names what is missing. Raises TableError."""
    if options.date is not None:
        return "tests"
    if not options.columns.keys() <= set(FIGURES):
        return "wells"
    request = TableRequest("tests", units, options)
    table = read_tables(content, vocabulary_for(request), sheet=options.sheet, encoding=options.encoding)[0]
    figures = find_candidates(table, HeadingRows(table, lambda _: False).lower, request)
    has_dates = "time" not in options.columns or bool(options.columns["time"])
    has_dates = has_dates and ("time" in figures or any(map(_are_dates, _columns(table))))
    has_flows = "lift_gas" in figures and not figures.keys().isdisjoint(OIL_FIGURES)
    if has_dates and has_flows:
        return "tests"
    if _lists_wells(table, options, has_flows):
        return "wells"
    return "tests" if has_dates else "curves"


def _columns(table: Table) -> list[list[Cell]]:
    return [[row.at(column) for row in table.rows[:20]] for column in range(len(table.headings))]


def _are_dates(cells: Sequence[Cell]) -> bool:
    """Under a heading in any language. Tests taken for a curve would lose their order and their screening."""
    dates = sum(
        isinstance(cell, date)
        or (isinstance(cell, str) and not is_number(cell) and bool(split_stamp(cell)[0]))
        for cell in cells
    )
    return 2 * dates > len(cells)


def _lists_wells(table: Table, options: ImportOptions, has_flows: bool) -> bool:
    named = {key: wanted for key, wanted in options.columns.items() if key in ("well", "gor", "water_cut")}
    keys = keys_in(table, options.model_copy(update={"columns": named}))
    if "name" not in keys:
        return False
    names = [name for row in table.rows if (name := row.at(keys.index("name"))) != ""]
    others = set(keys) - {None, "name"}
    if not others.isdisjoint(("min_rate", "max_rate", "curve.c1")):
        return not has_flows or len(set(names)) == len(names)
    return not has_flows and len(set(names)) == len(names) and (bool(others) or len(keys) == 1)
