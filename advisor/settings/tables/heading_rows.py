"""Headings in two rows: a group such as "Gas lift" over "Pressure" and "Rate"."""

import re
from collections.abc import Callable

from advisor.field.units import Quantity, is_unit_of
from advisor.settings.tables.vocabulary import OIL_FIGURES, RATES, is_plain_word, recognise
from connectors.tables.headings import folded, names_no_rate, plain_unit
from connectors.tables.rows import Row, as_text
from connectors.tables.table import Table

_PLACES_OF_PRESSURE = re.compile(r"tubing|casing|annul|wellhead|line|manifold")


class HeadingRows:
    """Joins the two rows into the table's headings, where one row alone would mislead."""

    def __init__(self, table: Table, is_record: Callable[[Row], bool]) -> None:
        self._table = table
        # For each column, its own cell in the upper row, the group that it is under, and its cell below.
        self.upper = [""] * len(table.headings)
        self.groups = list(self.upper)
        self.lower = list(table.headings)
        below = table.wordy_row()
        if below and not is_record(below) and self._continues(below):
            table.lower_headings.append(table.rows.pop(0))
            self._join(table.heading_row, below, lower_leads=False)
        elif table.above and table.above[-1].number == table.heading_row.number - 1:
            self._join(table.above[-1], table.heading_row, lower_leads=True)

    def _continues(self, below: Row) -> bool:
        """Whether the row below the headings holds more than their units."""
        for column, heading in enumerate(self._table.headings):
            text = as_text(below.at(column))
            if _figure(heading) in RATES and names_no_rate(text):
                return True
            if text and not _is_unit(text) and (not heading or _joined(heading, text)):
                return True
        return False

    def _join(self, upper: Row, lower: Row, *, lower_leads: bool) -> None:
        table = self._table
        self.upper = [as_text(upper.at(column)) for column in range(len(table.headings))]
        self.lower = [as_text(lower.at(column)) for column in range(len(table.headings))]
        filled = [column for column, text in enumerate(self.upper) if text]
        is_title = lower_leads and len(filled) == 1 and not any(self.lower[: filled[0]])
        if is_title:
            return
        self._spread_groups(upper.number)
        for column, (group, own) in enumerate(zip(self.groups, self.lower, strict=True)):
            if not group:
                table.headings[column] = own or table.headings[column]
            elif lower_leads:
                table.headings[column] = self._under_group(group, own)
            elif _is_unit(own) and self.upper[column] and not names_no_rate(own):
                table.units[column] = own
            elif (
                self.groups.count(group) > 1
                or names_no_rate(own)
                or _joined(group, own)
                or _figure(own) in RATES
            ):
                alone = self._under_group(group, own) if _figure(own) else f"{group} {own}"
                table.headings[column] = _joined(group, own) or alone
            else:
                table.units[column] = own
        self._doubt_lift_gas()

    def _spread_groups(self, upper_number: int) -> None:
        """A group reaches as far as its merged cell, or else up to the next."""
        merged = self._table.sheet.merged_across
        has_merges = any(number == upper_number for number, _ in merged)
        group, last = "", -1
        for column, (text, own) in enumerate(zip(self.upper, self.lower, strict=True)):
            if text:
                group = text
                last = merged.get((upper_number, column), column) if has_merges else len(self.upper)
            if own in ("", text) or column > last:
                group = ""
            self.groups[column] = group

    @staticmethod
    def _under_group(group: str, own: str) -> str:
        if joined := _joined(group, own):
            # "Oil" under "Production" needs no other name, unless the group brings a unit.
            return own if recognise(joined)[0] == _figure(own) and not recognise(group)[1].unit else joined
        heading = recognise(own)[1]
        surely_a_rate = heading.unit or "rate" in heading.words or _figure(own) in (*OIL_FIGURES, "water")
        of_another_thing = names_no_rate(group) or (_figure(group) == "water" and "gas" not in heading.words)
        return f"{group} {own}" if _figure(own) in RATES and of_another_thing and not surely_a_rate else own

    def _doubt_lift_gas(self) -> None:
        """Under a word that is not known, apart from the oil, "Gas lift" may be its pressure."""
        headings = self._table.headings
        figures = [_figure(heading) for heading in headings]
        oil_groups = {
            group for group, figure in zip(self.groups, figures, strict=True) if figure in OIL_FIGURES
        }
        unread = [
            (group, own)
            for group, own, figure in zip(self.groups, self.lower, figures, strict=True)
            if own and figure is None
        ]
        for column, group in enumerate(self.groups):
            if figures[column] != "lift_gas" or not group or group in oil_groups:
                continue
            has_rival = any(
                (other in oil_groups and not names_no_rate(own))
                or (other == group and _PLACES_OF_PRESSURE.search(folded(own)))
                for other, own in unread
            )
            is_known = _figure(group) or is_plain_word(group) or recognise(headings[column])[1].unit
            if has_rival and not is_known and self.groups.count(group) > 1:
                headings[column] = f"{group} {headings[column]}"


def _figure(text: str) -> str | None:
    return recognise(text)[0]


def _joined(group: str, own: str) -> str | None:
    """The two as one heading, if that is known."""
    # In brackets, a unit in the group does not take in the words after it.
    heading = recognise(group)[1]
    if heading.unit and "(" not in group:
        group = f"{' '.join(heading.words)} ({heading.unit})"
    return next((text for text in (f"{group} {own}", f"{own} {group}") if _figure(text)), None)


def _is_unit(text: str) -> bool:
    return text == "%" or any(is_unit_of(plain_unit(text), quantity) for quantity in Quantity)
