"""Where values live in the plant."""

import re
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    Field,
    StrictBool,
    StrictInt,
    StrictStr,
    WrapValidator,
    field_validator,
    model_validator,
)

from advisor.field.units import Quantity, convert
from advisor.field.value import Value
from advisor.settings.types import Duration, parse_duration

ServerName = Literal["historian", "setpoints"]
HOURS_IN = {"h": 1.0, "min": 1 / 60, "s": 1 / 3600}
_NODE_ID = re.compile(r"(ns=\d+;|nsu=[^;]+;)?(i=\d+|s=.+|g=[0-9a-fA-F-]{36}|b=.+)")


def check_node_id(text: str) -> str:
    if not _NODE_ID.fullmatch(text) or not text.isprintable():
        raise ValueError(f'{text!r} is not a node id, such as "nsu=urn:plant;s=W1.SP" or "ns=2;i=1001"')
    return text


def _duration_or_never(given: Any, handler: Any) -> Any:
    return handler(given if given == "never" else parse_duration(given))


NodeId = Annotated[str, Field(max_length=1000), AfterValidator(check_node_id)]
DurationOrNever = Annotated[Duration | Literal["never"], WrapValidator(_duration_or_never)]


class Node(Value):
    """A node id, alone or as { tag = "...", ... }."""

    tag: NodeId
    # Only matters when there is a [historian.setpoint_server].
    server: ServerName | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_node_id(cls, given: Any) -> Any:
        return {"tag": check_node_id(given)} if isinstance(given, str) else given


class Tag(Node):
    """A number. Without a unit it is in the field's units."""

    unit: str | None = None
    stale_after: DurationOrNever | None = None


class Flag(Node):
    """A state, which holds when the tag has one of the values in `when`; by default, when it is true or 1."""

    when: tuple[StrictBool | StrictInt | StrictStr, ...] = Field(default=(True,), min_length=1)

    @field_validator("when", mode="before")
    @classmethod
    def _one_or_many(cls, given: Any) -> Any:
        values = given if isinstance(given, list | tuple) else [given]
        if not all(isinstance(value, int | str) for value in values):
            raise ValueError("give true, false, a whole number or a text, or a list of them")
        return values


def measuring(quantity: Quantity) -> AfterValidator:
    """Checks that a tag's unit is one of this quantity."""

    def check(tag: Tag) -> Tag:
        if tag.unit is not None:
            convert(1.0, quantity, tag.unit, tag.unit)
        return tag

    return AfterValidator(check)


def _in_time_units(tag: Tag) -> Tag:
    if tag.unit is not None and tag.unit not in HOURS_IN:
        raise ValueError(f"{tag.unit!r} is not a unit of duration: use h, min or s")
    return tag


GasTag = Annotated[Tag, measuring(Quantity.GAS_RATE)]
LiquidTag = Annotated[Tag, measuring(Quantity.LIQUID_RATE)]
PressureTag = Annotated[Tag, measuring(Quantity.PRESSURE)]
DurationTag = Annotated[Tag, AfterValidator(_in_time_units)]


class TestTags(Value):
    """Tags that get a new value for each finished well test."""

    test_lift_gas: GasTag | None = None
    test_oil: LiquidTag | None = None
    test_gas: GasTag | None = None
    test_water: LiquidTag | None = None
    test_duration: DurationTag | None = None
    test_manifold_pressure: PressureTag | None = None

    def test_tags(self) -> dict[str, Tag]:
        return {key: tag for key in TestTags.model_fields if (tag := getattr(self, key)) is not None}

    @model_validator(mode="after")
    def _tests_need_oil(self) -> Self:
        if self.test_oil is None and (given := self.test_tags()):
            raise ValueError(f"{next(iter(given))} is of no use without test_oil")
        return self


class WellTags(TestTags):
    setpoint: GasTag
    measured: GasTag | None = None
    # Any pressure that swings when the well slugs. Only its ups and downs count, so its unit does not.
    pressure: Tag | None = None
    # Gauges add to what is known of a well. A bad one gives a warning, and never holds it.
    downhole_pressure: PressureTag | None = None
    wellhead_pressure: PressureTag | None = None
    casing_pressure: PressureTag | None = None
    oil_rate: LiquidTag | None = None
    liquid_rate: LiquidTag | None = None
    # The opening of the production choke, in any unit. A step of lift gas near a move of it is left out.
    choke: Tag | None = None
    shut_in: Flag | None = None
    on_test: Flag | None = None
    permissive: Flag | None = None
    mode: Flag | None = None
