"""When an approval has waited too long."""

import time
from datetime import datetime
from functools import cache
from pathlib import Path

from advisor.store.records import Approval, is_within


@cache
def _boot_id() -> str:
    try:
        return Path("/proc/sys/kernel/random/boot_id").read_text().strip()
    except OSError:
        return ""


def uptime_s() -> float:
    """Seconds that no clock setting changes, and that on Linux run on while the machine sleeps."""
    return time.clock_gettime(time.CLOCK_BOOTTIME) if hasattr(time, "CLOCK_BOOTTIME") else time.monotonic()


def uptime_stamp() -> str:
    return f"{_boot_id()} {uptime_s():.3f}"


def has_lapsed(approval: Approval, now: datetime) -> bool:
    """By the clock or, on the machine that took it, by uptime: setting the clock back gains no time."""
    boot_id, _, given_s = approval.uptime.partition(" ")
    allowed_s = (approval.lapses - approval.given).total_seconds()
    if boot_id and boot_id == _boot_id() and uptime_s() - float(given_s) >= allowed_s:
        return True
    return not is_within(now, approval.given, approval.lapses)
