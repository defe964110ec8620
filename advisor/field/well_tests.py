"""A well test: the flows measured from one well at one lift-gas rate."""

from typing import Annotated, Literal

from pydantic import AfterValidator

from advisor.field.value import Instant, Value

# A computed tag may give 1e-40 where it means 0, and a fit would divide by it.
_Rate = Annotated[float, AfterValidator(lambda rate: rate if abs(rate) > 1e-9 else 0.0)]


class WellTest(Value):
    """Known by its well and time. Impossible rates are allowed here, so that screening can reject them."""

    well: str
    time: Instant
    lift_gas: _Rate
    oil: _Rate
    gas: _Rate | None = None
    water: _Rate | None = None
    # Screening's verdict. An accepted test with a reason is used, but flagged.
    accepted: bool = True
    reason: str | None = None
    # An engineer's verdict, which outranks screening's.
    overruled: Literal["accept", "reject"] | None = None
    source: Literal["historian", "file"] = "file"
    duration_h: float | None = None
    steady: bool | None = None
    manifold_pressure: float | None = None
