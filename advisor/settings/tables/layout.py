"""Where each well's figures lie: down one table, side by side, or on a sheet of its own."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from advisor.settings.tables.columns import Candidates, choose_columns, find_candidates
from advisor.settings.tables.heading_rows import HeadingRows
from advisor.settings.tables.request import TableRequest
from advisor.settings.tables.vocabulary import OIL_FIGURES, is_plain_word, recognise
from connectors.tables.errors import quoted
from connectors.tables.headings import names_no_rate, split_heading
from connectors.tables.numbers import is_number
from connectors.tables.rows import Row, as_text
from connectors.tables.summaries import names_a_summary
from connectors.tables.table import Table, only_table

# A sheet that nobody named, or one named for a year or a month.
_NO_WELLS_NAME = re.compile(
    r"(?i)(sheet|planilha|plan|hoja|feuil|tabelle|foglio|лист|table|data|page) ?\d*"
    r"|(\D+\W)?(19|20)\d\d(\W.*)?"
)


@dataclass
class Block:
    """Columns that are read together."""

    table: Table
    # Each figure that will be read, with the index of its column.
    columns: dict[str, int]
    # Where no column names the wells.
    well: str | None = None
    # Of wells side by side, this one's columns. Its rows are those with anything in them.
    own_columns: Sequence[int] = ()
    # Its sheet, for messages, where several are read.
    sheet: str = ""
    rows: list[Row] = field(default_factory=list)

    def heading(self, figure: str) -> str:
        return self.table.headings[self.columns[figure]]


def lay_out(tables: Sequence[Table], request: TableRequest) -> list[Block]:
    def is_record(row: Row) -> bool:
        return any(request.names.match(as_text(cell)) for cell in row.cells)

    blocks: list[Block] = []
    for table in tables:
        headings = HeadingRows(table, is_record)
        candidates = find_candidates(table, headings.lower, request)
        if len(tables) > 1 and not _is_sheet_of_a_well(table, candidates, tables, request):
            only_table(tables)
        if "well" in candidates or request.options.well is not None:
            blocks.append(Block(table, choose_columns(table, candidates, request), request.options.well))
        elif len(tables) > 1 or request.names.match(table.sheet.name):
            columns = choose_columns(table, candidates, request, well_is_known=True)
            blocks.append(Block(table, columns, table.sheet.name.strip()))
        else:
            blocks += _side_by_side(table, headings, candidates, request)
    if len(tables) > 1:
        for block in blocks:
            block.sheet = quoted(block.table.sheet.name)
    return blocks


def _is_sheet_of_a_well(
    table: Table, candidates: Candidates, tables: Sequence[Table], request: TableRequest
) -> bool:
    name = table.sheet.name.strip()
    if request.options.well is not None:
        return False
    if "well" in candidates:
        named = {as_text(row.at(candidates["well"][0])) for row in table.rows} - {""}
        wells = {request.names.match(one) or one for one in named if not names_a_summary(one)}
        return wells <= {request.names.match(name) or name}
    if request.names.match(name):
        return True
    some_are_known = not request.wells or any(request.names.match(other.sheet.name) for other in tables)
    return some_are_known and not _NO_WELLS_NAME.fullmatch(name) and not names_a_summary(name)


def _side_by_side(
    table: Table, headings: HeadingRows, candidates: Candidates, request: TableRequest
) -> list[Block]:
    """Raises the error of a missing column, if the table is in none of these layouts."""
    wells = (
        _under_their_names(headings, candidates)
        or _named_in_each_heading(table, candidates, request)
        or _sharing_lift_gas(table, headings, candidates, request)
    )
    if not wells or (request.wells and not any(map(request.names.match, wells))):
        return [Block(table, choose_columns(table, candidates, request))]
    owned = {column for own in wells.values() for columns in own.values() for column in columns}
    shared = {
        figure: free
        for figure, columns in candidates.items()
        if (free := [column for column in columns if column not in owned])
    }
    table.notes.append(
        f"The columns were read as wells side by side: {', '.join(map(quoted, [*wells][:20]))}."
    )
    return [
        Block(
            table,
            choose_columns(table, shared | own, request, well_is_known=True),
            name,
            [column for figure, columns in own.items() if figure != "time" for column in columns],
        )
        for name, own in wells.items()
    ]


def _under_their_names(headings: HeadingRows, candidates: Candidates) -> dict[str, Candidates]:
    """The same columns again and again, with each well's name above its own."""
    count = len(candidates.get("lift_gas", ()))
    repeated = {figure: columns for figure, columns in candidates.items() if len(columns) == count}
    if count < 2 or repeated.keys().isdisjoint(OIL_FIGURES):
        return {}
    starts = [min(columns[place] for columns in repeated.values()) for place in range(count)]
    last = max(columns[-1] for columns in repeated.values())
    upper = enumerate(headings.upper[: last + 1])
    labels = [(column, text) for column, text in upper if text and not recognise(text)[0]]
    # A name may stand over a column that is not read, a little before its well's first.
    labels = labels[-count:] if len(labels) > count and labels[-count - 1][0] < starts[0] else labels
    if len(labels) != count:
        labels = list(
            {text: (column, text) for column, text in reversed(labels) if column >= starts[0]}.values()
        )
        labels.reverse()
    names = [text for _, text in labels]
    if len(set(names)) != count:
        return {}
    wells = {}
    for name, start, end in zip(names, starts, [*starts[1:], len(headings.upper)], strict=True):
        own = {figure: [at for at in columns if start <= at < end] for figure, columns in candidates.items()}
        # One column of dates at the far right is everyone's.
        own = {figure: at for figure, at in own.items() if at and (figure != "time" or figure in repeated)}
        if not names_a_summary(name):
            wells[name] = own
    return wells


def _named_in_each_heading(
    table: Table, candidates: Candidates, request: TableRequest
) -> dict[str, Candidates]:
    """As "W1 lift gas" and "W1 oil"; or "Oil W1" and "Oil W2" beside one column of lift gas."""
    wells: dict[str, Candidates] = {}
    units = {}
    for column, heading in enumerate(table.headings):
        if not recognise(heading)[0] and (parts := _name_and_figure(heading)):
            name, figure, units[column] = parts
            wells.setdefault(name, {}).setdefault(figure, []).append(column)
    share_lift_gas = request.kind == "curves" and "lift_gas" in candidates
    wells = {
        name: own
        for name, own in wells.items()
        if (share_lift_gas or "lift_gas" in own) and not own.keys().isdisjoint(OIL_FIGURES)
    }
    if len(wells) < 2:
        return {}
    for own in wells.values():
        for figure, columns in own.items():
            for column in columns:
                _rename(table, column, figure, units[column])
    return {name: own for name, own in wells.items() if not names_a_summary(name)}


def _name_and_figure(heading: str) -> tuple[str, str, str | None] | None:
    """The well's name, the figure and its unit. The figure takes as many words as it can."""
    text = re.split(r"[(\[]", heading[:200])[0]
    bracketed = heading[len(text) : 200]
    breaks = list(re.finditer(r"[\s_:.,-]+", text.strip()))
    splits = [(text[: one.start()], text[one.end() :]) for one in breaks]
    splits += [(text[one.end() :].strip(), text[: one.start()]) for one in reversed(breaks)]
    for name, rest in splits:
        figure, about = recognise(f"{rest} {bracketed}")
        # A unit takes in all that follows it, which may be part of the name.
        if figure and name and not recognise(name)[1].unit:
            return name, figure, about.unit or about.remark
    return None


def _rename(table: Table, column: int, figure: str, unit: str | None) -> None:
    """A well's name in a heading must not be taken for a unit."""
    table.headings[column] = figure.replace("_", " ") + (f" ({unit})" if unit else "")


def _sharing_lift_gas(
    table: Table, headings: HeadingRows, candidates: Candidates, request: TableRequest
) -> dict[str, Candidates]:
    """Curves at the same rates: a column headed by a well's name holds its oil."""
    if request.kind != "curves" or len(candidates.get("lift_gas", ())) != 1:
        return {}
    if not candidates.keys().isdisjoint(OIL_FIGURES):
        return {}
    taken = {column for columns in candidates.values() for column in columns}
    wells: dict[str, Candidates] = {}
    for column, heading in enumerate(headings.lower):
        name = heading if request.names.match(heading) else re.sub(r"\s*[(\[].*", "", heading)
        has_numbers = any(is_number(row.at(column)) for row in table.rows)
        if column in taken or not has_numbers or not name or request.options.ignores(heading):
            continue
        if request.names.match(name) or not (
            names_a_summary(name) or names_no_rate(heading) or is_plain_word(name)
        ):
            group, about = recognise(headings.groups[column])
            unit = split_heading(heading.removeprefix(name))
            stated = unit.unit or unit.remark or about.unit
            figure = group if group in OIL_FIGURES else "oil"
            _rename(table, column, figure, stated)
            wells.setdefault(name, {}).setdefault(figure, []).append(column)
    return wells
