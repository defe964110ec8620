"""Performance curves from a table: a row for each point, with its well, lift gas and oil."""

import unicodedata
from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass

from advisor.field.units import Quantity
from advisor.settings.table_source import TableReading, read_text
from connectors.tables.errors import TableError
from connectors.tables.headings import folded, split_heading
from connectors.tables.numbers import NumberReader
from connectors.tables.rows import Row
from connectors.tables.table import Table, Vocabulary

_HEADINGS = {
    "name": ("well", "name", "wellname", "poco"),
    "lift_gas": ("liftgas", "gaslift", "injection", "gasinjetado", "qgi", "gas"),
    "oil": ("oil", "oleo", "qo"),
}
_QUANTITIES = {"lift_gas": Quantity.GAS_RATE, "oil": Quantity.LIQUID_RATE}


@dataclass(frozen=True)
class CurveRows:
    first_row: int
    curve: dict[str, list[float]]


def read_curves(reading: TableReading, wells: Collection[str]) -> dict[str, CurveRows]:
    """A well's points may be in any order."""
    table = reading.open(Vocabulary(_meaning, tuple(_HEADINGS), ("poço", "óleo", *wells)))
    columns = _columns(table, reading.source.ignore)
    numbers = reading.keep_records(table, columns, [columns[figure] for figure in _QUANTITIES])
    scales = {
        key: reading.conversion(table, columns[key], quantity)[0] for key, quantity in _QUANTITIES.items()
    }
    points: dict[str, list[list[float]]] = defaultdict(list)
    first_rows: dict[str, int] = {}
    for row in table.rows:
        try:
            cell = row.at(columns["name"])
            name = unicodedata.normalize(
                "NFC", cell if cell in wells and isinstance(cell, str) else read_text(cell, table)
            )
            if not name:
                raise TableError("there is no well name")
            point = [
                _figure(row, key, columns[key], numbers[columns[key]], scales[key]) for key in _QUANTITIES
            ]
        except TableError as error:
            reading.fault(error, row.number)
            continue
        points[name].append(point)
        first_rows.setdefault(name, row.number)
    return {
        name: CurveRows(
            first_rows[name], dict(zip(_QUANTITIES, map(list, zip(*sorted(own), strict=True)), strict=True))
        )
        for name, own in points.items()
    }


def _meaning(heading: str) -> str | None:
    name = "".join(word for word in split_heading(heading).words if word not in ("rate", "vazao", "de"))
    return next((figure for figure, names in _HEADINGS.items() if name in names), None)


def _columns(table: Table, ignore: Collection[str]) -> dict[str, int]:
    ignored = {folded(heading) for heading in ignore}
    columns = {}
    for figure in _HEADINGS:
        found = [
            at
            for at, text in enumerate(table.headings)
            if _meaning(text) == figure and folded(text) not in ignored
        ]
        # Beside a column of lift gas, plain "gas" is the produced gas.
        found = [at for at in found if split_heading(table.headings[at]).words != ("gas",)] or found
        if not found:
            raise TableError("it needs columns headed well, lift_gas and oil")
        if len(found) > 1:
            raise TableError(f"more than one column may be {figure}: list the others in curves_table.ignore")
        columns[figure] = found[0]
    return columns


def _figure(row: Row, key: str, column: int, reader: NumberReader, scale: float) -> float:
    number = reader.read(row.at(column))
    if number is None:
        raise TableError(f"the point has no {key}")
    return number if scale == 1 else float(f"{number * scale:.13g}")
