"""Wells from a table: a row for each well, and a column for each key."""

import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import Any

from advisor.field.completion import Completion, Pipeline
from advisor.field.lift_table import LiftTableFile
from advisor.field.units import UnitSystem
from advisor.field.wells import Well
from advisor.settings.errors import did_you_mean
from advisor.settings.root import MAX_WELLS
from advisor.settings.tables.columns import find_columns, is_called
from advisor.settings.tables.faults import Faults
from advisor.settings.tables.options import ImportOptions
from advisor.settings.tags import WellTags
from advisor.settings.well_cells import FLAG_KEYS, cell_reader, read_text
from connectors.tables.errors import TableError, quoted
from connectors.tables.headings import split_heading, words_of
from connectors.tables.numbers import number_readers
from connectors.tables.rows import Cell, Row, as_text, is_fraction
from connectors.tables.summaries import is_summary
from connectors.tables.table import Table, Vocabulary, only_table, read_tables

_NESTED_KEYS = ("survey", "flowlines", "flowline_tables", "valves", "lift_table")
_KEYS = [
    *(key for key in Well.model_fields if key not in ("curve", "completion")),
    *(f"curve.{key}" for key in ("c1", "c2", "c3", "c4", "interpolation")),
    *(f"completion.{key}" for key in Completion.model_fields if key not in _NESTED_KEYS),
    *(f"completion.lift_table.{key}" for key in LiftTableFile.model_fields),
    *(f"tags.{role}" for role in WellTags.model_fields),
]
_LIFT_GAS_WORDS = ("rate", "gas", "gasrate", "liftgas", "liftgasrate", "gaslift", "gasliftrate", "injection")
# A heading may leave out "curve." and "completion.", but not "tags.": a column "setpoint" may hold a rate.
_KEY_OF = {
    **{"".join(words_of(re.sub(r"^(curve|completion)\.", "", key))): key for key in _KEYS},
    **{"".join(words_of(key)): key for key in _KEYS},
    **dict.fromkeys(("well", "wellname", "poco", "nome", "pozo"), "name"),
    **dict.fromkeys(("watercut", "bsw"), "water_cut_pct"),
    "rgo": "gor",
    "lifttable": "completion.lift_table.file",
    **{
        f"{first}{second}": f"{bound[:3]}_rate"
        for bound in ("min", "minimum", "max", "maximum")
        for rate in _LIFT_GAS_WORDS
        for first, second in ((bound, rate), (rate, bound))
    },
}
_FLOWLINE = re.compile(rf"(?:completion\.)?flowlines\.([^.]+)\.({'|'.join(Pipeline.model_fields)})\b")
_TEXT_KEYS = re.compile(r"name|manifold|routes|former_names|tags\..*|.*\.(interpolation|inflow|file|units)")
_REMARKS = re.compile(r"(remark|comment|note|description|comentario|nota)s?|obs|observaca?oe?s?|descricao")


@dataclass(frozen=True)
class WellRow:
    number: int
    keys: dict[str, Any]
    # The cells of columns that tag patterns name.
    placeholders: dict[str, str]


@dataclass(frozen=True)
class WellRows:
    wells: list[WellRow]
    # What was assumed or left out.
    notes: list[str]


def read_wells(
    content: bytes,
    options: ImportOptions,
    units: UnitSystem,
    placeholders: Collection[str] = (),
    *,
    skip_unknown_columns: bool = False,
) -> WellRows:
    """Raises TableError or UnreadableTable."""
    table, faults = open_wells(content, options), Faults()
    unknown = Faults() if skip_unknown_columns else faults
    columns, extra = _columns(table, options, placeholders, faults, unknown)
    numeric = [at for key, at in columns.items() if not _TEXT_KEYS.fullmatch(key) and key not in FLAG_KEYS]
    _keep_wells(table, columns | extra, numeric, faults)
    cells = [[row.at(column) for row in table.rows] for column in numeric]
    numbers = dict(zip(numeric, number_readers(cells, table.separator, options.decimal), strict=True))
    readers = {}
    for key, column in columns.items():
        try:
            stated = options.units.get(key.removesuffix("_pct")) or options.units.get(key)
            readers[key] = cell_reader(table, key, column, numbers.get(column), stated, units)
        except TableError as error:
            (unknown if key.startswith("completion.") else faults).add(
                error, table.heading_row.number, table.headings[column]
            )

    def read(row: Row, column: int, reader: Callable[[Cell], Any]) -> Any:
        try:
            return reader(row.at(column))
        except TableError as error:
            faults.add(error, row.number, table.headings[column])
            return None

    wells = [
        WellRow(
            row.number,
            _nested({key: read(row, columns[key], reader) for key, reader in readers.items()}),
            {name: read(row, at, lambda cell: read_text(cell, table)) for name, at in extra.items()},
        )
        for row in table.rows
    ]
    faults.stop_if_any()
    if not wells:
        raise TableError("there are no wells below its headings")
    table.note_unused([*(columns[key] for key in readers), *extra.values()])
    return WellRows(wells, table.notes)


def open_wells(content: bytes, options: ImportOptions) -> Table:
    """Its columns are headed by their keys where an option names them."""

    def meaning(heading: str) -> str | None:
        named = (key for key, wanted in options.columns.items() if wanted and is_called(heading, wanted))
        return _key_of(next(named, heading))

    def opened(name_columns: Collection[int] = ()) -> Table:
        vocabulary = Vocabulary(meaning, [("name",)], ("poço", *options.columns.values()))
        sheet, encoding = options.sheet, options.encoding
        return only_table(
            read_tables(content, vocabulary, sheet=sheet, encoding=encoding, name_columns=name_columns)
        )

    table = opened()
    names = [column for column, heading in enumerate(table.headings) if meaning(heading) == "name"]
    if any(is_fraction(row.at(column)) for row in table.rows for column in names):
        table = opened(names)
    return table


def keys_in(table: Table, options: ImportOptions) -> list[str | None]:
    """The key of each column."""
    named = {}
    for key, wanted in options.columns.items():
        if _key_of(key) is None:
            raise TableError(
                f"--column names {quoted(key)}, which is no key of a well{did_you_mean(key, _KEYS)}"
            )
        if wanted:
            named[find_columns(table, key, wanted)[0]] = _key_of(key)
    overruled = {_key_of(key) for key in options.columns}
    keys = [None if options.ignores(heading) else _key_of(heading) for heading in table.headings]
    return [named.get(column) or (None if key in overruled else key) for column, key in enumerate(keys)]


def _keep_wells(table: Table, columns: Mapping[str, int], numeric: list[int], faults: Faults) -> None:
    def is_record(row: Row) -> bool:
        # "#3" with figures is a well. So is a name alone, but not "Total" or a sentence.
        name = as_text(row.at(columns["name"]))
        if name.startswith("#"):
            return any(row.at(column) != "" for column in numeric)
        return name[:1].isalnum() and name.count(" ") < 3 and not is_summary(name)

    table.take_units_row(numeric, is_record)
    table.load(columns.values(), most_rows=MAX_WELLS + 101)
    if len(table.rows) > MAX_WELLS + 100:
        raise TableError(f"it has more than the limit of {MAX_WELLS:,} wells")
    table.drop_remarks(is_record)
    misshapen = table.take_misshapen(max(columns.values()))
    for number, cause in misshapen.items():
        faults.add(TableError(cause), number)


def _key_of(heading: str) -> str | None:
    if flowline := _FLOWLINE.match(heading):
        return f"completion.flowlines.{flowline[1]}.{flowline[2]}"
    return _KEY_OF.get("".join(words_of(heading))) or _KEY_OF.get("".join(split_heading(heading).words))


def _columns(
    table: Table, options: ImportOptions, placeholders: Collection[str], faults: Faults, unknown: Faults
) -> tuple[dict[str, int], dict[str, int]]:
    """The columns of keys, and those of placeholders. Any other is a fault in `unknown`."""
    columns: dict[str, int] = {}
    extra: dict[str, int] = {}
    for column, (heading, key) in enumerate(zip(table.headings, keys_in(table, options), strict=True)):
        placeholder, place = "_".join(words_of(heading)), (table.heading_row.number, heading)
        if key is not None:
            if columns.setdefault(key, column) != column:
                faults.add(TableError(f"an earlier column also gives {key}"), *place)
        elif options.ignores(heading) or _REMARKS.fullmatch(placeholder) or _key_of(heading):
            continue
        elif placeholder in placeholders:
            extra[placeholder] = column
        elif heading:
            hint = did_you_mean(heading, [re.sub(r"^(curve|completion)\.", "", key) for key in _KEYS])
            cause = f"unknown key{hint or '.'} To pass it over, list it in wells_table.ignore"
            unknown.add(TableError(cause), *place)
        elif any(row.at(column) != "" for row in table.rows):
            cause = f'column {column + 1} has no heading. To pass it over, list "" in wells_table.ignore'
            unknown.add(TableError(cause), *place)
    if "name" not in columns:
        raise TableError("no column is headed name or well. Give --column well=HEADING")
    return columns, extra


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
