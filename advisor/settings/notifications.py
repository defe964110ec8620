"""The [notifications] section."""

import re
from typing import Annotated, Any

from pydantic import Discriminator, Field, field_validator
from pydantic import Tag as Case

from advisor.field.value import Value
from advisor.settings.types import Secret

MAX_RECEIVERS = 20


def _kind(address: Any) -> str | None:
    return (
        "<text>" if isinstance(address, str) else "<secret>" if isinstance(address, dict | Secret) else None
    )


# An address often holds a token, so no error here repeats what was given.
_Address = Annotated[
    Annotated[str, Case("<text>")] | Annotated[Secret, Case("<secret>")],
    Discriminator(
        _kind,
        custom_error_type="address",
        custom_error_message='must be an address in quotes, { env = "NAME" } or { file = "path" }',
    ),
]


class NotificationSettings(Value):
    to: tuple[_Address, ...] = Field(default=(), max_length=MAX_RECEIVERS, repr=False)
    # Where people reach the console, with any prefix. None is where the daemon listens.
    console_url: str | None = None
    after_failed_cycles: int = Field(default=3, strict=True, ge=1, le=1000)

    @field_validator("to", mode="before")
    @classmethod
    def _as_list(cls, given: Any) -> Any:
        return given if isinstance(given, list | tuple) else [given]

    @field_validator("console_url")
    @classmethod
    def _check_url(cls, url: str | None) -> str | None:
        if url is not None and not re.fullmatch(r"https?://[^\s/?#@]+[^\s?#]*", url):
            raise ValueError('write an address such as "https://plant.example/gaslift"')
        return url and url.rstrip("/")
