"""Decides which column holds which figure."""

from collections.abc import Sequence

from advisor.settings.errors import did_you_mean
from advisor.settings.tables.options import ImportOptions
from advisor.settings.tables.request import TableRequest
from advisor.settings.tables.vocabulary import ACCENTED_WORDS, FIGURES, recognise
from connectors.tables.dates import parse_clock
from connectors.tables.errors import TableError, quoted
from connectors.tables.headings import folded, split_heading, words_of
from connectors.tables.table import Table, Vocabulary

# Each figure, with the columns that may hold it.
Candidates = dict[str, list[int]]

# The first set of columns that the file has gives the figure.
_WAYS = {
    "well": (("well",),),
    "time": (("time",),),
    "lift_gas": (("lift_gas",),),
    "oil": (("oil",), ("liquid", "water_cut"), ("liquid", "water")),
    "water": (("water",), ("liquid", "water_cut"), ("liquid", "oil"), ("water_cut", "oil")),
    "gas": (("gas",), ("total_gas",), ("gor",)),
}
_OPTIONAL = ("time_of_day", "zone", "duration", "steady", "manifold_pressure")
_OTHER_WAY = {
    "oil": ", nor for liquid and water cut",
    "well": " (for a file of one well, give --well NAME)",
    "time": " (for tests with no dates, give --date DATE)",
}
# The headings that make a sheet a table of each kind.
_REQUIRED: dict[str, list[tuple[str, ...]]] = {
    "tests": [("time", "lift_gas"), ("lift_gas", "oil")],
    "curves": [("well", "lift_gas", "oil"), ("lift_gas", "oil")],
}


def check_figure_names(options: ImportOptions) -> None:
    for flag, given in (("--column", options.columns), ("--unit", options.units)):
        for figure in given:
            if figure not in FIGURES:
                hint = did_you_mean(figure, FIGURES) or f"; choose from {', '.join(FIGURES)}"
                raise TableError(f"{flag} names {quoted(figure)}, which is no figure of a well test{hint}")


def vocabulary_for(request: TableRequest) -> Vocabulary:
    def meaning(heading: str) -> str | None:
        stated = request.options.columns.items()
        figure = next((figure for figure, wanted in stated if wanted and is_called(heading, wanted)), None)
        figure = figure or recognise(heading)[0]
        if figure == "gas" and not request.needs_dates:
            return "lift_gas"
        return "oil" if figure == "liquid" else figure

    options = request.options
    expected = (*ACCENTED_WORDS, *request.wells, *options.columns.values(), *options.accept)
    return Vocabulary(meaning, _REQUIRED[request.kind], expected)


def choose_columns(
    table: Table, candidates: Candidates, request: TableRequest, *, well_is_known: bool = False
) -> dict[str, int]:
    """Each figure that will be read, with the index of its column."""
    options, is_curves = request.options, request.kind == "curves"
    used = [figure for figure in (() if is_curves else _OPTIONAL) if figure in candidates]
    used += ["verdict"] * ("verdict" in candidates)
    unwanted = ["time"] * (not request.needs_dates) + ["water", "gas"] * (not request.gas_and_water)
    optional = ["water", "gas"] + ["well"] * bool(well_is_known or options.well)
    missing = []
    for figure, ways in _WAYS.items():
        if figure in unwanted:
            continue
        # What the user named outranks what was recognised.
        possible = [way for way in ways if all(part in candidates for part in way)]
        possible += [("liquid",)] * (is_curves and figure == "oil" and "liquid" in candidates)
        way = next((way for way in possible if way[0] in options.columns), next(iter(possible), ()))
        used += way
        if not way and figure not in optional:
            missing.append(figure)
    if missing:
        lacks = "; ".join(
            f"there is no column for {figure}{_OTHER_WAY.get(figure, '')}" for figure in missing
        )
        flags = " ".join(f"--column {figure}=HEADING" for figure in missing)
        raise TableError(f"{lacks}. {_headings(table)}. Give {flags}")
    for figure in used:
        if len(candidates[figure]) > 1:
            choices = " or ".join(
                f"{quoted(table.headings[one])} (number {one + 1})" for one in candidates[figure][:5]
            )
            raise TableError(
                f"row {table.heading_row.number}: {figure} may be column {choices}."
                f" Give --column {figure}=HEADING, or its number"
            )
    return {figure: candidates[figure][0] for figure in FIGURES if figure in used}


def find_candidates(table: Table, own_headings: Sequence[str], request: TableRequest) -> Candidates:
    """`own_headings` are the headings without their groups, by which an option may also name a column."""
    options = request.options
    stated = {
        figure: find_columns(table, figure, wanted, own_headings)
        for figure, wanted in options.columns.items()
        if wanted
    }
    taken = [column for columns in stated.values() for column in columns]
    alone = [columns[0] for columns in stated.values() if len(columns) == 1]
    if len(set(alone)) < len(alone):
        raise TableError("--column names one column for two figures")
    found: Candidates = {}
    for column, heading in enumerate(table.headings):
        figure = recognise(heading)[0]
        if figure in ("time", "time_of_day"):
            figure = "time_of_day" if _holds_clocks(table, column) else "time"
        if figure and figure not in options.columns and column not in taken and not options.ignores(heading):
            found.setdefault(figure, []).append(column)
    if options.well is not None and "well" in found | stated:
        raise TableError(
            "the file has a column of wells: leave out --well, or ignore the column with --column well="
        )
    if options.date is not None and "time" in found | stated:
        raise TableError("the file has a column of dates: leave out --date, or ignore it with --column time=")
    # In a curve, plain "gas" is the lift gas, unless another column is.
    if not request.needs_dates and "lift_gas" not in found | stated and "gas" in found:
        found["lift_gas"] = found.pop("gas")
    return found | stated


def _holds_clocks(table: Table, column: int) -> bool:
    return any(parse_clock(row.at(column)) for row in table.rows[:20])


def is_called(heading: str, wanted: str) -> bool:
    words = words_of(wanted)
    return folded(heading) == folded(wanted) or (
        bool(words) and words in (words_of(heading), split_heading(heading).words)
    )


def find_columns(table: Table, figure: str, wanted: str, own_headings: Sequence[str] = ()) -> list[int]:
    headings = [*enumerate(table.headings), *enumerate(own_headings)]
    found = [column for column, heading in headings if folded(heading) == folded(wanted)]
    found = found or [column for column, heading in headings if is_called(heading, wanted)]
    found = found or [column for column, _ in headings if wanted.strip() == str(column + 1)]
    found = sorted(set(found))
    if not found:
        hint = did_you_mean(wanted, table.headings)
        raise TableError(
            f"--column {figure}: no column is headed {quoted(wanted)}{hint or '.'} {_headings(table)}"
        )
    return found


def _headings(table: Table) -> str:
    shown = ", ".join(quoted(heading) for heading in table.headings[:40] if heading)
    return f"The headings in row {table.heading_row.number} are {shown}"
