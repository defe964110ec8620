"""One history query for many nodes, followed through its continuation points."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime
from time import monotonic
from typing import Any

from asyncua import ua

from connectors.opcua.errors import OpcUaError, ServiceRefused, explain, may_be_one_tag
from connectors.opcua.samples import LiveValue, real_time, status_name, to_sample
from connectors.opcua.session import Session

# A slow archive may send an empty page to say that it is still searching; some send them for ever.
MAX_PAGES_WITHOUT_NEWS = 10
MAX_PAGES = 20_000
_PLACEHOLDERS = frozenset({"BadBoundNotFound", "BadBoundNotSupported"})
_NO_ROWS = frozenset({"BadNoData", "BadNoDataAvailable"})
# An archive that stores no server time may refuse to be asked for it.
_NO_SERVER_TIME = frozenset({"BadTimestampNotSupported", "BadTimestampsToReturnInvalid"})
_OUT_OF_POINTS = "BadNoContinuationPoints"


@dataclass(frozen=True)
class Query:
    """Reads backwards if `start` is after `end`."""

    start: datetime
    end: datetime
    page_rows: int
    max_rows: int
    deadline: float
    """On the monotonic clock."""
    first_page_only: bool = False

    @property
    def too_many_rows(self) -> str:
        return f"it has more than the limit of {self.max_rows:,} rows in the period"


@dataclass
class Answer:
    """What came for one node: each distinct row, in order of arrival."""

    node: ua.NodeId
    rows: dict[LiveValue, None] = field(default_factory=dict)
    problem: str | None = None
    has_more: bool = False
    """The server offered another page, and it was not taken."""
    last_page_rows: int = 0
    point: bytes | None = None
    pages: int = 0
    pages_without_news: int = 0


def run_query(session: Session, nodes: Sequence[ua.NodeId], query: Query) -> list[Answer]:
    answers: list[Answer] = []
    while len(answers) < len(nodes):
        batch = nodes[len(answers) : len(answers) + session.batch_size("history")]
        answers += _follow(session, batch, query)
    # A server has few continuation points. Those who found none free get one when asked for alone.
    return [
        _follow(session, [answer.node], query)[0] if answer.problem == _OUT_OF_POINTS else answer
        for answer in answers
    ]


def _follow(session: Session, nodes: Sequence[ua.NodeId], query: Query) -> list[Answer]:
    answers = [Answer(node) for node in nodes]
    waiting = answers
    while waiting and monotonic() < query.deadline:
        try:
            results = _request(session, waiting, query, release=False)
        except ServiceRefused as refusal:
            if may_be_one_tag(refusal):
                raise
            _give_up(waiting, explain(refusal.status))
            break
        for answer, result in zip(waiting, results, strict=True):
            _take_page(answer, result, query)
        waiting = [answer for answer in waiting if answer.point and not (answer.problem or answer.has_more)]
    else:
        _give_up(waiting, "the time allowed for reading history ran out")
    with suppress(OpcUaError):  # closing the session frees the points too
        _request(session, [answer for answer in answers if answer.point], query, release=True)
    return answers


def _give_up(answers: Sequence[Answer], problem: str) -> None:
    for answer in answers:
        answer.problem = problem


def _take_page(answer: Answer, result: ua.HistoryReadResult, query: Query) -> None:
    status = status_name(result.StatusCode)
    answer.point = result.ContinuationPoint or None
    if not status.startswith("Good") and status not in _NO_ROWS:
        answer.problem = explain(status)
        return
    page = getattr(result.HistoryData, "DataValues", None) or []
    known = len(answer.rows)
    for data in page:
        # A row dated 1970 has no place in time; the moment it was stored does not give it one.
        stamped = data.SourceTimestamp is not None and data.SourceTimestamp != ua.get_win_epoch()
        if stamped and real_time(data.SourceTimestamp) is None:
            continue
        sample = to_sample(_without_nan(data))
        if sample.time is not None and sample.status not in _PLACEHOLDERS:
            answer.rows[sample] = None
    answer.pages += 1
    answer.last_page_rows = len(page)
    # Progress is judged by rows, never by the point: node-opcua hands out the same one on every page.
    answer.pages_without_news = 0 if len(answer.rows) > known else answer.pages_without_news + 1
    answer.has_more = bool(answer.point and query.first_page_only and answer.rows)
    answer.problem = _reason_to_stop(answer, query)


def _without_nan(data: ua.DataValue) -> ua.DataValue:
    """NaN differs from itself, so a repeated page of it would pass for progress."""
    value = data.Value.Value if data.Value is not None else None
    if value != value:
        data.Value = None
    return data


def _reason_to_stop(answer: Answer, query: Query) -> str | None:
    if len(answer.rows) > query.max_rows:
        return query.too_many_rows
    if answer.point and answer.pages_without_news >= MAX_PAGES_WITHOUT_NEWS:
        return f"the server sent {MAX_PAGES_WITHOUT_NEWS} pages running with no new row"
    if answer.point and answer.pages >= MAX_PAGES:
        return f"it has more than the limit of {MAX_PAGES:,} pages in the period"
    return None


def _request(
    session: Session, answers: Sequence[Answer], query: Query, release: bool
) -> list[ua.HistoryReadResult]:
    details = ua.ReadRawModifiedDetails(
        IsReadModified=False,
        StartTime=query.start,
        EndTime=query.end,
        NumValuesPerNode=query.page_rows,
        ReturnBounds=False,
    )

    def ask(batch: list[Answer]) -> Any:
        parameters = ua.HistoryReadParameters(
            HistoryReadDetails=details,
            TimestampsToReturn=session.history_timestamps,
            ReleaseContinuationPoints=release,
            NodesToRead=[
                ua.HistoryReadValueId(NodeId=one.node, ContinuationPoint=one.point) for one in batch
            ],
        )
        return session.services.history_read(parameters)

    both = session.history_timestamps == ua.TimestampsToReturn.Both
    try:
        results = session.in_batches("history", answers, ask)
        if not (both and any(status_name(result.StatusCode) in _NO_SERVER_TIME for result in results)):
            return results
    except ServiceRefused as refusal:
        if not (both and refusal.status in _NO_SERVER_TIME):
            raise
    session.history_timestamps = ua.TimestampsToReturn.Source
    return session.in_batches("history", answers, ask)
