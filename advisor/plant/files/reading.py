"""A file's bytes as well tests: all of them, or one error that names every fault."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any

from advisor.field.units import UnitSystem
from advisor.field.well_tests import WellTest
from advisor.plant.files.cells import CellReader
from advisor.plant.files.column_units import NUMERIC, stated_unit
from advisor.plant.files.columns import check_figure_names, choose_columns, meaning_of
from advisor.plant.files.faults import Faults, listed
from advisor.plant.files.options import ImportOptions
from advisor.plant.files.row_wells import wells_of_rows
from advisor.plant.files.vocabulary import ACCENTED_WORDS
from advisor.plant.files.well_names import WellNames
from advisor.settings.root import Settings
from connectors.tables.errors import TableError, quoted
from connectors.tables.headings import plain_unit
from connectors.tables.numbers import is_missing
from connectors.tables.rows import Row, as_text
from connectors.tables.table import Table, Vocabulary, read_table

_Numbered = tuple[int, WellTest]


@dataclass(frozen=True)
class ColumnUse:
    figure: str
    heading: str
    # The unit it was taken to be in; for times, the zone of those without an offset.
    unit: str


@dataclass(frozen=True)
class FileTests:
    # In the file's order, each well and time once.
    tests: list[WellTest]
    # Rows that repeat another's well and time. They are rejected, and never stored.
    repeats: list[WellTest]
    columns: list[ColumnUse]
    # Whatever was assumed or left out.
    notes: list[str]


def read_tests(content: bytes, file_name: str, settings: Settings, options: ImportOptions) -> FileTests:
    """Raises InputError."""
    faults = Faults(file_name)
    try:
        return _read(content, settings, options, faults)
    except TableError as error:
        faults.add(error)
        raise faults.error() from None


def _read(content: bytes, settings: Settings, options: ImportOptions, faults: Faults) -> FileTests:
    check_figure_names(options)
    known = [well.name for well in settings.wells]
    vocabulary = Vocabulary(
        lambda heading: meaning_of(heading, options.columns), ("time", "lift_gas"), (*ACCENTED_WORDS, *known)
    )
    table = read_table(content, vocabulary, sheet=options.sheet, encoding=options.encoding)
    columns = choose_columns(table, options)
    _keep_records(table, columns, WellNames(known), options, faults)
    _drop_doubtful_pressure(table, columns, options)
    cells = CellReader(table, columns, settings.field, options, faults)
    values = cells.read_all()
    values["well"] = wells_of_rows(table, columns.get("well"), known, options, faults)
    faults.stop_if_any()
    tests, repeats = _without_repeats(list(_tests(table, values, settings.field.units)), options, faults)
    faults.stop_if_any()
    if repeats:
        table.notes.append(
            f"Not stored, as repeats of a well and time: {listed([row for row, _ in repeats])}."
        )
    if unused := [
        quoted(text) for at, text in enumerate(table.headings) if text and at not in columns.values()
    ]:
        table.notes.append(f"Columns not used: {', '.join(unused[:40])}.")
    uses = [
        ColumnUse(figure, table.headings[column], cells.units[figure].name if figure in cells.units else "")
        for figure, column in columns.items()
    ]
    return FileTests(tests, [test for _, test in repeats], uses, table.notes)


def _keep_records(
    table: Table, columns: Mapping[str, int], names: WellNames, options: ImportOptions, faults: Faults
) -> None:
    def is_record(row: Row) -> bool:
        well = as_text(row.at(columns["well"])) if "well" in columns else ""
        is_dated = len(row.cells) > 1 and re.match(r"\d", str(row.at(columns["time"])))
        return bool(is_dated or any(map(names.match, (well, re.split(r"[,;\t|]", well)[0]))))

    table.take_units_row([column for figure, column in columns.items() if figure in NUMERIC], is_record)
    table.drop_remarks(is_record)
    if not table.rows:
        raise TableError(f"there are no tests below the headings in row {table.heading_row.number}")
    unusable = set()
    for row, cause in table.misshapen(max(columns.values())):
        faults.add(TableError(cause), row.number)
        unusable.add(row.number)
    needed = [
        "lift_gas",
        *(["oil"] if "oil" in columns else ["liquid", "water_cut" if "water_cut" in columns else "water"]),
    ]
    incomplete = []
    for row in table.rows:
        lacking = next((figure for figure in needed if is_missing(row.at(columns[figure]))), None)
        if lacking and row.number not in unusable:
            incomplete.append(row.number)
            if not options.skip_incomplete:
                fault = TableError(
                    f"a test needs its {lacking}, but the cell has no number", "skip_incomplete"
                )
                faults.add(fault, row.number, table.headings[columns[lacking]])
    if incomplete:
        table.notes.append(f"Left out, for lack of lift gas or oil: {listed(incomplete)}.")
    unusable.update(incomplete)
    table.rows = [row for row in table.rows if row.number not in unusable]


def _drop_doubtful_pressure(table: Table, columns: dict[str, int], options: ImportOptions) -> None:
    if "manifold_pressure" in columns and "manifold_pressure" not in options.units:
        unit = stated_unit(table, columns["manifold_pressure"])
        if unit and not re.fullmatch(r"(psi|bar|[km]?pa|kgf/cm2)[ag]", plain_unit(unit)):
            del columns["manifold_pressure"]
            table.notes.append(
                f"Manifold pressure was left out, since {quoted(unit)} may be gauge or absolute:"
                " give a unit such as --unit manifold_pressure=barg."
            )


def _tests(table: Table, values: Mapping[str, list[Any]], system: UnitSystem) -> Iterator[_Numbered]:
    for row, *cells in zip(table.rows, *values.values(), strict=True):
        given = {figure: cell for figure, cell in zip(values, cells, strict=True) if cell is not None}
        if "well" in given:
            yield (
                row.number,
                WellTest(
                    well=given["well"],
                    time=given["time"],
                    duration_h=given.get("duration"),
                    steady=given.get("steady"),
                    manifold_pressure=given.get("manifold_pressure"),
                    **_rates(given, system),
                ),
            )


def _rates(given: Mapping[str, Any], system: UnitSystem) -> dict[str, Any]:
    lift_gas, oil, gas, water = (given.get(figure) for figure in ("lift_gas", "oil", "gas", "water"))
    liquid, cut_pct = given.get("liquid"), given.get("water_cut")
    if oil is None:
        oil = given["liquid"] - given["water"] if cut_pct is None else given["liquid"] * (100 - cut_pct) / 100
    if water is None and liquid is not None:
        water = liquid - oil
    elif water is None and cut_pct is not None and cut_pct != 100:
        water = oil * cut_pct / (100 - cut_pct)
    if "total_gas" in given:
        gas = given["total_gas"] - lift_gas
    elif "gor" in given:
        gas = given["gor"] * system.gas_per_gor * oil
    rates = {"lift_gas": lift_gas, "oil": oil, "gas": gas, "water": water}
    # Without the last digits of arithmetic, 966 at 12.5% gives the same 845.25 as a clean file.
    return {name: rate and float(f"{rate:.13g}") for name, rate in rates.items()}


def _without_repeats(
    numbered: list[_Numbered], options: ImportOptions, faults: Faults
) -> tuple[list[WellTest], list[_Numbered]]:
    kept: dict[tuple[str, datetime], _Numbered] = {}
    moved: dict[tuple[str, datetime], datetime] = {}
    repeats = []
    for row, test in numbered:
        key = (test.well, test.time)
        first_row, first = kept.setdefault(key, (row, test))
        if first_row == row:
            continue
        if first != test and options.same_time is None:
            cause = f"well {test.well} has another test at this time in row {first_row}, with other figures"
            faults.add(TableError(cause, "same_time"), row)
        elif first != test and options.same_time == "all":
            time = moved.get(key, test.time)
            while (test.well, time) in kept:
                time += timedelta(seconds=1)
            moved[key] = time
            kept[test.well, time] = (row, test.model_copy(update={"time": time}))
        else:
            if options.same_time == "last":
                kept[key], (row, test) = (row, test), kept[key]
            reason = f"duplicate: row {row} repeats the well and time of row {kept[key][0]}"
            repeats.append((row, test.model_copy(update={"accepted": False, "reason": reason})))
    return [test for _, test in kept.values()], repeats
