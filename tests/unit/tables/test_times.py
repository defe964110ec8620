from datetime import UTC, date, datetime, time, timedelta, timezone
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given
from hypothesis import strategies as st

from connectors.tables.errors import TableError
from connectors.tables.times import TimeOptions, TimeReader

FORMATS = {
    "%Y-%m-%dT%H:%M:%SZ": None,
    "%Y/%m/%d %H:%M": None,
    "%Y%m%dT%H%M%S": None,
    "%d-%b-%y %H:%M": None,
    "%A, %B %d, %Y %I:%M %p": None,
    "%d/%m/%Y %H:%M": "day-first",
    "%d.%m.%y %Hh%M": "day-first",
    "%d-%m-%y %H:%M": "day-first",
    "%m/%d/%Y %I:%M:%S %p": "month-first",
    "%y-%m-%d %H:%M": "year-first",
}
NEW_YORK = ZoneInfo("America/New_York")
START = datetime(1990, 1, 1, tzinfo=UTC)
instants = st.integers(0, 60 * 365 * 1440).map(lambda minutes: START + timedelta(minutes=minutes))


def read(*cells, **options):
    reader = TimeReader(cells, TimeOptions(**options))
    return [reader.read(cell) for cell in cells]


def utc(*parts):
    return datetime(*parts, tzinfo=UTC)


@given(instants, st.sampled_from(list(FORMATS)))
def test_a_stated_order_reads_every_date(instant, pattern):
    assert read(instant.strftime(pattern), order=FORMATS[pattern]) == [instant]


@given(st.lists(instants, min_size=1, max_size=3), st.sampled_from(list(FORMATS)))
def test_a_column_is_read_right_or_called_ambiguous(column, pattern):
    try:
        times = read(*(instant.strftime(pattern) for instant in column))
    except TableError as error:
        assert error.option == "date_order" and FORMATS[pattern]
    else:
        assert times == column


@given(instants, st.integers(-48, 56))
def test_an_offset_outranks_the_zone(instant, quarters):
    local = instant.astimezone(timezone(timedelta(minutes=15 * quarters)))
    assert read(local.isoformat(), f"{local:%Y-%m-%d %H:%M %z}", zone=NEW_YORK) == [instant] * 2


@given(st.integers(0, 1440), st.sampled_from([utc(2026, 3, 8), utc(2026, 11, 1)]))
def test_wall_times_round_a_clock_change_read_back(minutes, day):
    instant = day + timedelta(minutes=minutes)
    local = instant.astimezone(NEW_YORK)
    which = "second" if local.fold else "first"
    assert read(f"{local:%Y-%m-%d %H:%M}", zone=NEW_YORK, repeated_hour=which) == [instant]


@given(instants)
def test_a_spreadsheets_day_count_reads_back(instant):
    days = (instant - utc(1899, 12, 30)) / timedelta(days=1)
    assert read(days, f"{days:.8f}".replace(".", ",")) == [instant] * 2


@given(st.text() | st.text("0123456789-/.: TZ+hapm", max_size=25) | st.floats() | st.dates() | st.booleans())
def test_any_cell_gives_a_time_or_a_message(cell):
    try:
        (instant,) = read(cell, zone=NEW_YORK)
    except TableError:
        return
    assert 1949 < instant.year < 2102


@pytest.mark.parametrize(
    "cell",
    [
        "1 de março de 2026 às 15h",
        "01/mar/2026 15:00",
        "1st March 2026, 3 pm",
        "01MAR2026:15:00:00",
        "2026-03-01 12:00 UTC-3",
        "2026-03-01T15:00:00.000+00",
        "1772377200",
        1772377200000.0,
    ],
)
def test_known_spellings(cell):
    assert read(cell) == [utc(2026, 3, 1, 15)]


@pytest.mark.parametrize(
    "cell",
    [
        "2026-08",
        "2026/8",
        "08/2026",
        "08.2026",
        "Aug-2026",
        "agosto de 2026",
        "août 2026",
        "авг. 2026",
        "2026年8月",
    ],
)
def test_a_month_alone_is_its_first_day(cell):
    assert read(cell) == [utc(2026, 8, 1)]


def test_midnight_and_noon():
    assert read("2026-03-01 12:00 AM", "2026-03-01 12:00 PM", "2026-03-01 24:00", 20260301.0) == [
        utc(2026, 3, 1),
        utc(2026, 3, 1, 12),
        utc(2026, 3, 2),
        utc(2026, 3, 1),
    ]


def test_one_date_settles_the_column():
    assert read("03/04/2026", "25/04/2026")[0] == utc(2026, 4, 3)
    assert read("03/04/2026", "04/25/2026")[0] == utc(2026, 3, 4)


@pytest.mark.parametrize(
    ("cells", "words"),
    [
        (["03/04/2026"], "4 March 2026 or 3 April 2026"),
        (["25/04/2026", "04/25/2026"], "mixes"),
        (["2026-02-30"], "not a date"),
        (["2026-03-01 06:61"], "not a date"),
        (["2026-03-01 06:00 BST"], "not a date"),
        (["Mar-26"], "a day or a month"),
        ([2026.1], "not a date"),
        (["1900-01-01"], "outside the years"),
        (["2026-11-01 01:30"], "repeats that hour"),
        (["2026-03-08 02:30"], "skips that hour"),
        ([date(2026, 3, 4), "25/04/2026"], "swapped"),
        ([time(6)], "not a date"),
    ],
)
def test_what_is_doubtful_is_named(cells, words):
    with pytest.raises(TableError, match=words):
        read(*cells, zone=NEW_YORK)


def test_a_day_whose_midnight_is_skipped_starts_at_one():
    assert read("2018-11-04", zone=ZoneInfo("America/Sao_Paulo")) == [utc(2018, 11, 4, 3)]
