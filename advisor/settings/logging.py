"""The [logging] section."""

from typing import Literal

from advisor.field.value import Value


class LogSettings(Value):
    format: Literal["text", "json"] = "text"
    level: Literal["debug", "info", "warning", "error"] = "info"
