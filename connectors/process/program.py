"""A program that reads a JSON request on stdin and prints a JSON reply."""

import json
import os
import shutil
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from connectors.process.children import Children
from connectors.process.exchange import Exchange, excerpt
from connectors.process.function import CallFailed, CannotLoad


class Program:
    """Runs once for each call, in `folder`, with no shell."""

    def __init__(self, command: Sequence[str], folder: Path, timeout: float) -> None:
        self._command = [_locate(command[0], folder.absolute()), *command[1:]]
        self._timeout = timeout
        self._children = Children(folder)

    def call(self, request: Any) -> Any:
        child = self._children.start(self._command)
        exchange = Exchange(child, stays=False)
        try:
            output = exchange.run(json.dumps(request).encode() + b"\n", self._timeout)
        except CallFailed:
            if self._children.closed:
                raise CallFailed("was stopped") from None
            raise
        finally:
            self._children.end(child)
        if not output.strip():
            raise exchange.failure("printed no reply")
        try:
            return json.loads(output)
        except (ValueError, RecursionError):
            what = f"printed no single JSON document (logs belong on stderr): {excerpt(output[:200])}"
            raise exchange.failure(what) from None

    def close(self) -> None:
        self._children.close()


def _locate(program: str, folder: Path) -> str:
    """A bare name is sought on PATH, and then in the folder."""
    if os.sep not in program and (found := shutil.which(program)):
        return str(Path(found).absolute())
    path = folder / os.path.expanduser(program)  # noqa: PTH111 - Path.expanduser raises for an unknown user
    if not os.path.isfile(path):  # noqa: PTH113 - Path.is_file raises for a folder we may not enter
        where = f"on PATH or in {folder}" if os.sep not in program else f"at {path}"
        raise CannotLoad(f"there is no program {program!r} {where}")
    if not os.access(path, os.X_OK):
        raise CannotLoad(f"{path} is not executable: run chmod +x on it, or put its interpreter first")
    return str(path)
