"""A well test: the flows measured from one well at one lift-gas rate."""

from typing import Literal

from advisor.field.value import Instant, Value


class WellTest(Value):
    """Known by its well and time. Impossible rates are allowed here, so that screening can reject them."""

    well: str
    time: Instant
    lift_gas: float
    oil: float
    gas: float | None = None
    water: float | None = None
    # Screening's verdict. An accepted test with a reason is used, but flagged.
    accepted: bool = True
    reason: str | None = None
    # An engineer's verdict, which outranks screening's.
    overruled: Literal["accept", "reject"] | None = None
    source: Literal["historian", "file"] = "file"
    duration_h: float | None = None
    steady: bool | None = None
    manifold_pressure: float | None = None
