"""A tag's value with its quality and time."""

import math
from dataclasses import dataclass
from datetime import UTC, datetime

from asyncua import ua

# A device without a clock stamps its values near 1970, or with OPC UA's own zero in 1601.
_EARLIEST_REAL_TIME = datetime(1980, 1, 1, tzinfo=UTC)
_SEVERITY_AND_CODE = 0xFFFF0000


@dataclass(frozen=True, slots=True)
class Sample:
    """`value` is None unless the status is good, so a failed sensor's number cannot be used by mistake."""

    value: float | bool | str | None
    status: str
    time: datetime | None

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


def to_sample(data: ua.DataValue) -> Sample:
    status = status_name(data.StatusCode)
    value = _scalar(data.Value) if status.startswith("Good") else None
    return Sample(value, status, real_time(data.SourceTimestamp) or real_time(data.ServerTimestamp))


def _scalar(variant: ua.Variant | None) -> float | bool | str | None:
    value = variant.Value if variant is not None else None
    if isinstance(value, ua.LocalizedText):
        value = value.Text
    return value if isinstance(value, bool | int | float | str) else None
