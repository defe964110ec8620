"""A tag's value with its quality and time."""

import math
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Literal

from asyncua import ua

# A device without a clock stamps its values near 1970, or with OPC UA's own zero in 1601.
_EARLIEST_REAL_TIME = datetime(1980, 1, 1, tzinfo=UTC)
_SEVERITY_AND_CODE = 0xFFFF0000

LimitBits = Literal["low", "high", "constant"]
# OPC 10000-4, StatusCode. Gateways from classic OPC set these without the InfoType bit.
_LIMIT_MASK = 0x0300
_LIMIT_BITS: dict[int, LimitBits] = {0x0100: "low", 0x0200: "high", 0x0300: "constant"}


@dataclass(frozen=True, slots=True)
class LiveValue:
    """`value` is None unless the status is good, so a failed sensor's number cannot be used by mistake."""

    value: float | bool | str | None
    status: str
    time: datetime | None
    """The source's timestamp, or the server's where there is none."""
    server_time: datetime | None = None
    """When the server last knew a live value to hold, or when it stored an archived one."""
    limit: LimitBits | None = None
    shape: str | None = None
    """What the tag holds in place of a value that can be used, such as "an array of 2"."""

    @property
    def good(self) -> bool:
        return self.status.startswith("Good")

    @property
    def number(self) -> float | None:
        """The value if it is a finite number."""
        if isinstance(self.value, bool) or not isinstance(self.value, int | float):
            return None
        return float(self.value) if math.isfinite(self.value) else None

    @property
    def printable(self) -> float | bool | str | None:
        """The value, with NaN and infinity as text, since JSON has neither."""
        return str(self.value) if isinstance(self.value, float) and self.number is None else self.value


def status_name(code: ua.StatusCode | None) -> str:
    """The name always starts with Good, Uncertain or Bad, also for a vendor's own code."""
    bits = code.value & _SEVERITY_AND_CODE if code is not None else 0
    if bits in ua.status_codes.code_to_name_doc:
        return str(ua.status_codes.code_to_name_doc[bits][0])
    return f"{('Good', 'Uncertain', 'Bad', 'Bad')[bits >> 30]}(0x{bits:08X})"


def real_time(time: datetime | None) -> datetime | None:
    return time if time is not None and time >= _EARLIEST_REAL_TIME else None


def to_sample(data: ua.DataValue) -> LiveValue:
    status = status_name(data.StatusCode)
    content = data.Value.Value if data.Value is not None and status.startswith("Good") else None
    value, shape = _scalar(content)
    server_time = real_time(data.ServerTimestamp)
    limit = _LIMIT_BITS.get(data.StatusCode.value & _LIMIT_MASK) if data.StatusCode is not None else None
    return LiveValue(value, status, real_time(data.SourceTimestamp) or server_time, server_time, limit, shape)


def _scalar(content: object) -> tuple[float | bool | str | None, str | None]:
    if isinstance(content, ua.LocalizedText):
        return content.Text, None
    if content is None or isinstance(content, bool | int | float | str):
        return content, None
    if isinstance(content, list):
        return None, f"an array of {len(content)}"
    return None, f"a value of the type {type(content).__name__}"
