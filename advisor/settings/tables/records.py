"""Decides which rows of a table are read, and notes why the others are not."""

import re
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from functools import partial
from itertools import pairwise

from advisor.settings.tables.column_units import NUMERIC
from advisor.settings.tables.faults import Faults
from advisor.settings.tables.layout import Block
from advisor.settings.tables.request import TableRequest
from advisor.settings.tables.summary_rows import summary_rows
from advisor.settings.tables.verdicts import is_verdict_heading, verdict_column
from advisor.settings.tables.vocabulary import recognise
from connectors.tables.errors import TableError, listed, quoted
from connectors.tables.flags import as_flag
from connectors.tables.numbers import is_missing, is_no_data_code, is_number
from connectors.tables.rows import Cell, Row, as_text
from connectors.tables.summaries import names_a_summary
from connectors.tables.table import OMITTED, Table


def keep_records(table: Table, blocks: Sequence[Block], request: TableRequest, faults: Faults) -> None:
    """Gives each block of the table its rows."""
    first = blocks[0]
    used = {column for block in blocks for figure, column in block.columns.items() if figure != "verdict"}
    unused = [
        column
        for column, heading in enumerate(table.headings)
        if column not in used and not request.options.ignores(heading)
    ]

    def is_record(row: Row) -> bool:
        well = as_text(row.at(first.columns["well"])) if "well" in first.columns else ""
        if any(map(request.names.match, (well, re.split(r"[,;\t|]", well)[0]))):
            return True
        key = row.at(first.columns.get("time", first.columns["lift_gas"]))
        is_started = bool(re.match(r"\d", str(key))) if "time" in first.columns else is_number(key)
        return len(row.cells) > 1 and is_started and not names_a_summary(well)

    numeric = [column for block in blocks for figure, column in block.columns.items() if figure in NUMERIC]
    table.take_units_row(numeric, is_record)
    judging = [column for column in unused if is_verdict_heading(table.headings[column])]
    table.load({*first.columns.values(), *used, *judging})
    table.drop_remarks(is_record)
    # Wells side by side may differ in length, and so may their rows.
    for number, cause in table.take_misshapen(_last_needed(first)).items():
        faults.add(TableError(cause), number)
    if "well" in first.columns:
        _carry_names_down(table, first.columns["well"], first.columns.get("time", first.columns["lift_gas"]))
    labels = _texts_of(table.rows, unused)
    for block in blocks:
        block.rows = [
            row
            for row in table.rows
            if not block.own_columns or not all(is_missing(row.at(at)) for at in block.own_columns)
        ]
        _leave_out_rejected(block, _own_labels(block, blocks, labels), request, faults)
        _leave_out(block, summary_rows(block, labels, request), "as sums or averages of other rows")
        _leave_out_incomplete(block, request, faults)
    table.rows = []


def _carry_names_down(table: Table, column: int, key: int) -> None:
    """Each well named once, on the first of its rows, as a pivot table has it. One gap is no such pattern."""
    rows = [row for row in table.rows if re.search(r"\d", as_text(row.at(key)))]
    named = [place for place, row in enumerate(rows) if row.at(column) != ""]
    runs = sum(end - start > 1 for start, end in pairwise([*named, len(rows)]))
    if runs < 2 or named[0] or len({rows[place].at(column) for place in named}) < len(named):
        return
    for above, row in pairwise(rows):
        if row.at(column) == "" and column < len(row.cells):
            row.cells[column] = above.at(column)
    table.notes.append("Each well is named once: the rows below its name were read as its own.")


def _last_needed(block: Block) -> int:
    return max(column for figure, column in block.columns.items() if figure != "verdict")


def _texts_of(rows: Sequence[Row], columns: Collection[int]) -> dict[int, set[Cell]]:
    texts: dict[int, set[Cell]] = {column: set() for column in columns}
    for column, own in texts.items():
        for row in rows:
            if (cell := row.at(column)) is not OMITTED and cell != "":
                own.add(cell)
    return texts


def _own_labels(
    block: Block, blocks: Sequence[Block], labels: Mapping[int, set[Cell]]
) -> dict[int, set[Cell]]:
    """Of wells side by side, each has the columns up to the next one's. Those at either end are shared."""
    if not block.own_columns or len(block.own_columns) == 1:
        return dict(labels)
    starts = sorted(min(other.own_columns) for other in blocks)
    start = min(block.own_columns)
    end = next((later for later in starts if later > start), len(block.table.headings))
    headings = block.table.headings
    return {
        column: texts
        for column, texts in labels.items()
        if start <= column < end
        or column < starts[0]
        or (column > starts[-1] and headings.count(headings[column]) == 1)
    }


def _leave_out(block: Block, numbers: Collection[int], why: str) -> None:
    if numbers:
        whose = f" of {quoted(block.well)}" if block.own_columns else ""
        block.table.notes.append(f"Left out, {why}: {listed(sorted(numbers))}{whose}.")
        block.rows = [row for row in block.rows if row.number not in numbers]


def _leave_out_rejected(
    block: Block, labels: Mapping[int, set[Cell]], request: TableRequest, faults: Faults
) -> None:
    table, named = block.table, block.columns.get("verdict")
    if named is None and "verdict" in request.options.columns:
        return
    language_is_known = bool(recognise(block.heading("lift_gas"))[0])
    for column, texts in labels.items():
        if named not in (None, column):
            continue
        heading = table.headings[column]
        verdicts = verdict_column(
            heading,
            texts,
            named=named is not None,
            language_is_known=language_is_known,
            varies=partial(_varies, block, column),
        )
        if verdicts is None:
            if {as_flag(text) for text in texts} == {True, False}:
                table.notes.append(
                    f"Column {quoted(heading)} says yes or no, and was not used."
                    f" If it marks the good rows, give --column verdict={column + 1}."
                )
            continue
        rows_of: dict[Cell, list[int]] = defaultdict(list)
        for row in block.rows:
            rows_of[row.at(column)].append(row.number)
        rejected: dict[str, list[int]] = {}
        for cell, numbers in rows_of.items():
            try:
                if not verdicts.is_good(cell, request.options):
                    rejected[quoted(as_text(cell))] = numbers
            except TableError as error:
                faults.add(error, numbers[0], heading, block.sheet)
        if verdicts.strict or rejected:
            block.columns.setdefault("verdict", column)
        says = " or ".join(list(rejected)[:5])
        numbers = [number for own in rejected.values() for number in own]
        _leave_out(block, set(numbers), f"since column {quoted(heading)} says {says}")


def _varies(block: Block, column: int) -> bool:
    well = block.columns.get("well")
    pairs = {("" if well is None else row.at(well), row.at(column)) for row in block.rows}
    return len(pairs) > len({name for name, _ in pairs})


def _leave_out_incomplete(block: Block, request: TableRequest, faults: Faults) -> None:
    columns, skip = block.columns, request.options.skip_incomplete
    shares = [figure for figure in ("water_cut", "water") if figure in columns][:1]
    needed = ["time"] * ("time" in columns) + [
        "lift_gas",
        *(["oil"] if "oil" in columns else ["liquid", *shares]),
    ]
    what = "test" if request.kind == "tests" else "point"
    incomplete: set[int] = set()
    for figure in needed:
        # A test whose rate is a no-data code is kept, so that screening reports it as impossible.
        counts_codes = skip or figure in shares or request.kind == "curves"
        for row in block.rows:
            cell = row.at(columns[figure])
            if (
                is_missing(cell) or (counts_codes and is_no_data_code(cell))
            ) and row.number not in incomplete:
                incomplete.add(row.number)
                if not skip:
                    lack = (
                        "there is no date"
                        if figure == "time"
                        else f"a {what} needs its {figure}, but the cell has no number"
                    )
                    faults.add(
                        TableError(lack, "skip_incomplete"), row.number, block.heading(figure), block.sheet
                    )
    _leave_out(block, incomplete, "for lack of a date, lift gas or oil")
