"""The machines that supply lift gas. Pressures and temperatures are in the units of completion.py."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from advisor.field.value import Name, Positive, Value

_Efficiency = Annotated[float, Field(strict=True, ge=0.05, le=1)]


class Compressor(Value):
    name: Name
    # None is all of them.
    wells: tuple[Name, ...] | None = Field(default=None, min_length=1)
    suction_pressure: Positive
    discharge_pressure: Positive
    # Of equal pressure ratio, each cooled back to the suction's temperature.
    stages: int = Field(strict=True, ge=1, le=10)
    suction_temperature: float = Field(strict=True, ge=-60, le=400)
    polytropic_efficiency: _Efficiency
    driver_efficiency: _Efficiency
    mechanical_efficiency: _Efficiency = 0.97
    z_factor: float = Field(default=0.95, strict=True, ge=0.3, le=1.5)
    heat_capacity_ratio: float = Field(default=1.27, strict=True, ge=1.05, le=1.7)
    # The lower one.
    fuel_heating_value_mj_sm3: float = Field(default=38.0, strict=True, ge=10, le=100)
    # The IPCC's default for natural gas (2006 guidelines, volume 2, table 2.2).
    co2_kg_per_gj: float = Field(default=56.1, strict=True, ge=0, le=300)

    @model_validator(mode="after")
    def _check_pressures(self) -> Self:
        if self.discharge_pressure <= self.suction_pressure:
            raise ValueError(
                f"discharge_pressure ({self.discharge_pressure:g}) must be above"
                f" suction_pressure ({self.suction_pressure:g})"
            )
        return self


class CompressorLoad(Value):
    """Of all the compressors together."""

    # At the shaft.
    power_kw: float
    # A gas rate.
    fuel: float
    # Tonnes a day.
    co2_t: float


class Compression(Value):
    current: CompressorLoad
    recommended: CompressorLoad
