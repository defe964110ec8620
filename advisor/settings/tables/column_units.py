"""The unit of each column: from an option, its heading or a row of units, or else the field's own."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from advisor.field.units import Quantity, UnitSystem, convert, is_unit_of
from advisor.settings.tables.vocabulary import recognise
from connectors.tables.errors import TableError, quoted
from connectors.tables.headings import folded, is_mass, plain_unit, rate_units_in
from connectors.tables.numbers import is_missing
from connectors.tables.rows import Cell, Row
from connectors.tables.table import Table

QUANTITIES = {
    **dict.fromkeys(("lift_gas", "gas", "total_gas"), Quantity.GAS_RATE),
    **dict.fromkeys(("oil", "water", "liquid"), Quantity.LIQUID_RATE),
    "gor": Quantity.GAS_OIL_RATIO,
    "manifold_pressure": Quantity.PRESSURE,
}
NUMERIC = (*QUANTITIES, "water_cut", "duration")
_HOURS = {
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours", "hora", "horas", "hh:mm"), 1.0),
    **dict.fromkeys(("min", "minutes", "minutos"), 1 / 60),
    **dict.fromkeys(("s", "sec", "seconds"), 1 / 3600),
    **dict.fromkeys(("d", "days", "dias"), 24.0),
}


@dataclass(frozen=True)
class Unit:
    name: str
    scale: float = 1.0
    offset: float = 0.0
    stated: bool = True


def stated_unit(table: Table, column: int) -> str | None:
    heading = recognise(table.headings[column])[1]
    below = None if is_missing(table.units[column]) else table.units[column]
    above = " ".join(filter(None, [heading.remark, heading.hint, heading.unit]))
    if above and below and plain_unit(above) != plain_unit(below):
        return f"{above}, {below}"
    return below or above or None


def unit_of(figure: str, stated: str | None, system: UnitSystem, quantity: Quantity | None = None) -> Unit:
    if figure == "duration":
        if stated is not None and plain_unit(stated) not in _HOURS:
            raise TableError(f"{quoted(stated)} is not a unit of time. Give --unit duration=h, min or s")
        return Unit(stated or "h", _HOURS[plain_unit(stated or "h")], stated=stated is not None)
    quantity = quantity or QUANTITIES[figure]
    own = system.unit(quantity)
    if stated is None:
        return Unit(own, stated=False)
    spelling = plain_unit(stated)
    if not is_unit_of(spelling, quantity):
        if is_mass(stated):
            raise TableError(
                f"{quoted(stated)} is a mass, and a mass needs a density: convert the column to a volume,"
                f" such as {own}. If it is one already, give --unit {figure}=UNIT"
            )
        doubt = (
            ", since M is a thousand to some and a million to others"
            if spelling.startswith(("mm3", "msm3"))
            else ""
        )
        raise TableError(
            f"{quoted(stated)} is not a known unit of {quantity}{doubt}."
            f" Give --unit {figure}=UNIT, such as --unit {figure}={own}"
        )
    offset = convert(0.0, quantity, spelling, own)
    return Unit(stated, convert(1.0, quantity, spelling, own) - offset, offset)


def as_option(unit: str) -> str:
    """A spelling that needs no quotes on a command line."""
    return plain_unit(unit) if " " in unit else unit


def check_unstated_units(
    table: Table,
    rows: Sequence[Row],
    figures: Mapping[str, Quantity],
    unused: Sequence[int],
    system: UnitSystem,
) -> None:
    """A title or a column of units may say that rates are not in the field's units, but not which rates."""
    for row, mention in _mentions(table, rows, unused):
        quantities = [quantity for quantity in Quantity if is_unit_of(plain_unit(mention), quantity)]
        for figure, quantity in figures.items():
            if quantity not in (quantities or [_likely_quantity(mention)]):
                continue
            own = system.unit(quantity)
            if not quantities or not math.isclose(convert(1.0, quantity, plain_unit(mention), own), 1.0):
                raise TableError(
                    f"row {row} mentions {mention}, but the heading of {figure} has no unit, and the"
                    f" field's is {own}. Give --unit {figure}=UNIT, and likewise for the other rates"
                )


def _likely_quantity(unknown_unit: str) -> Quantity:
    return Quantity.LIQUID_RATE if is_mass(unknown_unit) else Quantity.GAS_RATE


def _mentions(table: Table, rows: Sequence[Row], unused: Sequence[int]) -> Iterator[tuple[int, str]]:
    cells: dict[Cell, int] = {cell: row.number for row in table.above for cell in row.cells}
    for column in unused:
        if any(word in folded(table.headings[column]) for word in ("unit", "unidade", "uom")):
            cells |= {row.at(column): row.number for row in reversed(rows)}
    for cell, number in cells.items():
        for mention in rate_units_in(str(cell)):
            yield number, mention
