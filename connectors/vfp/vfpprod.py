"""Reads the keyword VFPPROD, as section 12.3 of OPM Flow's manual describes it.

A header is followed by five axes, and then by one record for each combination of the last four:
their indices, and a pressure for each rate.
"""

import math
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from connectors.vfp.deck import Deck, DeckError, DeckRecord

MAX_PRESSURES = 1_000_000
MAX_AXIS_VALUES = 200
MAX_TABLES = 10_000
AXES = ("rate", "THP", "water", "gas", "lift")
# The header's items after the number and the datum. "" is one left out.
_HEADER_WORDS = {
    "rate type": ("OIL", "LIQ", "GAS"),
    "water type": ("WCT", "WOR", "WGR"),
    "gas type": ("GOR", "GLR", "OGR"),
    "pressure type": ("THP", ""),
    "lift type": ("GRAT", "IGLR", "TGLR", ""),
    "units": ("METRIC", "FIELD", "LAB", ""),
    "body": ("BHP", ""),
}
_OTHER_LIFT = ("PUMP", "COMP", "BEAN", "DENO", "DENG")
_LARGEST_FIGURE = 1e15


@dataclass(frozen=True)
class VfpTable:
    """In the file's own units."""

    number: int
    # Of the header.
    line: int
    datum: float
    # Of the five axes, as ("LIQ", "THP", "WCT", "GOR", "GRAT").
    types: tuple[str, ...]
    # None if the header names none.
    units: str | None
    axes: tuple[NDArray[np.float64], ...]
    # One dimension an axis.
    pressures: NDArray[np.float64]


class VfpFile:
    """Only the tables that are asked for are read, so a fault in another does no harm. Raises DeckError."""

    def __init__(self, path: Path) -> None:
        self._deck = deck = Deck(path)
        starts = deck.after_keyword("VFPPROD")
        if not starts:
            raise DeckError(f"{deck.name} has no line that starts with VFPPROD; INCLUDE is not followed")
        if len(starts) > MAX_TABLES:
            raise DeckError(f"{deck.name} has more than the limit of {MAX_TABLES:,} tables")
        # A number used again replaces the earlier table.
        self._headers = dict(map(self._numbered_header, starts))

    def table(self, number: int | None) -> VfpTable:
        """None asks for the file's only table."""
        deck, listed = self._deck, ", ".join(map(str, sorted(self._headers)[:20]))
        if number is None and len(self._headers) > 1:
            raise DeckError(f"{deck.name} holds tables {listed}: choose one with number")
        number = number or next(iter(self._headers))
        if number not in self._headers:
            raise DeckError(f"{deck.name} has no table {number}, only {listed}")
        header = self._headers[number]
        datum, (rate, water, gas, _, lift, units, _) = self._read_header(header)
        axes, position = self._read_axes(header)
        pressures = np.moveaxis(self._read_body(axes, position), -1, 0)
        # Of an axis value that is repeated, the first counts.
        kept = [np.unique(axis, return_index=True)[1] for axis in axes]
        return VfpTable(
            number=number,
            line=deck.line_at(header.start),
            datum=datum,
            types=(rate, "THP", water, gas, lift or "GRAT"),
            units=units or None,
            axes=tuple(axis[own] for axis, own in zip(axes, kept, strict=True)),
            pressures=pressures[np.ix_(*kept)],
        )

    def _numbered_header(self, position: int) -> tuple[int, DeckRecord]:
        header = self._deck.record(position, "the header")
        first = header.items[0] if header.items else ""
        if not (first.isascii() and first.isdigit() and len(first) < 10 and int(first) > 0):
            raise self._deck.error(header.start, "the header must start with the table's number, 1 or more")
        return int(first), header

    def _read_header(self, header: DeckRecord) -> tuple[float, list[str]]:
        deck, words = self._deck, [word.upper() for word in header.items[2:]]
        if len(header.items) < 5 or any(words[len(_HEADER_WORDS) :]):
            raise deck.error(header.start, f"the header has {len(header.items)} items, but needs 5 to 9")
        (datum,) = deck.numbers(header._replace(items=header.items[1:2]), "the header's datum depth")
        if abs(datum) > _LARGEST_FIGURE:
            raise deck.error(header.start, "the datum depth is out of range")
        words = (words + [""] * len(_HEADER_WORDS))[: len(_HEADER_WORDS)]
        for word, (item, allowed) in zip(words, _HEADER_WORDS.items(), strict=True):
            if word not in allowed:
                fault = f"the {item} is {word[:30]!r}, but must be {' or '.join(filter(None, allowed))}"
                other_lift = item == "lift type" and word in _OTHER_LIFT
                raise deck.error(
                    header.start, f"the table is not for gas lift: {fault}" if other_lift else fault
                )
        return datum, words

    def _read_axes(self, header: DeckRecord) -> tuple[list[NDArray[np.float64]], int]:
        deck, record, axes = self._deck, header, []
        for name in AXES:
            wanted = f"the {name} axis"
            record = deck.record(record.end, wanted)
            values = deck.numbers(record, wanted)
            if not 1 <= len(values) <= MAX_AXIS_VALUES:
                fault = f"has {len(values)} values, but needs from 1 to the limit of {MAX_AXIS_VALUES}"
                raise deck.error(record.start, f"{wanted} {fault}")
            if any(later < earlier for earlier, later in pairwise(values)):
                raise deck.error(record.start, f"{wanted} does not ascend")
            if values[0] < 0 or values[-1] > _LARGEST_FIGURE:
                raise deck.error(record.start, f"{wanted} has a value that is negative or out of range")
            axes.append(np.array(values))
        if (size := math.prod(map(len, axes))) > MAX_PRESSURES:
            fault = f"the axes ask for {size:,} pressures, more than the limit of {MAX_PRESSURES:,}"
            raise deck.error(header.start, fault)
        return axes, record.end

    def _read_body(self, axes: list[NDArray[np.float64]], position: int) -> NDArray[np.float64]:
        """With the rate as the last dimension."""
        deck, (rates, *shape) = self._deck, map(len, axes)
        pressures = np.empty((*shape, rates))
        starts: dict[tuple[int, ...], int] = {}
        while (following := deck.next_character(position)) not in ("", "/") and not following.isalpha():
            record = deck.record(position, "a record of pressures")
            index, row = self._read_row(record, rates, shape)
            if index in starts:
                fault = f"record {_indices(index)} is repeated from line {deck.line_at(starts[index])}"
                raise deck.error(record.start, fault)
            starts[index], position = record.start, record.end
            pressures[index] = row
        if len(starts) == math.prod(shape):
            return pressures
        # A lone record gives one pressure drop to all. At the file's very end, it is more likely a cut.
        if len(starts) == 1 and following:
            drops = pressures[index] - axes[1][index[0]]
            pressures[:] = drops + axes[1][:, None, None, None, None]
            return pressures
        missing = next(index for index in np.ndindex(*shape) if index not in starts)
        count = f"{len(starts):,} of its {math.prod(shape):,} records"
        raise deck.error(
            position, f"the table is cut short: it ends with {count}, and lacks {_indices(missing)}"
        )

    def _read_row(
        self, record: DeckRecord, rates: int, shape: list[int]
    ) -> tuple[tuple[int, ...], list[float]]:
        figures = self._deck.numbers(record, "a record of pressures")
        if len(figures) != 4 + rates:
            fault = f"a record has {len(figures)} items, but needs 4 indices and {rates} pressures"
            raise self._deck.error(record.start, fault)
        for name, index, size in zip(AXES[1:], figures, shape, strict=False):
            if not (1 <= index <= size and index.is_integer()):
                raise self._deck.error(
                    record.start, f"the {name} index is {index:g}, but must be 1 to {size}"
                )
        return tuple(int(index) - 1 for index in figures[:4]), figures[4:]


def _indices(index: tuple[int, ...]) -> str:
    return " ".join(str(place + 1) for place in index)
