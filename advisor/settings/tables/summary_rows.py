"""Averages and totals among the rows of a table, which would pass for tests that nobody made."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

from advisor.settings.tables.layout import Block
from advisor.settings.tables.request import TableRequest
from advisor.settings.tables.vocabulary import OIL_FIGURES
from connectors.tables.headings import folded
from connectors.tables.numbers import readings
from connectors.tables.rows import Cell, Row, as_text
from connectors.tables.summaries import names_a_summary

_EXTREMES = re.compile(r"(min|max)(imum|imo)?\.?|count|st\w*\.? ?dev\w*")
# More kinds of text than this in a column are remarks or names, not kinds of row.
_MOST_LABELS = 6


def summary_rows(block: Block, labels: Mapping[int, set[Cell]], request: TableRequest) -> set[int]:
    """Their numbers. `labels` has the distinct texts of each column that is not read."""
    key = block.columns["time" if "time" in block.columns else "lift_gas"]
    wells = _wells(block)
    summed_wells = {well for well in set(wells) if names_a_summary(well) and not request.names.match(well)}
    found, undated = set(), set()
    for row, well in zip(block.rows, wells, strict=True):
        cell = row.at(key)
        if well in summed_wells or (isinstance(cell, str) and _is_label(cell)):
            found.add(row.number)
        elif isinstance(cell, str) and not any(map(str.isdigit, cell)):
            undated.add(row.number)
    # A word in the place of the date may be in any language, so the figures decide. An empty cell is no word.
    suspects = [
        {row.number}
        for row, well in zip(block.rows, wells, strict=True)
        if row.number in undated and (row.at(key) or not request.names.match(well))
    ]
    for column, texts in labels.items():
        summing = {text for text in texts if isinstance(text, str) and names_a_summary(text)}
        if summing:
            found |= _marked(block, wells, column, summing)
        elif 0 < len(texts) <= _MOST_LABELS:
            for text in texts:
                marked = {row.number for row in block.rows if row.at(column) == text}
                suspects += [marked] if 2 * len(marked) < len(block.rows) else []
    if suspects:
        sums = set(_sums_and_means(block, wells, found, undated))
        found.update(*(numbers for numbers in suspects if numbers <= sums))
    return found


def _is_label(text: str) -> bool:
    # Most cells are dates or numbers, which end in a digit.
    if text[-1:].isdigit() and text[:1].isdigit():
        return False
    return names_a_summary(text) or bool(_EXTREMES.fullmatch(folded(text)))


def _wells(block: Block) -> list[str]:
    column = block.columns.get("well")
    return [(block.well or "") if column is None else as_text(row.at(column)) for row in block.rows]


def _marked(block: Block, wells: Sequence[str], column: int, summing: set[str]) -> set[int]:
    """A well with nothing but "Daily average" rows is measured so, and "Total" may be its operator."""
    pairs = list(zip(block.rows, wells, strict=True))
    with_plain_rows = {well for row, well in pairs if row.at(column) not in summing} | {""}
    if with_plain_rows == {""} and all(row.at(column) in summing for row in block.rows):
        return set()
    return {row.number for row, well in pairs if row.at(column) in summing and well in with_plain_rows}


def _sums_and_means(
    block: Block, wells: Sequence[str], left_out: set[int], undated: set[int]
) -> Iterator[int]:
    """Rows whose lift gas and oil are both the sum, or both the mean, of the rows that they follow."""
    oil = next(block.columns[figure] for figure in OIL_FIGURES if figure in block.columns)
    columns = (block.columns["lift_gas"], oil)
    # Each well's rows since its last summary; the run of rows just above; and all rows.
    by_well: dict[str, _Tally] = defaultdict(_Tally)
    run, whole = _Tally(), _Tally()
    for row, well in zip(block.rows, wells, strict=True):
        figures = _figures(row, columns)
        if figures is None or row.number in left_out:
            continue
        tallies = (by_well[well], run, whole)
        if any(tally.gives(figures) for tally in (tallies if row.number in undated else tallies[:1])):
            yield row.number
            by_well[well], run = _Tally(), _Tally()
        elif row.number not in undated:
            for tally in tallies:
                tally.add(figures)


class _Tally:
    def __init__(self) -> None:
        self._count, self._sums, self._first, self._varies = 0, [0.0, 0.0], [0.0, 0.0], False

    def add(self, figures: list[float]) -> None:
        self._first = self._first if self._count else figures
        self._varies |= figures != self._first
        self._count += 1
        self._sums = [total + figure for total, figure in zip(self._sums, figures, strict=True)]

    def gives(self, figures: list[float]) -> bool:
        """To the last digit that is written."""
        return self._varies and any(
            all(
                abs(total / divisor - figure) <= (0.5 if figure.is_integer() and figure >= 10 else 0.05)
                for total, figure in zip(self._sums, figures, strict=True)
            )
            for divisor in (1, self._count)
        )


def _figures(row: Row, columns: Sequence[int]) -> list[float] | None:
    cells = [row.at(column) for column in columns]
    numbers = [next(iter(readings(cell).values()), None) if isinstance(cell, str) else cell for cell in cells]
    figures = [number for number in numbers if isinstance(number, float)]
    return figures if len(figures) == len(columns) else None
