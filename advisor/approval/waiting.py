"""Waits on the plant. They go by uptime, which no clock setting changes, and end when the daemon stops."""

import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from datetime import timedelta

from advisor.approval.journal import Journal
from advisor.approval.lapse import uptime_s
from advisor.field.errors import AdvisorError
from advisor.plant.read_back import ReadBack, SetpointReader
from advisor.plant.scatter import METER_SCATTER
from advisor.settings.writes import WriteSettings
from advisor.store.records import Step

_FIRST_PAUSE_S = 0.02
_LONGEST_PAUSE_S = 1.0
# A meter need not show a change smaller than this share of its reading.
_METER_NOISE = 0.01
# A meter that reads higher than its setpoint by more than this share is showing gas, not its own error.
_LARGEST_METER_BIAS = 0.1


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


def read_back(
    reader: SetpointReader, journal: Journal, step: Step, writes: WriteSettings, stop: threading.Event
) -> float | None:
    """The setpoint once it shows what was sent, or else its last reading; None if that failed."""
    setpoint = None
    for _ in attempts(writes.read_back_within, stop):
        setpoint = try_read(reader, step.well).setpoint
        if journal.has_landed(step, setpoint):
            break
    return setpoint


def meter_targets(
    reader: SetpointReader, decreases: Sequence[Step], writes: WriteSettings
) -> dict[str, float]:
    """Call before the cuts. What each lowered well's meter must come down to, for those that have one."""
    targets = {}
    for step in decreases:
        if reader.has_meter(step.well):
            # A meter that read high before will read high after.
            measured = try_read(reader, step.well).measured or 0.0
            bias = min(max(measured - step.old, 0.0), _LARGEST_METER_BIAS * step.old)
            slack = max((step.old - step.new) * writes.follow_tolerance_pct / 100, _METER_NOISE * step.old)
            targets[step.well] = step.new + max(bias + slack, METER_SCATTER.least * step.new)
    return targets


def lagging_meters(
    reader: SetpointReader,
    targets: Mapping[str, float],
    writes: WriteSettings,
    stop: threading.Event,
    objections: Callable[[], list[str]],
) -> list[str]:
    """Waits for the meters, and names those that did not come down. A well's gas is free only when it has.

    Any `objections` end the wait, and are returned instead.
    """
    lagging = {well: f"the measured rate of {well} has not followed" for well in targets}
    for _ in attempts(writes.follow_within, stop):
        for well in list(lagging):
            reading = try_read(reader, well)
            if reading.measured is None:
                lagging[well] = f"the measured rate of {well} is unknown: {reading.problem}"
                break
            if reading.measured > targets[well]:
                lagging[well] = f"the measured rate of {well} has not followed: it is {reading.measured:.5g}"
            else:
                del lagging[well]
        if not lagging:
            break
        if found := objections():
            return found
    return list(lagging.values())
