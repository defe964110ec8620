"""Reads the cells of a table of wells, each as its key needs it."""

import re
import unicodedata
from collections.abc import Callable
from typing import Any

from advisor.field.units import Quantity, UnitSystem
from advisor.settings.tables.column_units import check_unstated_units, unit_of
from connectors.tables.errors import TableError, quoted
from connectors.tables.flags import read_flag
from connectors.tables.headings import plain_unit, split_heading
from connectors.tables.numbers import NumberReader, is_missing, is_percentage
from connectors.tables.percentages import points_per_unit
from connectors.tables.rows import Cell, as_text
from connectors.tables.table import Table

FLAG_KEYS = ("can_stop_lift", "locked")
_QUANTITIES = {
    **dict.fromkeys(("min_rate", "max_rate", "max_move"), Quantity.GAS_RATE),
    **dict.fromkeys(("completion.reservoir_pressure", "completion.bubble_point"), Quantity.PRESSURE),
    "gor": Quantity.GAS_OIL_RATIO,
}
# Units that are not converted, but may be written in a heading: in field units, and in metric.
_OWN_UNITS = {
    "diameter|roughness": ("in", "mm"),
    "depth|length|rise": ("ft", "m"),
    "temperature": ("f", "c"),
    "productivity_index": ("stb/d/psi", "sm3/d/bar"),
    "oil_api": ("api", "api"),
}


def cell_reader(
    table: Table, key: str, column: int, numbers: NumberReader | None, unit: str | None, system: UnitSystem
) -> Callable[[Cell], Any]:
    """`unit` is one that an option gives."""
    if key in FLAG_KEYS:
        return read_flag
    if numbers is None:
        return lambda cell: _text(key, cell, table)
    scale, offset = _conversion(table, key, column, unit, system)

    def read(cell: Cell) -> float | None:
        # A failed look-up is not an empty cell: it must not take the default.
        if isinstance(cell, str) and is_missing(cell) and cell.strip("-–—"):
            raise TableError(f"{quoted(cell)} is not a number; leave the cell empty to take the default")
        number = numbers.read(cell, percent=key == "water_cut_pct")
        if key.endswith(".number") and number is not None and number.is_integer():
            return int(number)
        if number is None or is_percentage(cell) or (scale, offset) == (1, 0):
            return number
        return float(f"{number * scale + offset:.13g}")

    return read


def _text(key: str, cell: Cell, table: Table) -> str | list[str] | None:
    text = read_text(cell, table)
    if not text.strip("-–—"):
        return None
    if key.startswith("tags."):
        return text
    text = unicodedata.normalize("NFC", text)
    if key in ("routes", "former_names"):
        return [name.strip() for name in re.split(r"[,;|]", text) if name.strip()]
    return text if key in ("name", "manifold", "completion.lift_table.file") else text.lower()


def _conversion(
    table: Table, key: str, column: int, option: str | None, system: UnitSystem
) -> tuple[float, float]:
    stated = option or _stated_unit(table, column)
    if key in _QUANTITIES:
        name = key.removeprefix("completion.")
        if stated is None:
            check_unstated_units(table, (), {name: _QUANTITIES[key]}, (), system)
        unit = unit_of(name, stated, system, _QUANTITIES[key])
        return unit.scale, unit.offset
    if key == "water_cut_pct":
        cells = [row.at(column) for row in table.rows]
        scale = points_per_unit(
            cells,
            stated and stated.replace("pct %", "%"),
            unit_is_sure=table.sheet.shows_percentages or bool(option),
        )
        if scale is None:
            raise TableError(
                "it is never above 1, so it may be in % or not."
                " Give --unit water_cut=% or --unit water_cut=fraction"
            )
        return scale, 0.0
    is_metric = system is UnitSystem.METRIC
    own = next((units[is_metric] for pattern, units in _OWN_UNITS.items() if re.search(pattern, key)), None)
    if stated and plain_unit(stated).lstrip("°o").removeprefix("deg") not in (own, "-"):
        raise TableError(
            f"{quoted(stated)} is not converted: give the column in {own or 'the units of the field'}"
        )
    return 1.0, 0.0


def _stated_unit(table: Table, column: int) -> str | None:
    heading = split_heading(table.headings[column])
    below = None if is_missing(table.units[column]) else table.units[column]
    return " ".join(dict.fromkeys(filter(None, [heading.remark, heading.hint, heading.unit, below]))) or None


def read_text(cell: Cell, table: Table) -> str:
    text = as_text(cell)
    if not isinstance(cell, str | float) or (text.startswith("#") and text[1:2].isalpha()):
        raise TableError(f"{quoted(text)} is not a name; a spreadsheet may have changed it")
    if table.decoded and not table.decoded.vouches_for(text):
        raise TableError(f"{quoted(text)} seems to be in another code page", "encoding")
    return text
