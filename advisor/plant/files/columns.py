"""Decides which column holds which figure."""

from collections.abc import Mapping

from advisor.plant.files.options import ImportOptions
from advisor.plant.files.vocabulary import FIGURES, recognise
from advisor.settings.errors import did_you_mean
from connectors.tables.dates import parse_clock
from connectors.tables.errors import TableError, quoted
from connectors.tables.headings import folded, split_heading, words_of
from connectors.tables.table import Table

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
_OTHER_WAY = {"oil": ", nor for liquid and water cut", "well": " (for a file of one well, give --well NAME)"}


def check_figure_names(options: ImportOptions) -> None:
    for flag, given in (("--column", options.columns), ("--unit", options.units)):
        for figure in given:
            if figure not in FIGURES:
                hint = did_you_mean(figure, FIGURES) or f"; choose from {', '.join(FIGURES)}"
                raise TableError(f"{flag} names {quoted(figure)}, which is no figure of a well test{hint}")


def meaning_of(heading: str, stated: Mapping[str, str]) -> str | None:
    named = (figure for figure, wanted in stated.items() if wanted and _is_called(heading, wanted))
    return next(named, None) or recognise(heading)[0]


def choose_columns(table: Table, options: ImportOptions) -> dict[str, int]:
    """Each figure that will be read, with the index of its column."""
    candidates = _candidates(table, options)
    used = [figure for figure in _OPTIONAL if figure in candidates]
    missing = []
    for figure, ways in _WAYS.items():
        # What the user named outranks what was recognised.
        possible = [way for way in ways if all(part in candidates for part in way)]
        way = next((way for way in possible if way[0] in options.columns), next(iter(possible), ()))
        used += way
        if not way and figure not in ("water", "gas") and not (figure == "well" and options.well):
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


def _candidates(table: Table, options: ImportOptions) -> dict[str, list[int]]:
    stated = {figure: _find(table, figure, wanted) for figure, wanted in options.columns.items() if wanted}
    taken = [columns[0] for columns in stated.values() if len(columns) == 1]
    if len(set(taken)) < len(taken):
        raise TableError("--column names one column for two figures")
    found: dict[str, list[int]] = {}
    for column, heading in enumerate(table.headings):
        figure = recognise(heading)[0]
        if figure in ("time", "time_of_day"):
            figure = "time_of_day" if _holds_clocks(table, column) else "time"
        if figure and figure not in options.columns and column not in taken:
            found.setdefault(figure, []).append(column)
    if options.well is not None and "well" in found | stated:
        raise TableError(
            "the file has a column of wells: leave out --well, or ignore the column with --column well="
        )
    return found | stated


def _holds_clocks(table: Table, column: int) -> bool:
    return any(parse_clock(row.at(column)) for row in table.rows[:20])


def _is_called(heading: str, wanted: str) -> bool:
    words = words_of(wanted)
    return folded(heading) == folded(wanted) or (
        bool(words) and words in (words_of(heading), split_heading(heading).words)
    )


def _find(table: Table, figure: str, wanted: str) -> list[int]:
    headings = list(enumerate(table.headings))
    found = [column for column, heading in headings if folded(heading) == folded(wanted)]
    found = found or [column for column, heading in headings if _is_called(heading, wanted)]
    found = found or [column for column, _ in headings if wanted.strip() == str(column + 1)]
    if not found:
        hint = did_you_mean(wanted, table.headings)
        raise TableError(
            f"--column {figure}: no column is headed {quoted(wanted)}{hint or '.'} {_headings(table)}"
        )
    return found


def _headings(table: Table) -> str:
    shown = ", ".join(quoted(heading) for heading in table.headings[:40] if heading)
    return f"The headings in row {table.heading_row.number} are {shown}"
