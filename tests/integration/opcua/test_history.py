"""History, from asyncua's server as it is and scripted to behave like others."""

from datetime import UTC, datetime, timedelta
from itertools import count

import pytest
from asyncua import ua
from asyncua.common.utils import ServiceError

from connectors.opcua.history import HistoryReader
from connectors.opcua.history_pages import MAX_PAGES_WITHOUT_NEWS
from tests.support.opcua_scripted import NOW, ago, page, session_with
from tests.support.opcua_servers import archived, tag

START = ago(days=30)
ROWS = [(ago(days=25 - day), float(day)) for day in range(25)]
VALUES = [value for _, value in ROWS]


def read(plant, name="A", start=START, end=NOW, allowance_s=600, **options):
    with session_with(plant) as session:
        return HistoryReader(session, allowance_s, **options).between([tag(name)], start, end)[tag(name)]


def last_until(plant, time):
    with session_with(plant) as session:
        return HistoryReader(session, 600).last_until([tag("A")], time)[tag("A")]


def values(history):
    assert history.problem is None
    return [row.sample.value for row in history.rows]


@pytest.mark.parametrize("last_point", [None, b""])
def test_pages_are_followed_when_the_point_repeats_and_rows_overlap(plant, last_point):
    plant.add("A", history=ROWS)
    pages = count()

    def script(details, item, rows):
        first = 9 * next(pages)
        return page(rows[first : first + 10], b"same" if first + 10 < len(rows) else last_point)

    plant.history_script = script
    assert values(read(plant)) == VALUES


def test_a_page_size_taken_as_a_total_limit_loses_nothing_even_out_of_order(plant):
    rows = [(ago(minutes=2500 - minute), float(minute)) for minute in range(2500)]
    plant.add("A", history=rows[1:] + rows[:1])
    assert values(read(plant)) == [value for _, value in rows]


def test_asyncuas_own_continuation_is_followed(plant, monkeypatch):
    monkeypatch.setattr(plant.server.iserver.history_manager.storage, "max_history_data_response_size", 7)
    plant.add("A", history=ROWS)
    assert values(read(plant)) == VALUES


def test_a_cap_that_the_server_does_not_mention_loses_nothing(plant):
    plant.add("A", history=ROWS)
    plant.history_script = lambda details, item, rows: page(rows[:10])
    assert values(read(plant)) == VALUES


def test_a_page_size_of_zero_is_never_asked_for(plant):
    plant.add("A", history=ROWS)
    plant.history_script = lambda details, item, rows: (
        page(rows) if details.NumValuesPerNode else page([], b"x")
    )
    assert values(read(plant)) == VALUES
    assert values(last_until(plant, NOW)) == VALUES[-1:]


@pytest.mark.parametrize("rows", [[], [archived(ago(days=1), 1.0)], [archived(ago(days=1), float("nan"))]])
def test_endless_pages_without_news_are_given_up_and_the_point_released(plant, rows):
    plant.add("A")
    plant.history_script = lambda *_: page(rows, b"more")
    history = read(plant)
    assert history.rows == () and "no new row" in history.problem
    assert plant.released == [b"more"]
    assert len(plant.history_reads) <= MAX_PAGES_WITHOUT_NEWS + 2


def test_a_few_empty_pages_are_waited_through(plant):
    plant.add("A", history=ROWS)
    pages = count()
    plant.history_script = lambda details, item, rows: page([], b"wait") if next(pages) < 3 else page(rows)
    assert values(read(plant)) == VALUES


@pytest.mark.parametrize(
    ("options", "cause"),
    [({"max_rows": 5}, "limit of 5 rows"), ({"allowance_s": 3}, "time allowed"), ({}, "limit of 8 pages")],
)
def test_endless_new_rows_meet_a_limit(plant, monkeypatch, options, cause):
    seconds = count()
    monkeypatch.setattr("connectors.opcua.history_pages.MAX_PAGES", 8)
    monkeypatch.setattr("connectors.opcua.history.monotonic", lambda: 0)
    monkeypatch.setattr("connectors.opcua.history_pages.monotonic", lambda: len(plant.history_reads))
    plant.add("A")
    plant.history_script = lambda *_: page([archived(START + timedelta(seconds=next(seconds)), 1.0)], b"more")
    history = read(plant, **options)
    assert history.rows == () and cause in history.problem
    assert plant.released == [b"more"]


@pytest.mark.parametrize("body", [ua.ExtensionObject(), ua.HistoryData(None), ua.HistoryData([])])
def test_good_no_data_in_any_form_is_an_empty_history(plant, body):
    plant.add("A")
    plant.history_script = lambda *_: ua.HistoryReadResult(
        ua.StatusCode(ua.StatusCodes.GoodNoData), None, body
    )
    assert values(read(plant)) == []


def test_an_unknown_node_is_not_taken_for_an_empty_history(plant):
    assert "no such tag" in read(plant, "Nowhere").problem


def test_a_failure_on_a_later_page_gives_no_rows(plant):
    plant.add("A", history=ROWS)
    plant.history_script = lambda details, item, rows: (
        page([], status="BadContinuationPointInvalid") if item.ContinuationPoint else page(rows[:10], b"more")
    )
    history = read(plant)
    assert (history.rows, history.problem) == ((), "BadContinuationPointInvalid")


def test_untidy_rows_are_put_in_order(plant):
    epoch = datetime(1970, 1, 1, tzinfo=UTC)
    rows = [
        archived(ago(days=1), 4.0, stored=ago(days=1)),
        archived(ago(days=31), -1.0),
        archived(START, None, "BadBoundNotFound"),
        archived(ago(days=9), 1.0),
        archived(epoch, -2.0, stored=ago(days=5)),
        archived(None, 2.0, stored=ago(days=8)),
        archived(ago(days=9), 1.0),
        archived(None, -3.0),
        archived(ago(days=2), 3.0, stored=ago(hours=1)),
        archived(ago(days=2), -4.0, stored=ago(days=2)),
        archived(ago(days=-1), -5.0),
    ]
    plant.add("A")
    plant.history_script = lambda *_: page(rows)
    assert values(read(plant)) == [1.0, 2.0, 3.0, 4.0]


@pytest.mark.parametrize("follows_standard", [False, True])
def test_both_ends_are_included_whatever_the_server_does(plant, follows_standard):
    plant.add("A", history=ROWS)
    if follows_standard:
        plant.history_script = lambda details, item, rows: page(
            [row for row in rows if row.SourceTimestamp != details.EndTime]
        )
    assert values(read(plant, start=ROWS[3][0], end=ROWS[5][0])) == [3.0, 4.0, 5.0]


def test_a_bad_row_keeps_its_place_and_loses_its_number(plant):
    plant.add("A", history=[(ago(days=2), 1.0), (ago(days=1), 2.0, "UncertainLastUsableValue")])
    assert values(read(plant)) == [1.0, None]
    assert values(last_until(plant, NOW)) == [None]


def test_the_last_value_takes_one_short_reverse_read(plant):
    plant.add("A", history=ROWS)
    assert values(last_until(plant, ROWS[10][0] + timedelta(hours=1))) == [10.0]
    (request,) = plant.history_reads
    assert request.HistoryReadDetails.StartTime > request.HistoryReadDetails.EndTime
    assert values(last_until(plant, START)) == []


@pytest.mark.parametrize("backwards", ["refuses", "answers forwards"])
def test_the_last_value_is_found_on_a_server_that_cannot_read_backwards(plant, backwards):
    plant.add("A", history=ROWS)

    def script(details, item, rows):
        if details.StartTime < details.EndTime:
            return page(rows)
        oldest = [archived(*row) for row in ROWS[: details.NumValuesPerNode]]
        return page([], status="BadInvalidArgument") if backwards == "refuses" else page(oldest)

    plant.history_script = script
    assert values(last_until(plant, ROWS[10][0])) == [10.0]


def test_tags_that_find_no_free_continuation_point_are_read_in_turn(plant):
    for name in "ABC":
        plant.add(name, history=ROWS)

    def script(details, item, rows):
        if item.ContinuationPoint:
            return page(rows[10:])
        is_first = plant.history_reads[-1].NodesToRead[0] is item
        return page(rows[:10], b"only") if is_first else page([], status="BadNoContinuationPoints")

    plant.history_script = script
    with session_with(plant) as session:
        histories = HistoryReader(session, 600).between(map(tag, "ABC"), START, NOW)
    assert [values(history) for history in histories.values()] == [VALUES] * 3


def test_an_archive_without_server_times_is_asked_for_source_times(plant):
    plant.add("A", history=ROWS)

    def script(details, item, rows):
        if plant.history_reads[-1].TimestampsToReturn != ua.TimestampsToReturn.Source:
            raise ServiceError(ua.StatusCodes.BadTimestampNotSupported)
        return page(rows)

    plant.history_script = script
    assert values(read(plant)) == VALUES


def test_a_dense_trend_is_sampled_over_its_whole_window(plant):
    plant.add("A", history=[(ago(seconds=3600 - second), float(second)) for second in range(3600)])
    with session_with(plant) as session:
        sampled = values(HistoryReader(session, 600).spread([tag("A")], ago(hours=1), NOW)[tag("A")])
    assert len(sampled) < 100 and sampled[0] < 100 and sampled[-1] > 3500
