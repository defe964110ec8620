"""Units of measure. Every rate is held in the field's own unit system, and converted only at the edges.

Standard conditions, all at 101.325 kPa: scf at 60 °F, Sm3 at 15 °C, Nm3 at 0 °C.
Liquid volumes convert by geometry alone.
"""

import re
from collections.abc import Sequence
from enum import StrEnum

M3_PER_FT3 = 0.3048**3
M3_PER_BARREL = 0.158987294928
SM3_PER_SCF = M3_PER_FT3 * 288.15 / (273.15 + (60 - 32) / 1.8)
SM3_PER_NM3 = 288.15 / 273.15
BAR_PER_PSI = 0.0689475729317
ATMOSPHERE_BAR = 1.01325
_MOST_NAMES = 8


class Quantity(StrEnum):
    GAS_RATE = "gas rate"
    LIQUID_RATE = "liquid rate"
    GAS_OIL_RATIO = "gas-oil ratio"
    PRESSURE = "pressure"


class UnitSystem(StrEnum):
    FIELD = "field"
    METRIC = "metric"

    def unit(self, quantity: Quantity) -> str:
        return _SYSTEM_UNITS[self][quantity]

    @property
    def gas(self) -> str:
        return self.unit(Quantity.GAS_RATE)

    @property
    def liquid(self) -> str:
        return self.unit(Quantity.LIQUID_RATE)

    @property
    def pressure(self) -> str:
        return self.unit(Quantity.PRESSURE)

    @property
    def length(self) -> str:
        return "ft" if self is UnitSystem.FIELD else "m"

    @property
    def gas_per_gor(self) -> float:
        """Gas rate = this * GOR * oil rate. A field GOR is in scf, but gas rates are in Mscf."""
        return 1e-3 if self is UnitSystem.FIELD else 1.0

    def factor_to(self, other: "UnitSystem", quantity: Quantity) -> float:
        """What to multiply by to go from this system to the other."""
        return convert(1.0, quantity, self.unit(quantity), other.unit(quantity))

    def from_mscf_d(self, rate_mscf_d: float) -> float:
        return rate_mscf_d * UnitSystem.FIELD.factor_to(self, Quantity.GAS_RATE)


_SYSTEM_UNITS = {
    UnitSystem.FIELD: dict(zip(Quantity, ("Mscf/d", "STB/d", "scf/STB", "psia"), strict=True)),
    UnitSystem.METRIC: dict(zip(Quantity, ("Sm3/d", "Sm3/d", "Sm3/Sm3", "bara"), strict=True)),
}

_PER_DAY = {"d": 1, "day": 1, "dia": 1, "h": 24, "hr": 24, "hour": 24, "min": 1440, "s": 86400, "sec": 86400}
# "MSm3" and "Mm3" are left out on purpose: M is a thousand to some and a million to others.
_GAS_SM3 = {
    **dict.fromkeys(("scf", "cf", "ft3"), SM3_PER_SCF),
    **dict.fromkeys(("mscf", "mcf", "kscf"), 1e3 * SM3_PER_SCF),
    **dict.fromkeys(("mmscf", "mmcf"), 1e6 * SM3_PER_SCF),
    **dict.fromkeys(("sm3", "m3"), 1.0),
    **dict.fromkeys(("ksm3", "e3m3", "e3sm3"), 1e3),
    **dict.fromkeys(("mmsm3", "e6m3", "e6sm3"), 1e6),
    "nm3": SM3_PER_NM3,
    "knm3": 1e3 * SM3_PER_NM3,
}
_LIQUID_M3 = {
    **dict.fromkeys(("stb", "bbl", "bbls", "b", "bo", "bw", "bl", "bf"), M3_PER_BARREL),
    **dict.fromkeys(("sm3", "m3"), 1.0),
}
_PRESSURE_BAR = {"psi": BAR_PER_PSI, "bar": 1.0, "pa": 1e-5, "kpa": 1e-2, "mpa": 10.0, "kgf/cm2": 0.980665}


def _rates(volumes: dict[str, float]) -> dict[str, tuple[float, float]]:
    return {
        f"{volume}{joint}{period}": (size * per_day, 0.0)
        for volume, size in volumes.items()
        for period, per_day in _PER_DAY.items()
        for joint in (("/", "p", "") if period in ("d", "h") else ("/",))
    }


# Each spelling's (scale, offset) to Sm3/d, Sm3/Sm3 or bara.
_TO_METRIC = {
    Quantity.GAS_RATE: _rates(_GAS_SM3),
    Quantity.LIQUID_RATE: _rates(_LIQUID_M3),
    Quantity.GAS_OIL_RATIO: {
        f"{gas}/{liquid}": (gas_sm3 / liquid_m3, 0.0)
        for gas, gas_sm3 in _GAS_SM3.items()
        for liquid, liquid_m3 in _LIQUID_M3.items()
    },
    Quantity.PRESSURE: {
        f"{unit}{suffix}": (size, ATMOSPHERE_BAR if suffix == "g" else 0.0)
        for unit, size in _PRESSURE_BAR.items()
        for suffix in ("", "a", "g")
    },
}


def _scale_and_offset(unit: str, quantity: Quantity) -> tuple[float, float]:
    spelling = re.sub(r"[\s^]", "", unit.lower().replace("³", "3").replace("²", "2"))
    if spelling not in _TO_METRIC[quantity]:
        examples = " or ".join(system.unit(quantity) for system in UnitSystem)
        raise ValueError(f"{unit!r} is not a known unit of {quantity}, such as {examples}")
    return _TO_METRIC[quantity][spelling]


def is_unit_of(unit: str, quantity: Quantity) -> bool:
    try:
        _scale_and_offset(unit, quantity)
    except ValueError:
        return False
    return True


def convert(amount: float, quantity: Quantity, from_unit: str, to_unit: str) -> float:
    """Convert between two spellings of a unit, in any letter case. Raises ValueError for an unknown one."""
    source, target = _scale_and_offset(from_unit, quantity), _scale_and_offset(to_unit, quantity)
    if source == target:
        return amount
    return (amount * source[0] + source[1] - target[1]) / target[0]


def format_names(names: Sequence[str]) -> str:
    rest = len(names) - _MOST_NAMES
    return ", ".join(names[:_MOST_NAMES]) + (f" and {rest:,} more" if rest > 0 else "")


def format_amount(amount: float) -> str:
    """A number as an operator would write it: 12,345 or 512.3 or 8.44."""
    decimals = 0 if abs(amount) >= 1000 else 1 if abs(amount) >= 10 else 2
    text = f"{round(amount, decimals) + 0.0:,.{decimals}f}"
    return text.rstrip("0").rstrip(".") if decimals else text
