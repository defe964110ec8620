"""Kinds of value that many sections of the settings use."""

import os
import re
from datetime import timedelta
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, PlainSerializer, ValidationInfo, model_validator

from advisor.field.errors import InputError
from advisor.field.value import Value

_SECONDS = {"ms": 0.001, "s": 1, "m": 60, "min": 60, "h": 3600, "d": 86400, "w": 604800, "y": 31557600}
_TERM = r"(\d+(?:\.\d+)?)\s*(ms|min|[smhdwy])\s*"


def parse_duration(text: Any) -> timedelta:
    if isinstance(text, timedelta):
        return text
    if not isinstance(text, str) or not re.fullmatch(f"(?:{_TERM})+", text.strip()):
        raise ValueError('write a duration with its unit, such as "30s", "15m", "1h30m" or "180d"')
    seconds = sum(float(count) * _SECONDS[unit] for count, unit in re.findall(_TERM, text))
    if not 0.001 <= seconds <= 100 * _SECONDS["y"]:
        raise ValueError("a duration lies between 1 ms and 100 years")
    return timedelta(seconds=seconds)


Duration = Annotated[
    timedelta,
    BeforeValidator(parse_duration),
    PlainSerializer(lambda span: f"{span.total_seconds():.3f}s", when_used="json"),
]


def settings_folder(info: ValidationInfo) -> Path:
    """The folder of the settings file, which the loader passes as context."""
    return Path((info.context or {}).get("folder", Path.cwd()))


def _from_settings_folder(path: Path, info: ValidationInfo) -> Path:
    if not str(path).isprintable():
        raise ValueError("a path holds no control characters; write one with backslashes in single quotes")
    # Unlike Path.expanduser, this leaves a name such as "~$wells.xlsx" alone.
    return settings_folder(info) / os.path.expanduser(path)  # noqa: PTH111


SettingsPath = Annotated[Path, AfterValidator(_from_settings_folder)]


class Secret(Value):
    """Where a secret is kept: { env = "NAME" } or { file = "path" }. The settings never hold one."""

    env: str | None = None
    file: SettingsPath | None = None

    @model_validator(mode="before")
    @classmethod
    def _refuse_plain_text(cls, given: Any) -> Any:
        if isinstance(given, str):
            raise ValueError('a secret is not written here: use { env = "NAME" } or { file = "path" }')
        return given

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if (self.env is None) == (self.file is None):
            raise ValueError("give either env or file")
        return self

    def reveal(self) -> str:
        if self.file is not None:
            try:
                return self.file.read_text(encoding="utf-8-sig").rstrip("\r\n")
            except (OSError, UnicodeError) as error:
                raise InputError(f"cannot read the secret in {self.file}: {type(error).__name__}") from error
        secret = os.environ.get(self.env or "")
        if secret is None:
            raise InputError(f"the environment variable {self.env}, which holds a secret, is not set")
        return secret
