"""A well, as the engineer describes it."""

from typing import Self

from pydantic import Field, StrictBool, model_validator

from advisor.field.completion import Completion
from advisor.field.curves import Curve
from advisor.field.value import Instant, Name, NonNegative, Value


class Well(Value):
    name: Name
    min_rate: NonNegative
    max_rate: NonNegative
    max_move: NonNegative | None = None
    can_stop_lift: StrictBool = False
    # What starting or stopping lift must earn a day, where it differs from advice.switch_cost.
    switch_cost: NonNegative | None = None
    locked: StrictBool = False
    manifold: Name | None = None
    # Every manifold the well can flow to, where there is a choice.
    routes: tuple[Name, ...] = ()
    gor: NonNegative | None = None
    water_cut_pct: float | None = Field(default=None, strict=True, ge=0, lt=100)
    curve: Curve | None = None
    completion: Completion | None = None

    @model_validator(mode="after")
    def _check_range_and_routes(self) -> Self:
        if self.min_rate > self.max_rate:
            raise ValueError(f"min_rate ({self.min_rate:g}) is above max_rate ({self.max_rate:g})")
        if self.routes and self.manifold not in self.routes:
            raise ValueError("manifold must be set, and be one of routes")
        return self


class WellLock(Value):
    """An operator's order to leave a well alone."""

    well: str
    reason: str
    user: str
    since: Instant
    until: Instant | None = None
