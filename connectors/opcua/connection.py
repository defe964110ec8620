"""Reading that outlasts a lapsed session, and a tag that makes its whole request fail."""

from collections import deque
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from time import monotonic
from typing import TypeVar

from connectors.opcua.endpoint import Endpoint
from connectors.opcua.errors import NoAnswer, OpcUaError, has_session_ended, may_be_one_tag, status_of
from connectors.opcua.session import Session, open_session

Result = TypeVar("Result")
# It may be put several times, so it must only read.
Question = Callable[[Session, list[str]], Mapping[str, Result]]

# While the culprit is sought, a group gets this share of the time-out. A tag alone gets all of it.
_SHARE_FOR_A_GROUP = 0.2
_LEAST_FOR_A_GROUP_S = 1.0
# Enough to find two slow tags among a hundred. A server that is slow throughout is given up on.
_TIMEOUTS_FOR_THE_SEARCH = 10


class Connection:
    """One server, and a session with it whenever one is needed."""

    def __init__(self, endpoint: Endpoint) -> None:
        self._endpoint = endpoint
        self._open = ExitStack()
        self._session: Session | None = None

    def session(self) -> Session:
        if self._session is None:
            self._session = self._open.enter_context(open_session(self._endpoint))
        return self._session

    def close(self) -> None:
        self._session = None
        self._open.close()

    def ask(self, question: Question[Result], tags: list[str]) -> tuple[dict[str, Result], dict[str, str]]:
        """The answers, and a status for each tag that got none. Raises if the server itself is at fault.

        A request that fails is halved, and its halves again, until the tags to blame stand alone.
        """
        timeout_s = self._endpoint.timeout_s
        outcome = self._attempt(question, tags, timeout_s)
        if isinstance(outcome, OpcUaError) and has_session_ended(outcome):
            outcome = self._attempt(question, tags, timeout_s)
        if not isinstance(outcome, OpcUaError):
            return dict(outcome), {}
        answers: dict[str, Result] = {}
        statuses = dict.fromkeys(tags, status_of(outcome))
        group_s = max(_SHARE_FOR_A_GROUP * timeout_s, min(_LEAST_FOR_A_GROUP_S, timeout_s))
        deadline_s = monotonic() + _TIMEOUTS_FOR_THE_SEARCH * timeout_s
        groups = deque(_halves(tags))
        while self._reconnect(deadline_s) and groups and monotonic() < deadline_s:
            group = groups.popleft()
            outcome = self._attempt(question, group, timeout_s if len(group) == 1 else group_s)
            if isinstance(outcome, OpcUaError):
                groups += _halves(group)
                continue
            answers |= outcome
            for tag in group:
                del statuses[tag]
        return answers, statuses

    def _attempt(
        self, question: Question[Result], tags: list[str], timeout_s: float
    ) -> Mapping[str, Result] | OpcUaError:
        session = self.session()
        session.timeout_s = timeout_s
        try:
            return question(session, tags)
        except OpcUaError as error:
            if not may_be_one_tag(error):
                raise
            # Many servers answer a session's requests in turn, so one that is stuck blocks the rest.
            if isinstance(error, NoAnswer) or has_session_ended(error):
                self.close()
            return error
        finally:
            session.timeout_s = self._endpoint.timeout_s

    def _reconnect(self, deadline_s: float) -> Session:
        """A server with a single thread takes no connection until it has done with the slow tag."""
        while True:
            try:
                return self.session()
            except NoAnswer:
                if monotonic() >= deadline_s:
                    raise


def _halves(tags: list[str]) -> list[list[str]]:
    middle = len(tags) // 2
    return [tags[:middle], tags[middle:]] if middle else []
