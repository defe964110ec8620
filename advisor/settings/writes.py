"""The [writes] section."""

from datetime import timedelta
from typing import Literal

from pydantic import Field, StrictBool, field_validator

from advisor.field.value import Value
from advisor.settings.types import Duration


class WriteSettings(Value):
    mode: Literal["off", "after_approval"] = "off"
    second_person: StrictBool = False
    # How long a first approval waits for the second.
    second_within: Duration = timedelta(minutes=30)
    # An approval that the daemon has not begun by then is never written.
    lapse_after: Duration = timedelta(minutes=5)
    # How long a written value may take to show in its setpoint.
    read_back_within: Duration = timedelta(seconds=10)
    # How long a write that was not seen to land is looked for.
    late_write_within: Duration = timedelta(minutes=10)
    # How long measured rates may take to follow a decrease, and how much of it may still be missing.
    follow_within: Duration = timedelta(minutes=5)
    follow_tolerance_pct: float = Field(default=10.0, strict=True, gt=0, le=50)
    # In mode "off", how long cycles look for the approved values in the plant.
    key_in_within: Duration = timedelta(hours=4)

    @field_validator("lapse_after", "read_back_within", "late_write_within", "follow_within")
    @classmethod
    def _within_the_hour(cls, span: timedelta) -> timedelta:
        if span > timedelta(hours=1):
            raise ValueError("must be at most 1h, since the plant moves on")
        return span
