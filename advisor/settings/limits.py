"""The [limits] and [[groups]] sections."""

from dataclasses import dataclass
from typing import Annotated, Any

from pydantic import Discriminator, Field, ValidationInfo, field_validator
from pydantic import Tag as Case

from advisor.field.limits import Limit, Stream
from advisor.field.units import convert
from advisor.field.value import Name, NonNegative, Value
from advisor.settings.tags import Tag


def _kind(source: Any) -> str:
    return "<tag>" if isinstance(source, dict | Tag) else "<number>"


LimitSource = Annotated[
    Annotated[NonNegative, Case("<number>")] | Annotated[Tag, Case("<tag>")], Discriminator(_kind)
]


@dataclass(frozen=True)
class ConfiguredLimit:
    """A limit whose figure may still have to be read from a tag."""

    name: str
    stream: Stream
    wells: tuple[str, ...] | None
    source: float | Tag

    @property
    def is_gas_supply_tag(self) -> bool:
        return self.stream is Stream.LIFT_GAS and isinstance(self.source, Tag)

    def at(self, figure: float) -> Limit:
        return Limit(name=self.name, stream=self.stream, wells=self.wells, limit=figure)


class _Limits(Value):
    lift_gas: LimitSource | None = None
    water: LimitSource | None = None
    liquid: LimitSource | None = None
    total_gas: LimitSource | None = None

    @field_validator("lift_gas", "water", "liquid", "total_gas")
    @classmethod
    def _check_unit(cls, source: float | Tag | None, info: ValidationInfo) -> float | Tag | None:
        if isinstance(source, Tag) and source.unit is not None:
            convert(1.0, Stream(str(info.field_name)).quantity, source.unit, source.unit)
        return source

    def _configured(self, prefix: str, wells: tuple[str, ...] | None) -> list[ConfiguredLimit]:
        return [
            ConfiguredLimit(f"{prefix}{stream}", stream, wells, source)
            for stream in Stream
            if (source := getattr(self, stream)) is not None
        ]


class FieldLimits(_Limits):
    lift_gas: LimitSource

    def configured(self) -> list[ConfiguredLimit]:
        return self._configured("", None)


class Group(_Limits):
    name: Name
    wells: tuple[Name, ...] = Field(min_length=1)

    def configured(self) -> list[ConfiguredLimit]:
        return self._configured(f"{self.name}.", self.wells)
