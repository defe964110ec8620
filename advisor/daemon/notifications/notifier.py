"""Gets the news to each receiver, on a thread for each, so that a slow one holds up nothing and nobody."""

import logging
import threading
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from advisor.daemon.notifications.news import FAILING, News, NewsItem
from advisor.daemon.notifications.receivers import Notification, Receiver, public_url, receivers_of
from advisor.daemon.redaction import Redactor
from advisor.service.runtime import Runtime
from advisor.settings.root import Settings
from advisor.store.database import DatabaseFailure

log = logging.getLogger(__name__)

_LOOK_EVERY_S = 2.0
# The wait after a failure doubles, so a receiver that takes messages but answers too late gets few copies.
_FIRST_RETRY_S, _LONGEST_RETRY_S = 30.0, 3600.0
# Longer than a database takes to restart or fail over.
_DATABASE_LOST_AFTER_S = 300.0
# Each failed write is a topic. Far more than are ever news at once.
_TOPICS_KEPT = 100
_DATABASE_LOST = NewsItem(
    "cycles",
    FAILING,
    Notification(
        "the database cannot be used",
        "No cycle can be stored and no decision recorded. The daemon's log has the cause.",
        "failure",
        "/health",
    ),
)


class _Outbox:
    def __init__(self, receiver: Receiver) -> None:
        self.receiver = receiver
        # Topic to version. Replaced whole, since two threads read it.
        self.heard: dict[str, str] = {}
        self.failures = 0
        self._next_try_s = 0.0
        self._thread: threading.Thread | None = None

    def offer(self, items: Sequence[NewsItem], console_url: str) -> None:
        if (self._thread and self._thread.is_alive()) or time.monotonic() < self._next_try_s:
            return
        heard = self.heard
        due = [
            item
            for item in items
            if heard.get(item.topic) != item.version and item.follows in (None, heard.get(item.topic))
        ]
        if due:
            self._thread = threading.Thread(
                target=self._send, args=(due, console_url), name="notify", daemon=True
            )
            self._thread.start()

    def wait(self, until_s: float) -> None:
        if self._thread:
            self._thread.join(max(until_s - time.monotonic(), 0))

    def _send(self, items: Sequence[NewsItem], console_url: str) -> None:
        for item in items:
            if not self.receiver.send(item.message, console_url):
                wait_s = min(_FIRST_RETRY_S * 2 ** min(self.failures, 20), _LONGEST_RETRY_S)
                self.failures, self._next_try_s = self.failures + 1, time.monotonic() + wait_s
                log.warning(
                    "%s did not take a message; the next try is in %.0f s", self.receiver.name, wait_s
                )
                return
            self.failures = 0
            log.info("%s was told: %s", self.receiver.name, item.message.title)
            others = [(topic, version) for topic, version in self.heard.items() if topic != item.topic]
            self.heard = dict([*others[-_TOPICS_KEPT:], (item.topic, item.version)])


class Notifier:
    """Making one raises InputError for an address that cannot be used."""

    def __init__(self, runtime: Runtime) -> None:
        self._runtime = runtime
        self.console_port = runtime.settings.web.port
        self._redactor = Redactor()
        self._outboxes: dict[str, _Outbox] = {}
        self._follow(runtime.settings)
        self._next_look_s = 0.0
        self._database_worked_s = time.monotonic()
        # What the database says that each receiver has heard. None until this daemon leads.
        self._stored: dict[str, dict[str, str]] | None = None

    def turn(self) -> None:
        runtime = self._runtime
        if runtime.settings is not self._settings:
            self._follow(runtime.settings)
        if runtime.database_writable is not False:
            self._database_worked_s = time.monotonic()
        elif time.monotonic() - self._database_worked_s > _DATABASE_LOST_AFTER_S:
            self._offer([_DATABASE_LOST])
        if not runtime.leader:
            self._stored = None
        elif self._outboxes and runtime.database_writable:
            self._remember()
            if time.monotonic() >= self._next_look_s:
                self._next_look_s = time.monotonic() + _LOOK_EVERY_S
                self._offer(News(self._settings, runtime.fingerprint, runtime.store, runtime.now()).items())
        runtime.silent_receivers = tuple(box.receiver.name for box in self._outboxes.values() if box.failures)

    def stop(self, wait_s: float) -> None:
        """Notes a message that is on its way, so that the next start does not send it again."""
        until_s = time.monotonic() + wait_s
        for outbox in self._outboxes.values():
            outbox.wait(until_s)
        if self._stored is not None and self._runtime.database_writable:
            with suppress(DatabaseFailure):
                self._remember()

    def _follow(self, settings: Settings) -> None:
        outboxes = {}
        for receiver in receivers_of(settings):
            outbox = outboxes[receiver.key] = self._outboxes.get(receiver.key) or _Outbox(receiver)
            outbox.receiver = receiver
        self._redactor.learn(settings)
        self._settings, self._outboxes = settings, outboxes

    def _remember(self) -> None:
        state = self._runtime.store.state
        if self._stored is None:
            self._stored = state.get("notified") or {}
            for key, outbox in self._outboxes.items():
                # Another daemon may have told them more, but nobody could store word of a lost database.
                lost = {"cycles": FAILING} if outbox.heard.get("cycles") == FAILING else {}
                outbox.heard = self._stored.get(key, {}) | lost
        heard = {key: outbox.heard for key, outbox in self._outboxes.items()}
        if heard != self._stored:
            state.put("notified", heard)
            self._stored = heard

    def _offer(self, items: Sequence[NewsItem]) -> None:
        # A cause may quote a library or a simulator, and this text leaves the machine.
        safe = [
            replace(i, message=replace(i.message, text=self._redactor.redact(i.message.text))) for i in items
        ]
        for outbox in self._outboxes.values():
            outbox.offer(safe, public_url(self._settings, self.console_port))
