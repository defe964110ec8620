"""A column of dates as instants. What is ambiguous is an error, never a guess."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from functools import cached_property
from typing import Literal

from connectors.tables.dates import ORDERS, Clock, DateOrder, month_and_short_year, parse_clock, split_stamp
from connectors.tables.errors import TableError, quoted
from connectors.tables.numbers import is_missing
from connectors.tables.rows import Cell, Sheet

RepeatedHour = Literal["first", "second"]
_YEARS = range(1950, 2101)
# 1954 to 2064 as a spreadsheet counts days, and 2001 to 2096 in Unix seconds.
_SERIAL_DAYS = (20_000, 60_000)
_UNIX_SECONDS = (1e9, 4e9)
_PLAIN_NUMBER = re.compile(r"\d{5}(?:[.,]\d+)?|(?:\d{10}|\d{13})(?:\.\d+)?", re.ASCII)
_ISO = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d(?:Z|[+-](?:0\d|1[0-4]):[0-5]\d)?", re.ASCII)


@dataclass(frozen=True)
class TimeOptions:
    # For times that carry no offset.
    zone: tzinfo = UTC
    order: DateOrder | None = None
    repeated_hour: RepeatedHour | None = None
    day_zero: date = Sheet.day_zero


class TimeReader:
    """Looks at the whole column first: one 25/04/2026 shows that 03/04/2026 is in April."""

    def __init__(self, column: Sequence[Cell], options: TimeOptions) -> None:
        self._column, self._options = column, options
        self._orders = {options.order} if options.order else _orders_that_fit(column)
        self._may_be_swapped = options.order is None and _may_be_swapped(column)

    def read(self, cell: Cell, time_of_day: Clock | None = None, zone: tzinfo | None = None) -> datetime:
        """In UTC. `time_of_day` and `zone` come from columns of their own."""
        day, clock = self._day_and_clock(cell)
        if time_of_day is not None:
            clock = _joined(clock, time_of_day)
        if day.year not in _YEARS:
            raise TableError(f"{quoted(cell)} lies outside the years {_YEARS[0]} to {_YEARS[-1]}")
        clock = clock or Clock(timedelta())
        wall = datetime.combine(day, time()) + clock.since_midnight
        return self._in_utc(wall, clock.zone or zone or self._options.zone)

    def _day_and_clock(self, cell: Cell) -> tuple[date, Clock | None]:
        if is_missing(cell):
            raise TableError("there is no date")
        if isinstance(cell, date):
            if self._may_be_swapped and cell.day != cell.month:
                raise TableError(
                    f"the spreadsheet took some dates as dates and left others as text, so {cell:%Y-%m-%d}"
                    " may have its day and month swapped: check it, then confirm the order of those in text",
                    "date_order",
                )
            return _split(cell) if isinstance(cell, datetime) else (cell, None)
        if isinstance(cell, float):
            return self._from_number(cell, cell)
        text = str(cell)
        if _PLAIN_NUMBER.fullmatch(text):
            return self._from_number(float(text.replace(",", ".")), cell)
        return self._from_text(text)

    def _from_number(self, number: float, cell: Cell) -> tuple[date, Clock | None]:
        if _SERIAL_DAYS[0] <= number <= _SERIAL_DAYS[1]:
            start = datetime.combine(self._options.day_zero, time())
            return _split(start + timedelta(seconds=round(number * 86400)))
        for seconds in (number, number / 1000):
            if _UNIX_SECONDS[0] <= seconds <= _UNIX_SECONDS[1]:
                return _split(datetime.fromtimestamp(seconds, UTC))
        return self._from_text(str(int(number)) if number.is_integer() else str(cell))

    def _from_text(self, text: str) -> tuple[date, Clock | None]:
        days, clock = split_stamp(text)
        if not days and (short := month_and_short_year(text)):
            if not self._ends_in_years:
                raise TableError(f"{quoted(text)} may be a day or a month: write its year in full")
            return split_stamp(f"1-{short[0]}-{short[1]}")[0]["day-first"], None
        if not days:
            raise TableError(f"{quoted(text)} is not a date, such as 2026-03-01 06:00 or 25/03/2026")
        fitting = {days[order] for order in self._orders if order in days}
        if len(fitting) == 1 or (len(days) == len(ORDERS) and len(set(days.values())) == 1):
            return (fitting or set(days.values())).pop(), clock
        if fitting:
            choices = " or ".join(f"{day.day} {day:%B %Y}" for day in sorted(fitting))
            raise TableError(f"{quoted(text)} is ambiguous: it may be {choices}", "date_order")
        if self._orders:
            raise TableError(
                f"{quoted(text)} is not a {' or '.join(sorted(self._orders))} date", "date_order"
            )
        raise TableError(f"{quoted(text)} is in a column that mixes day-first and month-first dates")

    @cached_property
    def _ends_in_years(self) -> bool:
        """Of Mar-26 and its like: days would wander, but years stay the same from month to month."""
        found = {month_and_short_year(cell) for cell in set(self._column) if isinstance(cell, str)}
        numbers = [int(short[1]) for short in found if short]
        distinct = set(numbers)
        return len(numbers) > len(distinct) and max(distinct) - min(distinct) < len(distinct)

    def _in_utc(self, wall: datetime, zone: tzinfo) -> datetime:
        first, second = (wall.replace(tzinfo=zone, fold=fold).astimezone(UTC) for fold in (0, 1))
        # A date alone means the start of that day, even where the clocks skip midnight.
        if first == second or (first > second and wall.time() == time()):
            return first
        if first > second:
            raise TableError(
                f"{wall:%Y-%m-%d %H:%M} does not exist in {zone}, since daylight saving skips that hour",
                "timezone",
            )
        if self._options.repeated_hour is None:
            raise TableError(
                f"{wall:%Y-%m-%d %H:%M} is ambiguous in {zone}, since daylight saving repeats that hour",
                "repeated_hour",
            )
        return first if self._options.repeated_hour == "first" else second


def _split(moment: datetime) -> tuple[date, Clock]:
    midnight = moment.replace(hour=0, minute=0, second=0, microsecond=0)
    return moment.date(), Clock(moment - midnight, moment.tzinfo)


def read_clock(cell: Cell) -> Clock:
    clock = parse_clock(cell)
    if clock is None:
        raise TableError(
            "there is no time of day" if is_missing(cell) else f"{quoted(cell)} is not a time of day"
        )
    return clock


def _joined(own: Clock | None, clock: Clock) -> Clock:
    if own and own.since_midnight and own.since_midnight != clock.since_midnight:
        raise TableError("the date has a time of day, and the column of times has another")
    return Clock(clock.since_midnight, clock.zone or (own.zone if own else None))


def _order_dependent(column: Sequence[Cell]) -> Iterator[tuple[str, dict[DateOrder, date]]]:
    texts = {cell for cell in column if isinstance(cell, str) and not _ISO.fullmatch(cell)}
    stamps = ((text, split_stamp(text)[0]) for text in texts)
    return ((text, days) for text, days in stamps if days and (len(days) < 3 or len(set(days.values())) > 1))


def _orders_that_fit(column: Sequence[Cell]) -> set[DateOrder]:
    orders = set(ORDERS)
    for text, days in _order_dependent(column):
        orders &= set(days)
        # 26-03-14 may begin with its year. With slashes or points, that has to be stated.
        if not re.match(r"\d\d-\d\d-", text):
            orders.discard("year-first")
    return orders


def _may_be_swapped(column: Sequence[Cell]) -> bool:
    """Excel, given dates in another order than its own, converts those it can and leaves the rest as text."""
    converted = [cell for cell in column if isinstance(cell, date)]
    return bool(converted) and all(cell.day <= 12 for cell in converted) and any(_order_dependent(column))
