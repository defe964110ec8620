"""Where values live in the plant."""

from typing import Any

from pydantic import model_validator

from advisor.field.value import Value


class Tag(Value):
    """A node id, alone or as { tag = "...", unit = "..." }. Without a unit it is in the field's units."""

    tag: str
    unit: str | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_node_id(cls, given: Any) -> Any:
        return {"tag": given} if isinstance(given, str) else given


class WellTags(Value):
    setpoint: Tag
    measured: Tag | None = None
    test_lift_gas: Tag | None = None
    test_oil: Tag | None = None
    test_gas: Tag | None = None
    test_water: Tag | None = None
