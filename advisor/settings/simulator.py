"""The [simulator] section."""

from typing import Literal

from advisor.field.value import Value


class SimulatorSettings(Value):
    kind: Literal["curves", "network", "command", "python"] = "curves"
    command: tuple[str, ...] | None = None
    target: str | None = None
    workers: int = 1
