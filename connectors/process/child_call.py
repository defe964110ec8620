"""One call of a function in a child process, whose memory and CPU time are then not the caller's."""

import os
import pickle
import subprocess
import sys
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import Any


class ChildDied(Exception):
    """It crashed or ran out of memory. The message is the end of what it printed."""


def call_in_child(
    function: str, *arguments: object, timeout_s: float | None = None, memory_bytes: int | None = None
) -> Any:
    """`function` is "module:name". Raises ChildDied or subprocess.TimeoutExpired."""
    search_path = [str(Path(__file__).parents[2]), *filter(None, [os.environ.get("PYTHONPATH")])]
    child = subprocess.run(
        [sys.executable, "-P", "-m", __name__, function, str(memory_bytes or 0)],
        input=pickle.dumps(arguments),
        capture_output=True,
        timeout=timeout_s,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(search_path)},
    )
    if child.returncode != 0:
        raise ChildDied(child.stderr[-2000:].decode(errors="replace") or f"status {child.returncode}")
    return pickle.loads(child.stdout)


def _serve(function: str, memory_bytes: int) -> None:
    # Windows has no such limits, and a lower one may already be in force.
    with suppress(ImportError, ValueError, OSError):
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        if memory_bytes:
            resource.setrlimit(resource.RLIMIT_AS, (memory_bytes, memory_bytes))
    module, _, name = function.partition(":")
    pickle.dump(getattr(import_module(module), name)(*pickle.load(sys.stdin.buffer)), sys.stdout.buffer)


if __name__ == "__main__":
    _serve(sys.argv[1], int(sys.argv[2]))
