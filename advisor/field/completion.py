"""A well below its wellhead. The network simulator needs its tubing; a gauge needs only its inflow.

Field units: ft, in, °F, psia and STB/d/psi. Metric: m, mm, °C, bara and Sm3/d/bar.
"""

from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from advisor.field.lift_table import LiftTableFile
from advisor.field.value import Name, NonNegative, Number, Positive, Value
from advisor.field.valves import MAX_VALVES, Valve

CorrelationName = Literal["drift-flux", "hagedorn-brown", "beggs-brill", "gray"]
OilApi = Annotated[float, Field(strict=True, ge=5, le=100)]
GasGravity = Annotated[float, Field(strict=True, ge=0.5, le=2)]
WaterGravity = Annotated[float, Field(strict=True, ge=0.9, le=1.5)]

DEFAULT_TUBING_CORRELATION: CorrelationName = "drift-flux"
DEFAULT_WATER_GRAVITY = 1.07
# 0.0006 in, the usual figure for steel tubing.
DEFAULT_ROUGHNESS_M = 1.524e-5
# Of the casing's bore to the tubing's.
_LEAST_CASING_RATIO = 1.25
# With a depth or a survey, these describe the tubing.
TUBING_KEYS = ("reservoir_temperature", "wellhead_temperature", "tubing_diameter")
DEPTH_OR_SURVEY = "give either depth, for a vertical well, or survey"


class Pipeline(Value):
    """A straight pipe. Its outlet lies `rise` above its inlet."""

    length: Positive
    diameter: Positive
    roughness: NonNegative | None = None
    rise: Number = 0.0

    @model_validator(mode="after")
    def _check_rise(self) -> Self:
        if abs(self.rise) > self.length:
            raise ValueError(f"rise ({self.rise:g}) is more than length ({self.length:g})")
        return self


class Completion(Value):
    """A well's reservoir, tubing, choke and flowlines."""

    reservoir_pressure: Positive
    # Liquid rate per unit of drawdown, above the bubble point.
    productivity_index: Positive
    inflow: Literal["straight-line", "vogel"] = "straight-line"
    # Where Vogel's curve starts. None is Standing's estimate from the GOR.
    bubble_point: Positive | None = None
    reservoir_temperature: Number | None = None
    wellhead_temperature: Number | None = None

    # Stands in for the tubing and the temperatures.
    lift_table: LiftTableFile | None = None
    # Measured: where the table's lift gas enters, if the well's enters elsewhere.
    table_valve_depth: Positive | None = None
    # Either a vertical well's depth, or (measured, true vertical) depths down to the inflow.
    depth: Positive | None = None
    survey: tuple[tuple[NonNegative, NonNegative], ...] = Field(default=(), max_length=100)
    # Measured along the well. None is its foot.
    valve_depth: Positive | None = None
    # Stand in for valve_depth.
    valves: tuple[Valve, ...] = Field(default=(), max_length=MAX_VALVES)
    # Inside. Only the screen for casing heading uses it.
    casing_diameter: Positive | None = None
    tubing_diameter: Positive | None = None
    tubing_roughness: NonNegative | None = None
    # Multiplies the wall friction in the tubing and the flowline.
    friction_factor: float = Field(default=1.0, strict=True, ge=0.01, le=100)
    # Multiplies the weight of the fluid in the tubing.
    hydrostatic_factor: float = Field(default=1.0, strict=True, ge=0.2, le=5)
    choke_diameter: Positive | None = None
    # By manifold. With none, the wellhead is at the manifold.
    flowlines: dict[Name, Pipeline] = Field(default_factory=dict)
    flowline_tables: dict[Name, LiftTableFile] = Field(default_factory=dict)

    # Where they differ from the field's.
    oil_api: OilApi | None = None
    gas_gravity: GasGravity | None = None
    water_gravity: WaterGravity | None = None

    @property
    def stations(self) -> list[tuple[float, float]]:
        """(measured, true vertical) depths from the wellhead down. Empty if neither is given."""
        below = [(self.depth, self.depth)] if self.depth is not None else list(self.survey)
        return below if not below or below[0] == (0.0, 0.0) else [(0.0, 0.0), *below]

    @property
    def deepest_injection(self) -> float | None:
        """The measured depth at which lift gas is meant to enter. None is the foot."""
        return max((valve.depth for valve in self.valves), default=self.valve_depth)

    def injecting_at(self, depth: float) -> Self:
        """The same well with all its gas entering there. A lift table keeps the depth it was made for."""
        made_for = (self.table_valve_depth or self.deepest_injection) if self.lift_table else None
        return self.model_copy(update={"valves": (), "valve_depth": depth, "table_valve_depth": made_for})

    @model_validator(mode="after")
    def _check_alternatives(self) -> Self:
        if self.table_valve_depth and not (self.lift_table and self.deepest_injection):
            raise ValueError("table_valve_depth needs a lift_table, and either valve_depth or valves")
        if self.valves and self.valve_depth is not None:
            raise ValueError("give either valves or valve_depth")
        if len({valve.depth for valve in self.valves}) < len(self.valves):
            raise ValueError("valves: two are at the same depth")
        if both := sorted(self.flowlines.keys() & self.flowline_tables.keys()):
            raise ValueError(f"the way to manifold {both[0]} is in both flowlines and flowline_tables")
        if self.casing_diameter and self.casing_diameter < _LEAST_CASING_RATIO * (self.tubing_diameter or 0):
            raise ValueError(f"casing_diameter ({self.casing_diameter:g}) leaves no room round the tubing")
        return self

    @model_validator(mode="after")
    def _check_path(self) -> Self:
        if self.depth is not None and self.survey:
            raise ValueError(DEPTH_OR_SURVEY)
        if not self.stations:
            return self
        for (measured, vertical), (next_measured, next_vertical) in pairwise(self.stations):
            if next_measured <= measured:
                raise ValueError(f"survey: measured depth {next_measured:g} does not lie below {measured:g}")
            # Surveys are rounded, so a vertical stretch may seem a little steeper than vertical.
            if abs(next_vertical - vertical) > 1.01 * (next_measured - measured):
                raise ValueError(
                    f"survey: up to measured depth {next_measured:g} the well drops by more than its length;"
                    " each pair is [measured depth, true vertical depth]"
                )
        length, depth = self.stations[-1]
        if depth == 0:
            raise ValueError("survey: the well must end below its wellhead")
        if (valve := self.deepest_injection) is not None and valve > length:
            key = "the deepest of valves" if self.valves else "valve_depth"
            raise ValueError(f"{key} ({valve:g}) lies past the foot of the well ({length:g})")
        return self
