"""A Python function, run in worker processes so that it can hang, crash or print without harm."""

import contextlib
import json
import subprocess
import sys
import threading
from pathlib import Path
from typing import Any

from connectors.process import worker
from connectors.process.children import Child, Children
from connectors.process.exchange import Exchange, excerpt
from connectors.process.function import CallFailed, CannotLoad

# Importing a large package takes longer than a short time-out for calls allows.
_LEAST_LOAD_SECONDS = 60.0
_EXIT_SECONDS = 1.0


class _FunctionFailed(CallFailed):
    """The worker itself is sound, and can take the next call."""


class PythonFunction:
    """Workers stay between calls. One more starts only when all are busy, or one has hung or died."""

    def __init__(self, target: str, folder: Path, timeout: float) -> None:
        # -P keeps the script's own folder off the module path; -u keeps the last words of a crash.
        self._command = [sys.executable, "-P", "-u", worker.__file__, target, str(folder.absolute())]
        self._timeout = timeout
        self._children = Children(folder)
        self._lock = threading.Lock()
        self._idle: list[Child] = []
        try:
            self._idle.append(self._start())
        except CallFailed as failure:
            self.close()
            raise CannotLoad(f"{target!r} {failure}") from failure

    def call(self, request: Any) -> Any:
        child = self._take_idle() or self._start()
        try:
            reply = self._ask(child, request, self._timeout)
        except _FunctionFailed:
            self._put_back(child)
            raise
        except BaseException:
            self._children.end(child)
            if self._children.closed:
                raise CallFailed("was stopped") from None
            raise
        self._put_back(child)
        return reply

    def close(self) -> None:
        with self._lock:
            idle, self._idle = self._idle, []
        # An idle worker exits when its input closes, and so can give back a licence or flush a log.
        for child in idle:
            if child.stdin:
                child.stdin.close()
        for child in idle:
            with contextlib.suppress(subprocess.TimeoutExpired):
                child.wait(_EXIT_SECONDS)
            self._children.end(child)
        self._children.close()

    def _start(self) -> Child:
        child = self._children.start(self._command)
        try:
            self._ask(child, None, max(self._timeout, _LEAST_LOAD_SECONDS))
        except BaseException as error:
            self._children.end(child)
            if isinstance(error, CallFailed):
                raise CallFailed(f"could not be loaded: {error}") from error
            raise
        return child

    def _take_idle(self) -> Child | None:
        with self._lock:
            while self._idle:
                child = self._idle.pop()
                if child.poll() is None:
                    return child
                self._children.end(child)
        return None

    def _put_back(self, child: Child) -> None:
        with self._lock:
            if self._children.closed:
                self._children.end(child)
            else:
                self._idle.append(child)

    @staticmethod
    def _ask(child: Child, request: Any, timeout: float) -> Any:
        exchange = Exchange(child, stays=True)
        try:
            answer = json.loads(exchange.run(json.dumps(request).encode() + b"\n", timeout))
        except (ValueError, RecursionError):
            raise exchange.failure("gave an answer that could not be read") from None
        if "error" in answer:
            raise _FunctionFailed(excerpt(answer["error"][:2000]))
        return answer["reply"]
