"""A change of one well's setpoint that an operator approved."""

from datetime import datetime
from typing import NamedTuple


class SetpointMove(NamedTuple):
    well: str
    old: float
    new: float
    # When it was written or seen. For a move that is yet to be seen in the plant, when it was approved.
    time: datetime
    is_confirmed: bool = True
