"""A tag's archived values: all of them, in order and once each, or else the reason why not."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from time import monotonic

from asyncua import ua

from connectors.opcua.errors import explain
from connectors.opcua.history_pages import Answer, Query, run_query
from connectors.opcua.read import find_missing, resolve_all
from connectors.opcua.samples import LiveValue
from connectors.opcua.session import Session

MAX_ROWS_PER_TAG = 200_000
_PAGE_ROWS = 1000
_LAST_VALUE_ROWS = 4
_SPREAD_ROWS = 120
_SPREAD_PROBES = 48
_GOLDEN_RATIO = 0.6180339887
# The standard leaves the end time out and most servers put it in: ask past it, then trim.
_PAST_THE_END = timedelta(milliseconds=1)
_BEFORE_ANY_ARCHIVE = datetime(1980, 1, 1, tzinfo=UTC)


@dataclass(frozen=True, slots=True)
class ArchivedValue:
    time: datetime
    sample: LiveValue


@dataclass(frozen=True)
class History:
    """Oldest first. With a problem there are no rows, so a part can never be taken for the whole."""

    rows: tuple[ArchivedValue, ...] = ()
    problem: str | None = None
    is_unanswered: bool = False
    """The problem is not that the tag has no history, but that asking for it failed."""


class HistoryReader:
    """All the reads of one reader share one allowance of time."""

    def __init__(self, session: Session, allowance_s: float, max_rows: int = MAX_ROWS_PER_TAG) -> None:
        self._session = session
        self._deadline = monotonic() + allowance_s
        self._max_rows = max_rows

    def between(self, tags: Iterable[str], start: datetime, end: datetime) -> dict[str, History]:
        """Every row from `start` to `end`, both included."""
        nodes, histories = self._find(tags)
        answers = self._read_whole(nodes, self._query(start, end + _PAST_THE_END, _PAGE_ROWS))
        return histories | {tag: _to_history(answer, start, end) for tag, answer in answers.items()}

    def last_until(self, tags: Iterable[str], time: datetime) -> dict[str, History]:
        """The row in force at `time`, whatever its status, or none if the archive starts later."""
        nodes, histories = self._find(tags)
        # Without an end time asyncua's server reads forwards, so one is always given.
        backwards = self._query(time, _BEFORE_ANY_ARCHIVE, _LAST_VALUE_ROWS, first_page_only=True)
        answers = self._run(nodes, backwards)
        unsure = {tag: nodes[tag] for tag, answer in answers.items() if not _starts_with_newest(answer)}
        answers |= self._read_whole(
            unsure, self._query(_BEFORE_ANY_ARCHIVE, time + _PAST_THE_END, _PAGE_ROWS)
        )
        for tag, answer in answers.items():
            history = _to_history(answer, _BEFORE_ANY_ARCHIVE, time)
            histories[tag] = replace(history, rows=history.rows[-1:])
        return histories

    def first_after(self, tags: Iterable[str], time: datetime, end: datetime) -> dict[str, History]:
        """The next row after `time`, whatever its status, or none if there is none up to `end`."""
        nodes, histories = self._find(tags)
        start = time + _PAST_THE_END
        query = self._query(start, max(start, end) + _PAST_THE_END, _LAST_VALUE_ROWS, first_page_only=True)
        for tag, answer in self._run(nodes, query).items():
            history = _to_history(answer, start, end)
            histories[tag] = replace(history, rows=history.rows[:1])
        return histories

    def spread(self, tags: Iterable[str], start: datetime, end: datetime) -> dict[str, History]:
        """A trend at a bounded cost: every row of a sparse tag, and a few dozen spread over a dense one."""
        nodes, histories = self._find(tags)
        query = self._query(start, end + _PAST_THE_END, _SPREAD_ROWS, first_page_only=True)
        answers = self._run(nodes, query)
        dense = {
            tag: nodes[tag]
            for tag, answer in answers.items()
            if answer.has_more or answer.last_page_rows >= _SPREAD_ROWS
        }
        answers |= {tag: Answer(node) for tag, node in dense.items()}
        for probe in _probe_times(start, end) if dense else ():
            for tag, answer in self._run(dense, replace(query, start=probe, page_rows=1)).items():
                _merge(answers[tag], answer)
        return histories | {tag: _to_history(answer, start, end) for tag, answer in answers.items()}

    def _query(self, start: datetime, end: datetime, page_rows: int, first_page_only: bool = False) -> Query:
        return Query(start, end, page_rows, self._max_rows, self._deadline, first_page_only)

    def _find(self, tags: Iterable[str]) -> tuple[dict[str, ua.NodeId], dict[str, History]]:
        # asyncua's server answers an unknown node's history with Good and no rows, so ask if it exists.
        tags = list(tags)
        missing = find_missing(self._session, tags)
        nodes, _ = resolve_all(self._session, (tag for tag in tags if tag not in missing))
        return nodes, {tag: History(problem=explain(status)) for tag, status in missing.items()}

    def _run(self, nodes: Mapping[str, ua.NodeId], query: Query) -> dict[str, Answer]:
        return dict(zip(nodes, run_query(self._session, list(nodes.values()), query), strict=True))

    def _read_whole(self, nodes: Mapping[str, ua.NodeId], query: Query) -> dict[str, Answer]:
        answers = self._run(nodes, query)
        # A full page with no continuation: this server takes the page size as a limit on the total.
        cut = {
            tag: nodes[tag]
            for tag, answer in answers.items()
            if answer.last_page_rows >= query.page_rows and not answer.problem
        }
        answers |= self._run(cut, replace(query, page_rows=self._max_rows + 1))
        self._read_past_silent_cap(answers, query)
        return answers

    def _read_past_silent_cap(self, answers: Mapping[str, Answer], query: Query) -> None:
        """Some servers stop silently at a cap of their own. Only the longest answers can have hit it."""
        unpaged = {tag: answer for tag, answer in answers.items() if answer.pages == 1 and not answer.problem}
        longest = max((answer.last_page_rows for answer in unpaged.values()), default=0)
        suspects = [
            tag for tag, answer in unpaged.items() if answer.rows and answer.last_page_rows == longest > 1
        ]
        while suspects:
            by_newest: dict[datetime, dict[str, ua.NodeId]] = defaultdict(dict)
            for tag in suspects:
                if (newest := max(_times(answers[tag]))) < query.end:
                    by_newest[max(newest, query.start)][tag] = answers[tag].node
            suspects = []
            for newest, nodes in by_newest.items():
                for tag, more in self._run(nodes, replace(query, start=newest)).items():
                    grew = _merge(answers[tag], more)
                    if len(answers[tag].rows) > self._max_rows:
                        answers[tag].problem = query.too_many_rows
                    if grew and not answers[tag].problem:
                        suspects.append(tag)


def _times(answer: Answer) -> list[datetime]:
    return [sample.time for sample in answer.rows if sample.time is not None]


def _merge(answer: Answer, more: Answer) -> bool:
    known = len(answer.rows)
    answer.rows |= more.rows
    answer.problem = answer.problem or more.problem
    return len(answer.rows) > known


def _starts_with_newest(answer: Answer) -> bool:
    """False if the server cannot read backwards, or keeps its rows out of order."""
    times = _times(answer)
    return not answer.problem and times == sorted(times, reverse=True)


def _probe_times(start: datetime, end: datetime) -> Iterator[datetime]:
    # Uneven steps, so that no period of oscillation can hide between the probes.
    step = (end - start) / _SPREAD_PROBES
    return (start + step * (index + index * _GOLDEN_RATIO % 1) for index in range(_SPREAD_PROBES))


def _to_history(answer: Answer, start: datetime, end: datetime) -> History:
    if answer.problem:
        return History(problem=answer.problem)
    # Of two rows with one time, the one stored last is the correction.
    in_stored_order = sorted(answer.rows, key=lambda sample: sample.server_time or _BEFORE_ANY_ARCHIVE)
    latest = {
        sample.time: sample for sample in in_stored_order if sample.time and start <= sample.time <= end
    }
    return History(tuple(ArchivedValue(time, latest[time]) for time in sorted(latest)))
