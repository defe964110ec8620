"""Sessions with the plant's one or two OPC UA servers."""

import os
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from datetime import datetime, timedelta
from typing import TypeVar

from advisor.field.errors import InputError
from advisor.plant.errors import PlantUnavailable
from advisor.plant.points import Point, Points
from advisor.settings.historian import HistorianSettings, ServerSettings
from advisor.settings.root import Settings
from advisor.settings.tags import ServerName
from connectors.opcua.endpoint import Endpoint
from connectors.opcua.errors import NotTrusted, OpcUaError
from connectors.opcua.history import History, HistoryReader
from connectors.opcua.session import Session, open_session

Result = TypeVar("Result")
_LABELS = {"historian": "the historian", "setpoints": "the setpoint server"}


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

    def __init__(self, settings: Settings, idle: timedelta | None = None) -> None:
        self._settings = settings
        # One server's session waits while the other's history is read.
        self._idle = idle or historian_settings(settings).history_timeout + timedelta(minutes=1)
        self._open = ExitStack()
        self._sessions: dict[ServerName, Session] = {}
        self._history_readers: dict[Session, HistoryReader] = {}

    @property
    def is_open(self) -> bool:
        return bool(self._sessions)

    def session(self, name: ServerName) -> Session:
        if name not in self._sessions:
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
            with reporting_faults(name):
                self._sessions[name] = self._open.enter_context(open_session(endpoint))
        return self._sessions[name]

    def ask(
        self, points: Iterable[Point], question: Callable[[Session, list[str]], Mapping[str, Result]]
    ) -> dict[Point, Result]:
        """Put one question to each server about all its tags among these."""
        by_server: dict[ServerName, list[Point]] = defaultdict(list)
        for point in points:
            by_server[point.server].append(point)
        results: dict[Point, Result] = {}
        for name, its_points in by_server.items():
            with reporting_faults(name):
                answers = question(self.session(name), list(dict.fromkeys(one.tag for one in its_points)))
            results |= {point: answers[point.tag] for point in its_points if point.tag in answers}
        return results

    def between(self, points: Iterable[Point], start: datetime, end: datetime) -> dict[Point, History]:
        return self.ask(points, lambda session, tags: self._history(session).between(tags, start, end))

    def last_until(self, points: Iterable[Point], time: datetime) -> dict[Point, History]:
        return self.ask(points, lambda session, tags: self._history(session).last_until(tags, time))

    def spread(self, points: Iterable[Point], start: datetime, end: datetime) -> dict[Point, History]:
        return self.ask(points, lambda session, tags: self._history(session).spread(tags, start, end))

    def _history(self, session: Session) -> HistoryReader:
        if session not in self._history_readers:
            allowance = historian_settings(self._settings).history_timeout
            self._history_readers[session] = HistoryReader(session, allowance.total_seconds())
        return self._history_readers[session]

    def close(self) -> None:
        self._sessions.clear()
        self._history_readers.clear()
        self._open.close()
