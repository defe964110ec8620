"""Sends a child its request and collects its reply, within a time and a size."""

import os
import re
import selectors
import signal
import time
from dataclasses import dataclass, field

from connectors.process.children import Child
from connectors.process.function import CallFailed

MAX_REPLY_BYTES = 32 * 2**20
_KEPT_STDERR_BYTES = 4096
_SHOWN_CHARACTERS = 400
# How often to look whether the child has exited, while something it started holds its pipes open.
_POLL_SECONDS = 0.05


def excerpt(output: bytes | bytearray | str) -> str:
    """The end of a program's output as one line, free of control characters."""
    text = output if isinstance(output, str) else output[-_KEPT_STDERR_BYTES:].decode(errors="replace")
    words = re.sub(r"\x1b\[[0-9;]*m", "", text).split()
    line = "".join(char if char.isprintable() else "?" for char in " ".join(words))
    return line if len(line) <= _SHOWN_CHARACTERS else f"...{line[-_SHOWN_CHARACTERS:]}"


@dataclass
class Exchange:
    """One request. A child that `stays` answers with one line; any other answers by exiting."""

    child: Child
    stays: bool
    stdout: bytearray = field(default_factory=bytearray)
    stderr: bytearray = field(default_factory=bytearray)

    def run(self, request: bytes, timeout: float) -> bytes:
        deadline = time.monotonic() + timeout
        unsent = memoryview(request)
        with self._selector() as selector:
            while not (self.stays and self.stdout.endswith(b"\n")):
                exited = self.child.poll() is not None
                remaining = deadline - time.monotonic()
                wait = 0.0 if exited else min(remaining, _POLL_SECONDS if selector.get_map() else 0.001)
                ready = selector.select(wait)
                if exited and not ready:
                    return self._reply_at_exit()
                if remaining <= 0:
                    raise self.failure(f"gave no answer within {timeout:g} s")
                for key, _ in ready:
                    if key.data is None:
                        unsent = self._send(selector, key, unsent)
                    else:
                        self._receive(selector, key)
        return bytes(self.stdout)

    def failure(self, what: str) -> CallFailed:
        # A Python traceback ends in the line that matters.
        said = excerpt(re.sub(rb"Traceback \(most recent call last\):\r?\n( .*\n)*", b"", self.stderr))
        return CallFailed(f"{what}; it last said: {said}" if said else what)

    def _selector(self) -> selectors.BaseSelector:
        selector = selectors.DefaultSelector()
        for pipe, event, buffer in (
            (self.child.stdin, selectors.EVENT_WRITE, None),
            (self.child.stdout, selectors.EVENT_READ, self.stdout),
            (self.child.stderr, selectors.EVENT_READ, self.stderr),
        ):
            assert pipe is not None
            os.set_blocking(pipe.fileno(), False)
            selector.register(pipe, event, buffer)
        return selector

    def _send(
        self, selector: selectors.BaseSelector, key: selectors.SelectorKey, unsent: memoryview
    ) -> memoryview:
        try:
            unsent = unsent[os.write(key.fd, unsent) :]
        except BrokenPipeError:
            unsent = unsent[:0]
        if not unsent:
            selector.unregister(key.fileobj)
            if not self.stays and self.child.stdin:
                self.child.stdin.close()
        return unsent

    def _receive(self, selector: selectors.BaseSelector, key: selectors.SelectorKey) -> None:
        chunk = os.read(key.fd, 2**20)
        if not chunk:
            selector.unregister(key.fileobj)
        key.data.extend(chunk)
        del self.stderr[:-_KEPT_STDERR_BYTES]
        if len(self.stdout) > MAX_REPLY_BYTES:
            raise self.failure(f"printed more than {MAX_REPLY_BYTES // 2**20} MiB")

    def _reply_at_exit(self) -> bytes:
        status = self.child.returncode
        if status < 0:
            raise self.failure(f"was ended by signal {-status} ({signal.strsignal(-status)})")
        if status > 0 or self.stays:
            raise self.failure(f"exited with status {status}")
        return bytes(self.stdout)
