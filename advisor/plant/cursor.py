"""What one reading of well tests tells the next, so that the whole lookback is seldom fetched."""

from datetime import datetime
from typing import Any

from pydantic import Field, ValidationError

from advisor.field.value import Instant, Value
from advisor.settings.historian import HistorianSettings


class Cursor(Value):
    read_to: Instant
    rescanned: Instant
    # The fingerprints of the sources that were read whole. Any other is read from the start of the lookback.
    up_to_date: tuple[str, ...] = ()
    # Whether the flow was steady during each recent test, by well and time. None: the trend cannot tell.
    steady: dict[str, bool | None] = Field(default_factory=dict)
    # The oldest row ever seen of each test_oil tag.
    archive_starts: dict[str, Instant] = Field(default_factory=dict)


def resume(saved: dict[str, Any] | None, now: datetime, historian: HistorianSettings) -> Cursor:
    """A cursor that is missing, damaged, from the future or due for a rescan starts everything again."""
    try:
        cursor = Cursor.model_validate(saved)
    except ValidationError:
        return Cursor(read_to=now, rescanned=now)
    if cursor.read_to > now or now - cursor.rescanned >= historian.rescan_every:
        return Cursor(read_to=now, rescanned=now, steady=cursor.steady, archive_starts=cursor.archive_starts)
    return cursor
