"""A well's gas-lift valves, and what its pressures say about them. Units are those of completion.py."""

from enum import StrEnum
from typing import Literal, Self

from pydantic import Field, model_validator

from advisor.field.value import Instant, Number, Positive, Value

MAX_VALVES = 20


class Valve(Value):
    """Opened by injection pressure against a nitrogen charge, or with no test_rack_pressure an orifice."""

    # Measured along the well.
    depth: Positive
    port_diameter: Positive
    # The port's area over the bellows'.
    port_ratio: float | None = Field(default=None, strict=True, gt=0, le=0.6)
    # At which it opens at 60 °F, with the atmosphere behind its port. Absolute.
    test_rack_pressure: Positive | None = None
    # Takács's figure for a square-edged orifice. A valve's stem makes it less.
    discharge_coefficient: float = Field(default=0.865, strict=True, ge=0.1, le=1)
    # From a flowing survey. None is linear in depth between the wellhead's and the reservoir's.
    temperature: Number | None = None

    @model_validator(mode="after")
    def _check_charge(self) -> Self:
        if self.test_rack_pressure is not None and self.port_ratio is None:
            raise ValueError("a valve with a test_rack_pressure needs its port_ratio")
        return self


class InjectionState(StrEnum):
    SINGLE_POINT = "single_point"
    MULTIPOINT = "multipoint"
    NO_INJECTION = "no_injection"
    UNKNOWN = "unknown"


class ValveState(Value):
    """One valve, with the pressures at its depth."""

    depth: float
    vertical_depth: float
    # Between its closing and its opening pressure a valve stays as it was, which is "either".
    position: Literal["open", "shut", "either"]
    annulus_pressure: float
    tubing_pressure: float
    # None for an orifice.
    opening_pressure: float | None = None
    closing_pressure: float | None = None
    # What its port can pass at these pressures, if gas enters here.
    throughput: float = 0.0


class PressureProfile(Value):
    """What the pressure-depth diagram draws."""

    casing_pressure: float
    wellhead_pressure: float
    valves: tuple[ValveState, ...]
    # True vertical: where the reservoir's pressure is given.
    reservoir_depth: float
    reservoir_pressure: float
    bottomhole_pressure: float


class Diagnosis(Value):
    well: str
    state: InjectionState
    # Measured. Of several points, the shallowest.
    injection_depth: float | None = None
    # When pressures last showed that depth. A cycle keeps it while they cannot tell.
    depth_found_at: Instant | None = None
    # More lift gas than this needs a casing pressure that opens an upper valve. None if none would open.
    max_useful_rate: float | None = None
    # False if casing heading is likely.
    stable: bool | None = None
    reason: str
    # The rate diagnosed: the meter's, or else the setpoint.
    lift_gas: float | None = None
    # With less lift gas than this, casing heading is likely.
    min_stable_rate: float | None = None
    # Those two rates, least first, as a cycle holds them: with a margin, and steady against noise.
    safe_rates: tuple[float | None, float | None] | None = None
    # Gas is sent to the well, and does not all enter at its deepest valve.
    needs_work: bool = False
    # What the same gas would add if it all entered there. None for a leak, whose depth is not known.
    extra_oil: float | None = None
    profile: PressureProfile | None = None

    @property
    def advisable_rates(self) -> tuple[float | None, float | None]:
        """The least and the most that advice should move to. A well that takes no gas is offered no more."""
        if self.state is InjectionState.NO_INJECTION and self.needs_work:
            return None, 0.0
        return self.safe_rates or (self.min_stable_rate, self.max_useful_rate)
