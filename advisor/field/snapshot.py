"""The plant at one moment."""

from typing import Literal

from advisor.field.limits import Limit
from advisor.field.value import Instant, Value


class TagReading(Value):
    """The health of one tag."""

    tag: str
    role: str
    well: str | None = None
    quality: Literal["good", "bad", "stale", "frozen", "unknown"]
    age_s: float | None = None
    problem: str | None = None


class WellState(Value):
    name: str
    # The rate to count: the setpoint, or a safe (high) figure when that cannot be trusted.
    lift_gas: float
    # None when it could not be read.
    setpoint: float | None
    # The setpoint's node holds only multiples of this, by its data type or its stated precision.
    setpoint_step: float | None = None
    # The range that the setpoint's node takes, where the server states one.
    setpoint_min: float | None = None
    setpoint_max: float | None = None
    measured: float | None = None
    # The meter is still on its way to a setpoint that was just written, so the setpoint is what counts.
    settling: bool = False
    # Live and absolute, where the well has a tag for them that can be believed.
    wellhead_pressure: float | None = None
    casing_pressure: float | None = None
    downhole_pressure: float | None = None
    # A shut-in well gives nothing, whatever its lift gas.
    shut_in: bool = False
    # Why the well must be left alone, naming the tag if one is the cause.
    hold_reason: str | None = None
    # Why the plant would not take a write to this well now: its permissive or mode tag.
    write_block: str | None = None


class Snapshot(Value):
    """Wells are in the order of the settings; limits read from tags are resolved to numbers."""

    time: Instant
    wells: tuple[WellState, ...]
    limits: tuple[Limit, ...]
    tags: tuple[TagReading, ...] = ()
    # Why the plant would take no write at all now: the field's permissive tag.
    write_block: str | None = None
    warnings: tuple[str, ...] = ()
