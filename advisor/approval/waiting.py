"""Waits on the plant. They go by uptime, which no clock setting changes, and end when the daemon stops."""

import threading
from collections.abc import Iterator
from datetime import timedelta

from advisor.approval.lapse import uptime_s
from advisor.approval.plan import same_rate
from advisor.field.errors import AdvisorError
from advisor.plant.read_back import ReadBack, SetpointReader
from advisor.store.records import Step

_FIRST_PAUSE_S = 0.02
_LONGEST_PAUSE_S = 1.0


def attempts(within: timedelta, stop: threading.Event) -> Iterator[None]:
    """Yields at once, and then ever less often until the time is up."""
    deadline, pause_s = uptime_s() + within.total_seconds(), _FIRST_PAUSE_S
    yield
    while (left_s := deadline - uptime_s()) > 0 and not stop.wait(min(pause_s, left_s)):
        yield
        pause_s = min(2 * pause_s, _LONGEST_PAUSE_S)


def try_read(reader: SetpointReader, well: str) -> ReadBack:
    try:
        return reader.read_back(well)
    except AdvisorError as failure:
        return ReadBack(None, None, str(failure))


def read_back(reader: SetpointReader, step: Step, within: timedelta, stop: threading.Event) -> float | None:
    """The setpoint once it shows what was sent, or else its last reading; None if that failed."""
    setpoint = None
    for _ in attempts(within, stop):
        setpoint = try_read(reader, step.well).setpoint
        if same_rate(setpoint, step.sent):
            break
    return setpoint
