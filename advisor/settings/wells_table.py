"""Wells from a table: a row for each well, and a column for each key."""

import re
import unicodedata
from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import Any

from advisor.field.completion import Completion, Pipeline
from advisor.field.lift_table import LiftTableFile
from advisor.field.units import Quantity, UnitSystem
from advisor.field.wells import Well
from advisor.settings.errors import did_you_mean
from advisor.settings.root import MAX_WELLS
from advisor.settings.table_source import TableReading, read_text, stated_unit
from advisor.settings.tags import WellTags
from connectors.tables.errors import TableError, quoted
from connectors.tables.flags import read_flag
from connectors.tables.headings import folded, plain_unit, split_heading, words_of
from connectors.tables.numbers import NumberReader, is_missing, is_percentage
from connectors.tables.percentages import points_per_unit
from connectors.tables.rows import Cell, Row
from connectors.tables.table import Table, Vocabulary

_NESTED_KEYS = ("survey", "flowlines", "flowline_tables", "valves", "lift_table")
_KEYS = [
    *(key for key in Well.model_fields if key not in ("curve", "completion")),
    *(f"curve.{key}" for key in ("c1", "c2", "c3", "c4", "interpolation")),
    *(f"completion.{key}" for key in Completion.model_fields if key not in _NESTED_KEYS),
    *(f"completion.lift_table.{key}" for key in LiftTableFile.model_fields),
    *(f"tags.{role}" for role in WellTags.model_fields),
]
# A heading may leave out "curve." and "completion.", but not "tags.": a column "setpoint" may hold a rate.
_KEY_OF = {
    **{"".join(words_of(re.sub(r"^(curve|completion)\.", "", key))): key for key in _KEYS},
    **{"".join(words_of(key)): key for key in _KEYS},
    **dict.fromkeys(("well", "wellname", "poco", "nome"), "name"),
    **dict.fromkeys(("watercut", "bsw"), "water_cut_pct"),
    "rgo": "gor",
    "lifttable": "completion.lift_table.file",
}
_FLOWLINE = re.compile(rf"(?:completion\.)?flowlines\.([^.]+)\.({'|'.join(Pipeline.model_fields)})\b")
_TEXT_KEYS = re.compile(r"name|manifold|routes|tags\..*|.*\.(interpolation|inflow|file|units)")
_REMARKS = re.compile(r"(remark|comment|note|description|comentario|nota)s?|obs|observaca?oe?s?|descricao")
_FLAG_KEYS = ("can_stop_lift", "locked")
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


@dataclass(frozen=True)
class WellRow:
    number: int
    keys: dict[str, Any]
    # The cells of columns that tag patterns name.
    placeholders: dict[str, str]


def read_wells(reading: TableReading, placeholders: Collection[str]) -> list[WellRow]:
    table = reading.open(Vocabulary(_key_of, ("name",), ("poço",)))
    columns, extra = _columns(reading, table, placeholders)
    if len(table.rows) > MAX_WELLS + 100:
        raise TableError(f"it has more than the limit of {MAX_WELLS:,} wells")
    numeric = [at for key, at in columns.items() if not _TEXT_KEYS.fullmatch(key) and key not in _FLAG_KEYS]
    numbers = reading.keep_records(table, columns | extra, numeric)
    if not table.rows and not reading.problems:
        raise TableError("there are no wells below its headings")
    readers = {}
    for key, column in columns.items():
        try:
            readers[key] = _cell_reader(reading, table, key, column, numbers.get(column))
        except TableError as error:
            reading.fault(error, table.heading_row.number, table.headings[column])

    def read(row: Row, column: int, reader: Callable[[Cell], Any]) -> Any:
        try:
            return reader(row.at(column))
        except TableError as error:
            reading.fault(error, row.number, table.headings[column])
            return None

    return [
        WellRow(
            row.number,
            _nested({key: read(row, columns[key], reader) for key, reader in readers.items()}),
            {name: read(row, at, lambda cell: read_text(cell, table)) for name, at in extra.items()},
        )
        for row in table.rows
    ]


def _key_of(heading: str) -> str | None:
    if flowline := _FLOWLINE.match(heading):
        return f"completion.flowlines.{flowline[1]}.{flowline[2]}"
    return _KEY_OF.get("".join(words_of(heading))) or _KEY_OF.get("".join(split_heading(heading).words))


def _columns(
    reading: TableReading, table: Table, placeholders: Collection[str]
) -> tuple[dict[str, int], dict[str, int]]:
    ignored = {folded(heading) for heading in reading.source.ignore}
    columns: dict[str, int] = {}
    extra: dict[str, int] = {}
    for column, heading in enumerate(table.headings):
        key, placeholder, fault = _key_of(heading), "_".join(words_of(heading)), None
        if folded(heading) in ignored or _REMARKS.fullmatch(placeholder):
            continue
        if key is not None:
            fault = (
                f"an earlier column also gives {key}" if columns.setdefault(key, column) != column else None
            )
        elif placeholder in placeholders:
            extra[placeholder] = column
        elif heading:
            hint = did_you_mean(heading, [re.sub(r"^(curve|completion)\.", "", key) for key in _KEYS])
            fault = f"unknown key{hint or '.'} To pass it over, list it in wells_table.ignore"
        elif any(row.at(column) != "" for row in table.rows):
            fault = f'column {column + 1} has no heading. To pass it over, list "" in wells_table.ignore'
        if fault:
            reading.fault(TableError(fault), table.heading_row.number, heading)
    if "name" not in columns:
        raise TableError("no column is headed name or well")
    return columns, extra


def _cell_reader(
    reading: TableReading, table: Table, key: str, column: int, numbers: NumberReader | None
) -> Callable[[Cell], Any]:
    if key in _FLAG_KEYS:
        return read_flag
    if numbers is None:
        return lambda cell: _text(key, cell, table)
    scale, offset = _conversion(reading, table, key, column)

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
    if key == "routes":
        return [name.strip() for name in re.split(r"[,;|]", text) if name.strip()]
    return text if key in ("name", "manifold", "completion.lift_table.file") else text.lower()


def _conversion(reading: TableReading, table: Table, key: str, column: int) -> tuple[float, float]:
    if key in _QUANTITIES:
        return reading.conversion(table, column, _QUANTITIES[key])
    stated = stated_unit(table, column)
    if key == "water_cut_pct":
        cells = [row.at(column) for row in table.rows]
        scale = points_per_unit(
            cells, stated and stated.replace("pct %", "%"), unit_is_sure=table.sheet.shows_percentages
        )
        if scale is None:
            raise TableError(
                "it is never above 1, so it may be in % or not:"
                ' head it "water_cut (fraction)" or, in CSV or xlsx, "water_cut (%)"'
            )
        return scale, 0.0
    is_metric = reading.units is UnitSystem.METRIC
    own = next((units[is_metric] for pattern, units in _OWN_UNITS.items() if re.search(pattern, key)), None)
    if stated and plain_unit(stated).lstrip("°o").removeprefix("deg") not in (own, "-"):
        raise TableError(
            f"{quoted(stated)} is not converted: give the column in {own or 'the units of the field'}"
        )
    return 1.0, 0.0


def _nested(flat: dict[str, Any]) -> dict[str, Any]:
    keys: dict[str, Any] = {}
    for key, value in flat.items():
        if value is not None:
            *parents, leaf = key.split(".")
            node = keys
            for parent in parents:
                node = node.setdefault(parent, {})
            node[leaf] = value
    return keys
