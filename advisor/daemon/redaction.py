"""Strikes secrets from logs. Our own messages hold none, but they quote libraries and simulators."""

import re
from collections.abc import Iterator
from contextlib import suppress
from urllib.parse import unquote

from pydantic import BaseModel

from advisor.field.errors import InputError
from advisor.settings.root import Settings
from advisor.settings.types import Secret

_PASSWORD_IN_URL = re.compile(r"(://[^\s:/@]*:)([^\s/]+)(?=@)|([?&]\w*password=)([^\s&]+)")
# Striking out every "a" would ruin the log, and spell the secret.
_SHORTEST = 4


def secrets_of(section: BaseModel) -> Iterator[Secret]:
    for _, given in section:
        for value in given if isinstance(given, tuple) else (given,):
            if isinstance(value, Secret):
                yield value
            elif isinstance(value, BaseModel):
                yield from secrets_of(value)


class Redactor:
    def __init__(self) -> None:
        self._known: list[str] = []

    def learn(self, settings: Settings) -> None:
        """Earlier secrets stay known, since a cycle or a connection may still be using them."""
        known = {*self._known, *(one for one in settings.notifications.to if isinstance(one, str))}
        for found in _PASSWORD_IN_URL.finditer(settings.database.url):
            written = found[2] or found[4]
            known |= {written, unquote(written)}
        for secret in secrets_of(settings):
            with suppress(InputError):
                known.add(secret.reveal())
        self._known = sorted((text for text in known if len(text) >= _SHORTEST), key=len, reverse=True)

    def redact(self, text: str) -> str:
        for secret in self._known:
            text = text.replace(secret, "***")
        return _PASSWORD_IN_URL.sub(lambda found: f"{found[1] or found[3]}***", text)
