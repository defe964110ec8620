"""The [writes] section."""

from typing import Literal

from advisor.field.value import Value


class WriteSettings(Value):
    mode: Literal["off", "after_approval"] = "off"
