"""Dates and times of day as people write them. Which day is meant is settled in times.py."""

import re
from contextlib import suppress
from datetime import UTC, date, time, timedelta, timezone, tzinfo
from functools import lru_cache
from typing import Literal, NamedTuple
from zoneinfo import ZoneInfo

from connectors.tables.headings import folded
from connectors.tables.rows import Cell

DateOrder = Literal["day-first", "month-first", "year-first"]
ORDERS: tuple[DateOrder, ...] = ("day-first", "month-first", "year-first")

_MONTH_NAMES = (
    "january february march april may june july august september october november december",
    "janeiro fevereiro marco abril maio junho julho agosto setembro outubro novembro dezembro",
    "enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre",
    "janvier fevrier mars avril mai juin juillet aout septembre octobre novembre decembre",
    "januar februar marz april mai juni juli august september oktober november dezember",
    "januari februari maret april mei juni juli agustus september oktober november desember",
    "gennaio febbraio marzo aprile maggio giugno luglio agosto settembre ottobre novembre dicembre",
    "январь февраль март апрель маи июнь июль август сентябрь октябрь ноябрь декабрь",
    "января февраля марта апреля мая июня июля августа сентября октября ноября декабря",
)
_SHORTENED = {
    (name[:length], number)
    for names in _MONTH_NAMES
    for number, name in enumerate(names.split(), start=1)
    for length in range(3, len(name) + 1)
}
# A name cut short at any letter, if that leaves one month: "juil" does, and "jui" does not.
_MONTHS = {
    start: number
    for start, number in _SHORTENED
    if not any((start, other) in _SHORTENED for other in range(1, 13) if other != number)
}
# How a workbook gives 24:00 in a cell formatted as a time, counting from 1900 or from 1904.
_WHOLE_DAY = (timedelta(days=1), date(1900, 1, 1), date(1904, 1, 2))
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun|seg|ter|qua|qui|sex|sab|dom)[a-z-]*\.?,? ")
_CLOCK = (
    r"(?P<hour>\d{1,2})(?:[:h](?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?)|h|min)?|h|(?= ?[ap]\.?m))"
    r"(?: ?(?P<half>[ap])\.?m\.?)?"
)
_OFFSET = r"(?:utc|gmt)? ?(?P<sign>[+-])(?P<hours>\d{1,2})(?::?(?P<minutes>[0-5]\d))?"
_ZONE = r"(?: ?(?P<zone>z|utc|gmt|(?:utc|gmt)? ?[+-][\d:]{1,5}))?"
_CLOCK_ALONE = re.compile(_CLOCK + _ZONE, re.ASCII)
_DAY_AND_CLOCK = re.compile(rf"(?P<day>.+?)(?:t|_|:|,? (?:at |as |- )?){_CLOCK}{_ZONE}", re.ASCII)
_COMPACT = re.compile(r"(\d{8})[t _]?(\d\d)(\d\d)(\d\d)?(z|[+-]\d{4})?", re.ASCII)
_FIGURES = re.compile(r"(\d{1,4})([-/.]) ?(\d{1,2})\2 ?(\d{4}|\d{1,2})", re.ASCII)
# Not 2026.1, which may be October with its zero lost.
_YEAR_AND_MONTH = re.compile(r"(\d{4})(?:[-/m]|\.(?=\d\d))(\d\d?)|(\d\d?)[-/.](\d{4})", re.ASCII)


class Clock(NamedTuple):
    since_midnight: timedelta
    zone: tzinfo | None = None


def parse_zone(text: str) -> tzinfo | None:
    """UTC, -03:00 or America/Sao_Paulo. Abbreviations such as BST mean too many things."""
    plain = folded(text).replace("−", "-")
    if plain in ("z", "utc", "gmt"):
        return UTC
    if (offset := re.fullmatch(_OFFSET, plain, re.ASCII)) and int(offset["hours"]) <= 14:
        span = timedelta(hours=int(offset["hours"]), minutes=int(offset["minutes"] or 0))
        return timezone(-span if offset["sign"] == "-" else span)
    if "/" in text:
        with suppress(KeyError, ValueError, OSError):
            return ZoneInfo(text.strip())
    return None


def parse_clock(cell: Cell) -> Clock | None:
    """A time of day with no date."""
    if cell in _WHOLE_DAY:
        return Clock(timedelta(days=1))
    if isinstance(cell, time):
        seconds = cell.hour * 3600 + cell.minute * 60 + cell.second + round(cell.microsecond / 1e6)
        return Clock(timedelta(seconds=seconds))
    if isinstance(cell, timedelta):
        return Clock(timedelta(seconds=round(cell.total_seconds()))) if cell.days == 0 else None
    if isinstance(cell, float):
        return Clock(timedelta(seconds=round(cell * 86400))) if 0 <= cell < 1 else None
    match = _CLOCK_ALONE.fullmatch(folded(cell)) if isinstance(cell, str) else None
    return _clock(match) if match else None


def split_stamp(text: str) -> tuple[dict[DateOrder, date], Clock | None]:
    """The day that the text names in each order that fits, and its time of day. No day if it is no date."""
    if len(text) > 80:
        return {}, None
    text = _WEEKDAY.sub("", folded(text).replace("−", "-").replace("–", "-"))
    if not text.isascii():
        text = re.sub(r"日|月$| ?г\.?$", "", re.sub(r"年|月(?=\d)", "-", text))
    if compact := _COMPACT.fullmatch(text):
        day, hour, minute, second, zone = compact.groups()
        text = f"{day} {hour}:{minute}:{second or '00'}{zone or ''}"
    match = _DAY_AND_CLOCK.fullmatch(text)
    if match is None:
        return _days(text), None
    clock = _clock(match)
    return _days(match["day"]) if clock else {}, clock


def month_and_short_year(text: str) -> tuple[int, str] | None:
    """Mar-26, as a spreadsheet shows a month. The number could also be a day."""
    match = re.fullmatch(r"([^\W\d]+)\.?[-/ ']+(\d\d)", folded(text[:80]))
    return (_MONTHS[match[1]], match[2]) if match and match[1] in _MONTHS else None


def _clock(match: re.Match[str]) -> Clock | None:
    hour, minute = int(match["hour"]), int(match["minute"] or 0)
    second = float((match["second"] or "0").replace(",", "."))
    if match["half"]:
        if hour > 12:
            return None
        hour = hour % 12 + (12 if match["half"] == "p" else 0)
    span = timedelta(hours=hour, minutes=minute, seconds=second)
    zone = parse_zone(match["zone"]) if match["zone"] else None
    if minute > 59 or second >= 60 or span > timedelta(days=1) or (match["zone"] and zone is None):
        return None
    return Clock(span, zone)


@lru_cache(maxsize=8192)
def _days(text: str) -> dict[DateOrder, date]:
    found = {}
    for order, (year, month, day) in _candidates(text).items():
        if len(year) in (2, 4) and len(day) <= 2:
            century = 0 if len(year) == 4 else 2000 if int(year) < 70 else 1900
            with suppress(ValueError):
                found[order] = date(century + int(year), int(month), int(day))
    return found


def _candidates(text: str) -> dict[DateOrder, tuple[str, str, str]]:
    """Year, month and day. A date that can be read one way only is given for every order."""
    if re.fullmatch(r"\d{8}", text, re.ASCII):
        return dict.fromkeys(ORDERS, (text[:4], text[4:6], text[6:]))
    # With a middle pair that is no month, it cannot be a year, a month and a day.
    if re.fullmatch(r"(19|20)(1[3-9]|[2-9]\d)\d\d", text, re.ASCII):
        return dict.fromkeys(ORDERS, (text[:4], text[4:], "1"))
    if month := _YEAR_AND_MONTH.fullmatch(text):
        return dict.fromkeys(ORDERS, (month[1] or month[4], month[2] or month[3], "1"))
    if figures := _FIGURES.fullmatch(text):
        first, _, middle, last = figures.groups()
        if len(first) == 4:
            return dict.fromkeys(ORDERS, (first, middle, last))
        return {
            "day-first": (last, middle, first),
            "month-first": (last, first, middle),
            "year-first": (first, middle, last),
        }
    parts = re.findall(
        r"[a-zа-я]+|\d+|[^-/., ]", re.sub(r"(?<=\d)(st|nd|rd|th|o)\b| (de|of) ", " ", text), re.ASCII
    )
    months = [part for part in parts if part in _MONTHS]
    numbers = [part for part in parts if part.isascii() and part.isdigit()]
    # A month alone is its first day. It needs its whole year, since Mar-26 may be a day.
    if (len(parts), len(months), [len(number) for number in numbers]) == (2, 1, [4]):
        numbers.append("1")
    elif (len(parts), len(months), len(numbers)) != (3, 1, 2):
        return {}
    day, year = reversed(numbers) if len(numbers[0]) == 4 else numbers
    return dict.fromkeys(ORDERS, (year, str(_MONTHS[months[0]]), day))
