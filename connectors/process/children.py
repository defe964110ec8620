"""Starts child processes, and makes sure that none is left behind."""

import contextlib
import errno
import subprocess
import sys
import threading
from collections.abc import Sequence
from pathlib import Path

from connectors.process import sweeper
from connectors.process.function import CallFailed

Child = subprocess.Popen[bytes]


class Children:
    """Each child leads a session of its own, and has a pipe for each standard stream."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._lock = threading.Lock()
        self._running: set[Child] = set()
        self._sweeper: Child | None = None
        self.closed = False

    def start(self, command: Sequence[str]) -> Child:
        with self._lock:
            if self.closed:
                raise CallFailed("was stopped")
            try:
                self._sweeper = self._sweeper or _start_sweeper()
                pipe = subprocess.PIPE
                child = subprocess.Popen(
                    command,
                    cwd=self._folder,
                    stdin=pipe,
                    stdout=pipe,
                    stderr=pipe,
                    bufsize=0,
                    start_new_session=True,
                )
            except OSError as error:
                hint = (
                    "; if it is a script, check its #! line"
                    if error.errno in (errno.ENOENT, errno.ENOEXEC)
                    else ""
                )
                raise CallFailed(f"could not be started: {error.strerror}{hint}") from error
            self._running.add(child)
            self._tell_sweeper(f"+{child.pid}\n")
            return child

    def end(self, child: Child) -> None:
        """For the thread that uses the child: kill what is left of its family, and free its pipes."""
        with self._lock:
            if child in self._running:
                self._running.remove(child)
                sweeper.kill_family(child.pid)
                self._tell_sweeper(f"-{child.pid}\n")
        _release(child)

    def close(self) -> None:
        """For any thread: kill every child, which ends the calls in flight."""
        with self._lock:
            self.closed = True
            for child in self._running:
                sweeper.kill_family(child.pid)
                self._tell_sweeper(f"-{child.pid}\n")
            self._running.clear()
            if self._sweeper:
                _release(self._sweeper)
                self._sweeper = None

    def _tell_sweeper(self, line: str) -> None:
        if self._sweeper and self._sweeper.stdin:
            with contextlib.suppress(BrokenPipeError):
                self._sweeper.stdin.write(line.encode())


def _start_sweeper() -> Child:
    command, nowhere = [sys.executable, "-I", "-S", sweeper.__file__], subprocess.DEVNULL
    return subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=nowhere, stderr=nowhere, bufsize=0, start_new_session=True
    )


def _release(child: Child) -> None:
    for pipe in (child.stdin, child.stdout, child.stderr):
        if pipe:
            pipe.close()
    # A process stuck in the kernel, on a lost network drive say, outlasts SIGKILL.
    with contextlib.suppress(subprocess.TimeoutExpired):
        child.wait(5)
