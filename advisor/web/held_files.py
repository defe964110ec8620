"""Keeps an uploaded file in memory between its preview and its import."""

import secrets
import threading
from dataclasses import dataclass, field
from datetime import datetime, timedelta

from advisor.field.errors import Refusal
from advisor.settings.tables.options import ImportOptions

_HELD_FOR = timedelta(minutes=30)
_MOST_FILES = 4


@dataclass(frozen=True)
class HeldFile:
    """Each preview has its own key, so an import reads the file exactly as that preview did."""

    name: str
    content: bytes
    options: ImportOptions
    settings_fingerprint: str
    since: datetime
    key: str = field(default_factory=lambda: secrets.token_urlsafe(16))


class HeldFiles:
    """One for each user; beyond a few, the oldest is dropped."""

    def __init__(self) -> None:
        self._by_user: dict[str, HeldFile] = {}
        self._lock = threading.Lock()

    def hold(self, user: str, file: HeldFile) -> None:
        with self._lock:
            others = [(name, held) for name, held in self._by_user.items() if name != user]
            self._by_user = dict([*others, (user, file)][-_MOST_FILES:])

    def get(self, user: str, key: str, now: datetime) -> HeldFile:
        with self._lock:
            self._by_user = {
                name: held for name, held in self._by_user.items() if now - held.since < _HELD_FOR
            }
            held = self._by_user.get(user)
        if held is None or held.key != key:
            raise Refusal(
                "that preview is no longer held, so nothing was imported now: upload the file again"
            )
        return held

    def drop(self, user: str) -> None:
        with self._lock:
            self._by_user.pop(user, None)
