"""Tells systemd how the daemon is, by the protocol of sd_notify(3). Without systemd it does nothing."""

import os
import socket
import time
from contextlib import suppress

_PINGS_PER_TIMEOUT = 4


class Systemd:
    def __init__(self) -> None:
        # Taken out of the environment, so that a simulator cannot speak for the daemon.
        address, timeout_us, pid = (
            os.environ.pop(name, "") for name in ("NOTIFY_SOCKET", "WATCHDOG_USEC", "WATCHDOG_PID")
        )
        self._address = "\0" + address[1:] if address.startswith("@") else address
        is_watched = timeout_us.isdecimal() and pid in ("", str(os.getpid()))
        self._ping_every_s = int(timeout_us) / 1e6 / _PINGS_PER_TIMEOUT if is_watched else None
        self._next_ping_s = 0.0

    def ready(self, status: str) -> None:
        self._send(f"READY=1\nSTATUS={status}")

    def reloading(self) -> None:
        self._send(f"RELOADING=1\nMONOTONIC_USEC={time.monotonic_ns() // 1000}")

    def stopping(self) -> None:
        self._send("STOPPING=1")

    def still_alive(self) -> None:
        """Call often."""
        if self._ping_every_s is not None and time.monotonic() >= self._next_ping_s:
            self._next_ping_s = time.monotonic() + self._ping_every_s
            self._send("WATCHDOG=1")

    def _send(self, message: str) -> None:
        if self._address:
            with suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as channel:
                channel.sendto(message.encode(), socket.MSG_DONTWAIT, self._address)
