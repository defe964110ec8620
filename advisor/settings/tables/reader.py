"""A file's bytes as records: all of them, or one error that names every fault."""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any

from advisor.field.units import UnitSystem
from advisor.settings.tables.cells import CellReader
from advisor.settings.tables.column_units import stated_unit
from advisor.settings.tables.columns import check_figure_names, vocabulary_for
from advisor.settings.tables.faults import Faults, UnreadableTable
from advisor.settings.tables.layout import Block, lay_out
from advisor.settings.tables.magnitudes import check_lift_gas
from advisor.settings.tables.record import UNDATED, ColumnUse, Record, TableRecords
from advisor.settings.tables.records import keep_records
from advisor.settings.tables.request import TableRequest
from advisor.settings.tables.row_wells import RowWells
from connectors.tables.errors import TableError, quoted
from connectors.tables.headings import plain_unit
from connectors.tables.rows import is_fraction
from connectors.tables.table import Table, read_tables

_MOST_NOTES = 60


def read_records(content: bytes, request: TableRequest) -> TableRecords:
    """Raises UnreadableTable."""
    faults = Faults()
    try:
        return _read(content, request, faults)
    except TableError as error:
        faults.add(error)
        raise UnreadableTable(faults.lines()) from None


def _read(content: bytes, request: TableRequest, faults: Faults) -> TableRecords:
    check_figure_names(request.options)
    tables, blocks = _open(content, request, faults)
    named = [(block, block.columns["well"]) for block in blocks if "well" in block.columns]
    if numbered := {at for block, at in named if any(is_fraction(row.at(at)) for row in block.rows)}:
        faults.stop_if_any()
        tables, blocks = _open(content, request, faults, numbered)
    if not any(block.rows for block in blocks):
        faults.stop_if_any()
        if request.kind == "curves" and request.wells and not tables[0].notes:
            # The headings alone, waiting to be filled in: wells need no curve.
            return TableRecords([], [], ["There are no points below its headings."])
        reasons = "".join(f" {note}" for note in tables[0].notes[:5])
        what = "tests" if request.kind == "tests" else "points"
        raise TableError(
            f"there are no {what} below the headings in row {tables[0].heading_row.number}.{reasons}"
        )
    cells, wells = CellReader(blocks, request, faults), RowWells(request, faults)
    records: list[Record] = []
    uses: dict[ColumnUse, None] = {}
    for block in blocks:
        _drop_doubtful_pressure(block, request)
        values, units = cells.read(block)
        values["well"] = wells.of(block)
        values["row"] = [row.number for row in block.rows]
        block.rows = []
        uses |= dict.fromkeys(ColumnUse(one, block.heading(one), units.get(one, "")) for one in block.columns)
        if not faults.lines():
            records += _records(values, request.units)
    faults.stop_if_any()
    if "lift_gas" not in request.options.units:
        check_lift_gas(records, request, next(use.unit for use in uses if use.figure == "lift_gas"))
    liquid_only = [
        block for block in blocks if block.columns.keys().isdisjoint(("oil", "water", "water_cut"))
    ]
    return TableRecords(
        records,
        list(uses)[:_MOST_NOTES],
        _notes(tables, blocks) + wells.notes(),
        frozenset(well for block in liquid_only for well in wells.in_block(block)),
    )


def _open(
    content: bytes, request: TableRequest, faults: Faults, name_columns: Collection[int] = ()
) -> tuple[list[Table], list[Block]]:
    options = request.options
    tables = read_tables(
        content,
        vocabulary_for(request),
        sheet=options.sheet,
        encoding=options.encoding,
        name_columns=name_columns,
    )
    blocks = lay_out(tables, request)
    for table in tables:
        keep_records(table, [block for block in blocks if block.table is table], request, faults)
    return tables, blocks


def _notes(tables: Sequence[Table], blocks: Sequence[Block]) -> list[str]:
    notes = []
    for table in tables:
        own = [block for block in blocks if block.table is table]
        table.note_unused({column for block in own for column in block.columns.values()})
        notes += [f"Sheet {own[0].sheet}: {note}" if own[0].sheet else note for note in table.notes]
    return notes[:_MOST_NOTES] + [f"And {len(notes) - _MOST_NOTES:,} more notes."] * (
        len(notes) > _MOST_NOTES
    )


def _drop_doubtful_pressure(block: Block, request: TableRequest) -> None:
    if "manifold_pressure" in block.columns and "manifold_pressure" not in request.options.units:
        unit = stated_unit(block.table, block.columns["manifold_pressure"])
        if unit and not re.fullmatch(r"(psi|bar|[km]?pa|kgf/cm2)[ag]", plain_unit(unit)):
            del block.columns["manifold_pressure"]
            block.table.notes.append(
                f"Manifold pressure was left out, since {quoted(unit)} may be gauge or absolute:"
                " give a unit such as --unit manifold_pressure=barg."
            )


def _records(values: Mapping[str, list[Any]], system: UnitSystem) -> Iterator[Record]:
    for cells in zip(*values.values(), strict=True):
        given = {figure: cell for figure, cell in zip(values, cells, strict=True) if cell is not None}
        if "well" in given:
            yield Record(
                given["row"],
                given["well"],
                *_rates(given, system),
                given.get("time", UNDATED),
                *(given.get(figure) for figure in ("duration", "steady", "manifold_pressure")),
            )


def _rates(given: Mapping[str, Any], system: UnitSystem) -> tuple[Any, Any, Any, Any]:
    lift_gas, oil, gas, water = (given.get(figure) for figure in ("lift_gas", "oil", "gas", "water"))
    liquid, cut_pct = given.get("liquid"), given.get("water_cut")
    if oil is None and cut_pct is None and water is None:
        oil, liquid = given["liquid"], None
    elif oil is None:
        oil = given["liquid"] - water if cut_pct is None else given["liquid"] * (100 - cut_pct) / 100
    if water is None and liquid is not None:
        water = liquid - oil
    elif water is None and cut_pct is not None and cut_pct != 100:
        water = oil * cut_pct / (100 - cut_pct)
    if "total_gas" in given:
        gas = given["total_gas"] - given["lift_gas"]
    elif "gor" in given:
        gas = given["gor"] * system.gas_per_gor * oil
    return _tidy(lift_gas), _tidy(oil), _tidy(gas), _tidy(water)


def _tidy(rate: float | None) -> float | None:
    # Without the last digits of arithmetic, 966 at 12.5% gives the same 845.25 as a clean file.
    tidied = rate and float(f"{rate:.13g}")
    return rate if tidied == rate else tidied
