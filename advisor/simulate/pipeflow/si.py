"""Constants, and the size of the engineer's units in SI."""

from dataclasses import dataclass
from typing import TypeVar

from advisor.field.units import BAR_PER_PSI, M3_PER_BARREL, SM3_PER_SCF, UnitSystem
from advisor.field.value import Array

GRAVITY = 9.80665
ATMOSPHERE_PA = 101_325.0
STANDARD_KELVIN = 288.15
PA_PER_PSI = 1e5 * BAR_PER_PSI
SECONDS_PER_DAY = 86_400.0

_Figures = TypeVar("_Figures", float, Array)


@dataclass(frozen=True)
class Scales:
    """Multiply by these to get Pa, m, and standard m3/s."""

    pressure: float
    length: float
    diameter: float
    liquid_rate: float
    gas_rate: float
    gas_oil_ratio: float
    degree: float
    freezing_point: float

    def kelvin(self, temperature: _Figures) -> _Figures:
        return 273.15 + (temperature - self.freezing_point) * self.degree


SCALES = {
    UnitSystem.FIELD: Scales(
        pressure=PA_PER_PSI,
        length=0.3048,
        diameter=0.0254,
        liquid_rate=M3_PER_BARREL / SECONDS_PER_DAY,
        gas_rate=1e3 * SM3_PER_SCF / SECONDS_PER_DAY,
        gas_oil_ratio=SM3_PER_SCF / M3_PER_BARREL,
        degree=1 / 1.8,
        freezing_point=32.0,
    ),
    UnitSystem.METRIC: Scales(
        pressure=1e5,
        length=1.0,
        diameter=1e-3,
        liquid_rate=1 / SECONDS_PER_DAY,
        gas_rate=1 / SECONDS_PER_DAY,
        gas_oil_ratio=1.0,
        degree=1.0,
        freezing_point=0.0,
    ),
}
