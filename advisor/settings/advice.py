"""The [optimizer], [advice] and [schedule] sections. None takes a default that suits the field."""

from datetime import timedelta
from typing import Literal

from pydantic import Field, StrictBool

from advisor.field.value import NonNegative, Positive, Value
from advisor.settings.types import Duration


class OptimizerSettings(Value):
    method: Literal["trust-region", "direct-search"] = "trust-region"
    model: Literal["per-well", "quadratic", "diagonal", "linear"] = "per-well"
    tolerance: Positive | None = None
    max_simulations: int = Field(default=500, strict=True, ge=1, le=10_000_000)
    time_limit: Duration = timedelta(minutes=10)
    # Simulations that the search for a better routing may spend, within max_simulations.
    routing_simulations: int = Field(default=300, strict=True, ge=0)


class AdviceSettings(Value):
    min_move: NonNegative | None = None
    # None is 0.05% of the field's present value.
    min_gain: NonNegative | None = None
    # At most this many wells change in one recommendation, unless a limit needs more.
    max_moves: int | None = Field(default=None, strict=True, ge=1)
    resolution: NonNegative | None = None
    valid_for: Duration = timedelta(hours=1)
    # What starting or stopping a well's lift must earn a day.
    switch_cost: NonNegative = 0.0
    # What moving one well to another manifold must earn a day.
    reroute_cost: NonNegative = 0.0
    # Below this chance of a true gain, the advice is "no change". None is 0.8, or 0 when min_gain is 0.
    min_chance_of_gain: float | None = Field(default=None, strict=True, ge=0, lt=1)
    # The share of a lift-gas limit read from a tag that advice leaves unused, since such a tag wanders.
    gas_margin_pct: float = Field(default=0.0, strict=True, ge=0, le=50)
    trip_table: StrictBool = True
    # Whether to propose steps of lift gas from which gauges can learn a well's slope.
    step_tests: StrictBool = True


class ScheduleSettings(Value):
    every: Duration = timedelta(minutes=15)
    # How often gas supplies read from tags are looked at, and the change that starts a cycle at once.
    watch_every: Duration = timedelta(seconds=10)
    supply_change_pct: Positive = 10.0

    def is_sharp_change(self, supply_before: float, supply: float) -> bool:
        return abs(supply - supply_before) > self.supply_change_pct / 100 * supply_before
