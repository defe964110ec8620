"""Logs go to standard error: one line a record, as text or JSON, with the cycle's id and no secrets."""

import json
import logging
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import UTC, datetime

from advisor.daemon.redaction import Redactor
from advisor.settings.root import Settings

_SYSLOG_PRIORITIES = {"debug": 7, "info": 6, "warning": 4, "error": 3, "critical": 2}
_cycle_id: ContextVar[str | None] = ContextVar("cycle_id", default=None)


def silence_libraries() -> None:
    """For commands, which report their own errors."""
    logging.basicConfig(handlers=[logging.NullHandler()])


@contextmanager
def naming_cycle(started: datetime) -> Iterator[None]:
    """A cycle's id is its start, in UTC. A number would have to wait for the database, which may be down."""
    token = _cycle_id.set(f"{started:%Y%m%d-%H%M%S}.{started.microsecond // 1000:03}")
    try:
        yield
    finally:
        _cycle_id.reset(token)


class Logs(logging.StreamHandler):  # type: ignore[type-arg]
    """Holds records back until `follow` has said what form they take, and what they must not show."""

    def __init__(self) -> None:
        super().__init__(sys.stderr)
        self._redactor = Redactor()
        self._as_json = False
        self._to_journal = _is_journal()
        self._held: list[logging.LogRecord] | None = []

    def install(self) -> None:
        logging.basicConfig(handlers=[self], level=logging.WARNING, force=True)
        logging.captureWarnings(True)
        # It warns of every merged run, which is what the schedule asks of it.
        logging.getLogger("apscheduler").setLevel(logging.ERROR)

    def follow(self, settings: Settings) -> None:
        self._redactor.learn(settings)
        self._as_json = settings.logging.format == "json"
        level = logging.getLevelNamesMapping()[settings.logging.level.upper()]
        # Libraries stay at warnings, since below that they print what they send.
        logging.getLogger("advisor").setLevel(level)
        self.setLevel(level)
        held, self._held = self._held or [], None
        for record in held:
            self.handle(record)

    def emit(self, record: logging.LogRecord) -> None:
        if self._held is None:
            super().emit(record)
        else:
            self._held.append(record)

    def format(self, record: logging.LogRecord) -> str:
        fields = self._fields(record)
        line = json.dumps(fields) if self._as_json else _as_text(fields)
        return f"<{_SYSLOG_PRIORITIES.get(fields['level'], 6)}>{line}" if self._to_journal else line

    def _fields(self, record: logging.LogRecord) -> dict[str, str]:
        time = datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds")
        fields = {
            "time": time.replace("+00:00", "Z"),
            "level": record.levelname.lower(),
            "logger": record.name,
            "message": self._redactor.redact(record.getMessage()),
        }
        if cycle := _cycle_id.get():
            fields["cycle"] = cycle
        if record.exc_info:
            fields["traceback"] = self._redactor.redact(logging.Formatter().formatException(record.exc_info))
        return fields


def _as_text(fields: dict[str, str]) -> str:
    cycle = f"cycle={fields['cycle']}" if "cycle" in fields else None
    parts = (fields["time"], fields["level"].upper(), cycle, fields["message"], fields.get("traceback"))
    line = " ".join(filter(None, parts))
    # So that nobody's text can pass for a record of its own, or drive a terminal.
    return "".join(char if char.isprintable() else char.encode("unicode_escape").decode() for char in line)


def _is_journal() -> bool:
    """Whether systemd reads standard error, and will take a priority from the start of each line."""
    try:
        stream = os.fstat(2)
    except OSError:
        return False
    return os.environ.get("JOURNAL_STREAM") == f"{stream.st_dev}:{stream.st_ino}"
