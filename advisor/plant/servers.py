"""Sessions with the plant's one or two OPC UA servers."""

import os
import time
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from datetime import datetime, timedelta
from typing import TypeVar

from advisor.field.errors import InputError
from advisor.plant.errors import PlantUnavailable
from advisor.plant.points import Point, Points
from advisor.settings.historian import HistorianSettings, ServerSettings
from advisor.settings.root import Settings
from advisor.settings.tags import ServerName
from connectors.opcua.connection import Connection, Question
from connectors.opcua.endpoint import Endpoint
from connectors.opcua.errors import NotTrusted, OpcUaError, explain
from connectors.opcua.history import History, HistoryReader
from connectors.opcua.read import read_values
from connectors.opcua.samples import LiveValue
from connectors.opcua.session import Session

Result = TypeVar("Result")
_LABELS = {"historian": "the historian", "setpoints": "the setpoint server"}
# A gateway polls a device only once somebody asks, so a new session's first answer can be one of these.
_NOT_YET = ("BadWaitingForInitialData", "UncertainInitialValue")
_WAITS_FOR_FIRST_VALUE_S = (0.25, 0.25, 0.5, 1.0, 1.0)


def historian_settings(settings: Settings) -> HistorianSettings:
    if settings.historian is None:
        raise InputError("the settings have no [historian] section, which is needed to reach the plant")
    return settings.historian


def plant_points(settings: Settings) -> Points:
    historian = historian_settings(settings)
    untagged = [well.name for well in settings.wells if well.tags is None]
    if untagged:
        more = f" and {len(untagged) - 5} more" if len(untagged) > 5 else ""
        raise InputError(f"wells.tags.setpoint is missing for {', '.join(untagged[:5])}{more}")
    return Points(settings, historian)


def configured_servers(settings: Settings) -> dict[ServerName, ServerSettings]:
    historian = historian_settings(settings)
    if historian.setpoint_server is None:
        return {"historian": historian}
    return {"historian": historian, "setpoints": historian.setpoint_server}


def configured_server(settings: Settings, name: ServerName) -> ServerSettings:
    server = configured_servers(settings).get(name)
    if server is None:
        raise InputError("the settings have no [historian.setpoint_server] section")
    return server


def endpoint_of(settings: Settings, name: ServerName, with_password: bool = True) -> Endpoint:
    server = configured_server(settings, name)
    certificate, private_key = server.identity_files(settings.folder)
    return Endpoint(
        url=server.url,
        security=server.security,
        timeout_s=server.timeout.total_seconds(),
        certificate=certificate,
        private_key=private_key,
        pinned_certificate=server.server_certificate,
        trust_store=server.trust_folder(settings.folder),
        user=server.user,
        password=server.password.reveal() if server.password and with_password else None,
        user_certificate=server.user_certificate,
        user_private_key=server.user_private_key,
    )


@contextmanager
def reporting_faults(name: ServerName) -> Iterator[None]:
    """Turns the connector's errors into PlantUnavailable, adding the command that mends the fault."""
    try:
        yield
    except NotTrusted as error:
        option = "" if name == "historian" else f" --server {name}"
        remedy = f"if it is the right one, run `advisor cert trust{option}`"
        raise PlantUnavailable(f"{_LABELS[name]} at {error}; {remedy}") from error
    except OpcUaError as error:
        raise PlantUnavailable(f"{_LABELS[name]} at {error}") from error


class Servers:
    """Opens each session when it is first needed. After `close`, the next use opens a fresh one."""

    def __init__(
        self, settings: Settings, idle: timedelta | None = None, history_allowance: timedelta | None = None
    ) -> None:
        self._settings = settings
        self._history_allowance = history_allowance or historian_settings(settings).history_timeout
        # One server's session waits while the other's history is read.
        self._idle = idle or self._history_allowance + timedelta(minutes=1)
        self._connections: dict[ServerName, Connection] = {}
        self._history_deadlines_s: dict[str, float] = {}
        # Neither kind is waited for twice.
        self._unanswered_histories: dict[Point, History] = {}
        self._awaited: set[Point] = set()

    @property
    def is_open(self) -> bool:
        return bool(self._connections)

    def session(self, name: ServerName) -> Session:
        with reporting_faults(name):
            return self._connection(name).session()

    def ask(
        self,
        points: Iterable[Point],
        question: Question[Result],
        failed: Callable[[str], Result] | None = None,
    ) -> dict[Point, Result]:
        """Put one question, which only reads, to each server about all its tags among these.

        A tag that makes the question fail gets what `failed` makes of the cause, or else no answer.
        """
        by_server: dict[ServerName, list[Point]] = defaultdict(list)
        for point in points:
            by_server[point.server].append(point)
        results: dict[Point, Result] = {}
        for name, its_points in by_server.items():
            tags = list(dict.fromkeys(point.tag for point in its_points))
            with reporting_faults(name):
                answers, causes = self._connection(name).ask(question, tags)
            if failed is not None:
                answers |= {tag: failed(cause) for tag, cause in causes.items()}
            results |= {point: answers[point.tag] for point in its_points if point.tag in answers}
        return results

    def live(self, points: Iterable[Point]) -> dict[Point, LiveValue]:
        samples = self.ask(points, read_values, _failed_sample)
        late = [
            point
            for point, sample in samples.items()
            if sample.status in _NOT_YET and not point.is_test_result and point not in self._awaited
        ]
        self._awaited.update(late)
        for wait_s in _WAITS_FOR_FIRST_VALUE_S:
            if late := [point for point in late if samples[point].status in _NOT_YET]:
                time.sleep(wait_s)
                samples |= self.ask(late, read_values, _failed_sample)
        return samples

    def between(self, points: Iterable[Point], start: datetime, end: datetime) -> dict[Point, History]:
        return self._history(points, lambda reader, tags: reader.between(tags, start, end))

    def last_until(self, points: Iterable[Point], end: datetime) -> dict[Point, History]:
        return self._history(points, lambda reader, tags: reader.last_until(tags, end))

    def first_after(self, points: Iterable[Point], start: datetime, end: datetime) -> dict[Point, History]:
        return self._history(points, lambda reader, tags: reader.first_after(tags, start, end))

    def spread(self, points: Iterable[Point], start: datetime, end: datetime) -> dict[Point, History]:
        return self._history(points, lambda reader, tags: reader.spread(tags, start, end))

    def _history(
        self, points: Iterable[Point], read: Callable[[HistoryReader, list[str]], Mapping[str, History]]
    ) -> dict[Point, History]:
        def question(session: Session, tags: list[str]) -> Mapping[str, History]:
            end_s = time.monotonic() + self._history_allowance.total_seconds()
            deadline_s = self._history_deadlines_s.setdefault(session.endpoint.url, end_s)
            return read(HistoryReader(session, deadline_s - time.monotonic()), tags)

        known = self._unanswered_histories
        wanted = list(points)
        histories = self.ask(
            (point for point in wanted if point not in known),
            question,
            lambda cause: History(problem=explain(cause), is_unanswered=True),
        )
        known |= {point: history for point, history in histories.items() if history.is_unanswered}
        return {point: known.get(point) or histories[point] for point in wanted}

    def _connection(self, name: ServerName) -> Connection:
        if name not in self._connections:
            endpoint = replace(endpoint_of(self._settings, name), idle_s=self._idle.total_seconds())
            if (
                endpoint.security != "none"
                and endpoint.certificate
                and not os.path.lexists(endpoint.certificate)
            ):
                raise PlantUnavailable(
                    f"there is no client certificate at {endpoint.certificate}, and connections to "
                    f"{endpoint.url} are secured: run `advisor cert create`"
                )
            connection = Connection(endpoint)
            connection.session()
            self._connections[name] = connection
        return self._connections[name]

    def close(self) -> None:
        self._history_deadlines_s.clear()
        while self._connections:
            self._connections.popitem()[1].close()


def _failed_sample(status: str) -> LiveValue:
    return LiveValue(None, status, None)
