"""Compares the unit that the settings assume for a tag with the node's own EngineeringUnits."""

import math
import re
from collections.abc import Iterable

from advisor.field.units import SM3_PER_NM3, Quantity, convert, is_unit_of
from advisor.plant.points import Point
from advisor.plant.servers import Servers
from connectors.opcua.read import EngineeringUnit, read_units

# UNECE Recommendation 20 codes, for servers that give a code and no symbol.
_SYMBOL_OF_CODE = {
    "G52": "m3/d",
    "MQH": "m3/h",
    "G53": "m3/min",
    "MQS": "m3/s",
    "K22": "ft3/d",
    "2K": "ft3/h",
    "2L": "ft3/min",
    "B1": "bbl/d",
    "BAR": "bar",
    "PAL": "Pa",
    "KPA": "kPa",
    "MPA": "MPa",
    "PS": "psi",
    "HUR": "h",
    "MIN": "min",
    "SEC": "s",
}
_NO_UNIT = {"", "-", "none", "n/a"}
_TIME_UNITS = {
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), "h"),
    **dict.fromkeys(("min", "minute", "minutes"), "min"),
    **dict.fromkeys(("s", "sec", "second", "seconds"), "s"),
}


def find_unit_problems(servers: Servers, points: Iterable[Point]) -> dict[Point, str]:
    declared = servers.ask(
        (point for point in points if point.quantity or point.role == "test_duration"), read_units
    )
    return {point: problem for point, unit in declared.items() if (problem := unit_problem(point, unit))}


def unit_problem(point: Point, declared: EngineeringUnit) -> str | None:
    symbol = declared.symbol or _SYMBOL_OF_CODE.get(declared.code, declared.code)
    if symbol.lower() in _NO_UNIT or point.unit is None:
        return None
    spelling = re.sub(r"\s*\(us\)", "", symbol.lower()).replace("barrel", "bbl")
    if _agrees(point, spelling, point.unit):
        return None
    is_known = spelling in _TIME_UNITS or any(is_unit_of(spelling, quantity) for quantity in Quantity)
    if point.stated_unit is None:
        return (
            f"is in {symbol} on the server, not the assumed {point.unit}: give the tag's unit in the settings"
        )
    # A site's own spelling cannot be checked, so there the engineer's word stands.
    return f"is in {symbol} on the server, but in {point.unit} in the settings" if is_known else None


def _agrees(point: Point, spelling: str, assumed: str) -> bool:
    if point.quantity is None:
        return _TIME_UNITS.get(spelling) == assumed
    if not is_unit_of(spelling, point.quantity):
        return False
    if point.quantity is Quantity.PRESSURE and point.stated_unit and assumed.lower() == f"{spelling}g":
        return True  # a bare "bar" or "psi" does not say whether it is gauge
    ratio = convert(1.0, point.quantity, assumed, spelling)
    # The standard's m3/h says nothing of standard conditions, so it fits Nm3/h as well as Sm3/h.
    is_bare_volume = point.quantity is Quantity.GAS_RATE and spelling.startswith(("m3", "m³"))
    return math.isclose(ratio, 1.0) or (is_bare_volume and math.isclose(ratio, SM3_PER_NM3))
