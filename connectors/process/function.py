"""What a program and a Python function in another process have in common."""

from typing import Any, Protocol


class CallFailed(Exception):
    """One call gave no reply. The message reads on from the function's name: "exited with status 3"."""


class CannotLoad(Exception):
    """The program, module or function is missing or unusable, so no call can work."""


class JsonFunction(Protocol):
    """Both methods are safe from any thread; calls from several run side by side."""

    def call(self, request: Any) -> Any: ...

    def close(self) -> None: ...
