"""A file's bytes as well tests: all of them, or one error that names every fault."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path

from advisor.field.errors import InputError
from advisor.field.well_tests import WellTest
from advisor.plant.files.scale import check_scale
from advisor.settings.root import Settings
from advisor.settings.tables.faults import Faults, UnreadableTable
from advisor.settings.tables.options import ImportOptions
from advisor.settings.tables.reader import read_records
from advisor.settings.tables.record import ColumnUse, Record
from advisor.settings.tables.request import TableRequest
from connectors.tables.errors import TableError, listed
from connectors.tables.rows import MAX_FILE_BYTES
from connectors.tables.text import read_limited


@dataclass(frozen=True)
class FileTests:
    # In the file's order, each well and time once.
    records: list[Record]
    # Rows that repeat another's well and time, each with the reason. They are rejected, and never stored.
    repeats: list[tuple[Record, str]]
    columns: list[ColumnUse]
    # Whatever was assumed or left out.
    notes: list[str]


class UnreadableFile(InputError):
    def __init__(self, file_name: str, lines: Sequence[str]) -> None:
        super().__init__("\n  ".join([f"nothing was imported from {file_name}:", *lines]))


def read_file(path: Path) -> bytes:
    try:
        return read_limited(path, MAX_FILE_BYTES)
    except TableError as error:
        raise InputError(f"nothing was imported from {path}: {error}") from None


def read_tests(content: bytes, file_name: str, settings: Settings, options: ImportOptions) -> FileTests:
    """Raises InputError."""
    bounds = {well.name: (well.min_rate, well.max_rate) for well in settings.wells}
    request = TableRequest(
        "tests",
        settings.field.units,
        options,
        bounds,
        settings.field.zone,
        current_names=settings.current_names,
    )
    try:
        found = tests_in(content, request)
        found.notes.extend(check_scale(found.records, found.columns, settings, options))
    except UnreadableTable as error:
        raise UnreadableFile(file_name, error.lines) from None
    return found


def tests_in(content: bytes, request: TableRequest) -> FileTests:
    """Raises UnreadableTable."""
    table, faults = read_records(content, request), Faults()
    same_time = request.options.same_time or ("all" if request.options.date else None)
    records, repeats = _without_repeats(table.records, same_time, faults)
    faults.stop_if_any()
    if repeats:
        rows = listed([record.row for record, _ in repeats])
        table.notes.append(f"Not stored, as repeats of a well and time: {rows}.")
    return FileTests(records, repeats, table.columns, table.notes)


def as_test(record: Record, accepted: bool = True, reason: str | None = None) -> WellTest:
    figures = record._asdict()
    del figures["row"]
    return WellTest(**figures, accepted=accepted, reason=reason)


def by_well(records: Iterable[Record]) -> dict[str, list[Record]]:
    """Oldest first."""
    wells: dict[str, list[Record]] = {}
    for record in records:
        wells.setdefault(record.well, []).append(record)
    for own in wells.values():
        own.sort(key=lambda record: record.time)
    return wells


def _without_repeats(
    records: list[Record], same_time: str | None, faults: Faults
) -> tuple[list[Record], list[tuple[Record, str]]]:
    kept: dict[tuple[str, datetime], Record] = {}
    moved: dict[tuple[str, datetime], datetime] = {}
    repeats = []
    for record in records:
        key = (record.well, record.time)
        first = kept.setdefault(key, record)
        if first is record:
            continue
        differs = first[1:] != record[1:]
        if differs and same_time is None:
            cause = f"well {record.well} has another test at this time in row {first.row}, with other figures"
            faults.add(TableError(cause, "same_time"), record.row)
        elif differs and same_time == "all":
            time = moved.get(key, record.time)
            while (record.well, time) in kept:
                time += timedelta(seconds=1)
            moved[key] = time
            kept[record.well, time] = record._replace(time=time)
        else:
            if same_time == "last":
                kept[key], record = record, first
            repeats.append(
                (record, f"duplicate: row {record.row} repeats the well and time of row {kept[key].row}")
            )
    return list(kept.values()), repeats
