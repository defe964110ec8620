"""Compares the unit that the settings assume for a tag with the node's own EngineeringUnits."""

import math
import re
from collections.abc import Iterable, Mapping

from advisor.field.units import SM3_PER_NM3, Quantity, convert, is_unit_of
from advisor.plant.points import Point
from advisor.plant.servers import Servers
from connectors.opcua.errors import explain
from connectors.opcua.properties import EngineeringUnit, read_units
from connectors.opcua.session import Session

# UNECE Recommendation 20 codes. Unlike a symbol, a code means the same in every language.
_SYMBOL_OF_CODE = {
    "G52": "m3/d",
    "MQH": "m3/h",
    "G53": "m3/min",
    "MQS": "m3/s",
    "Q37": "Sm3/d",
    "Q38": "Sm3/h",
    "Q39": "Nm3/d",
    "Q40": "Nm3/h",
    "K22": "ft3/d",
    "2K": "ft3/h",
    "2L": "ft3/min",
    "E17": "ft3/s",
    "B1": "bbl/d",
    "J62": "bbl/h",
    "5A": "bbl/min",
    "J63": "bbl/s",
    "E42": "kgf/cm2",
    "BAR": "bar",
    "PAL": "Pa",
    "KPA": "kPa",
    "MPA": "MPa",
    "PS": "psi",
    "HUR": "h",
    "MIN": "min",
    "SEC": "s",
    # No tag can be in these, so a node that is has been taken for another.
    "P1": "%",
    "CEL": "°C",
    "FAH": "°F",
    "E93": "kg/h",
    "KGS": "kg/s",
    "E18": "t/h",
    "E32": "l/h",
    "L2": "l/min",
}
_NO_UNIT = {"", "-", "none", "n/a"}
_TIME_UNITS = {
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), "h"),
    **dict.fromkeys(("min", "minute", "minutes"), "min"),
    **dict.fromkeys(("s", "sec", "second", "seconds"), "s"),
}


def find_unit_problems(servers: Servers, points: Iterable[Point]) -> dict[Point, str]:
    def question(session: Session, tags: list[str]) -> Mapping[str, EngineeringUnit | str]:
        return read_units(session, tags)

    with_units = (point for point in points if point.quantity or point.role == "test_duration")
    declared = servers.ask(with_units, question, lambda status: f"did not give its unit: {explain(status)}")
    return {
        point: problem
        for point, unit in declared.items()
        if (problem := unit if isinstance(unit, str) else unit_problem(point, unit))
    }


def unit_problem(point: Point, declared: EngineeringUnit) -> str | None:
    """The symbol and the code must both agree with the settings, as far as each is understood."""
    symbol, coded = declared.symbol, _SYMBOL_OF_CODE.get(declared.code)
    spelling = re.sub(r"\s*\(us\)", "", symbol.lower()).replace("barrel", "bbl")
    is_known = spelling in _TIME_UNITS or any(is_unit_of(spelling, quantity) for quantity in Quantity)
    if point.unit is None:
        return None
    if is_known and not _agrees(point, spelling, point.unit):
        return _conflict(point, symbol)
    if coded:
        # The standard has no codes for thousands of m3 or ft3, so a symbol may add that to a plain one.
        scales = (1.0, 1e3, 1e6) if is_known and point.is_rate else (1.0,)
        agrees = any(_agrees(point, coded.lower(), point.unit, scale) for scale in scales)
        return None if agrees else _conflict(point, f"{coded} (unit code {declared.code})")
    # A site's own spelling cannot be checked, so there the engineer's word stands.
    if is_known or point.stated_unit or (symbol or declared.code).lower() in _NO_UNIT:
        return None
    return _conflict(point, symbol or declared.code)


def _conflict(point: Point, symbol: str) -> str:
    if point.stated_unit is None:
        return (
            f"is in {symbol} on the server, not the assumed {point.unit}: give the tag's unit in the settings"
        )
    return f"is in {symbol} on the server, but in {point.unit} in the settings"


def _agrees(point: Point, spelling: str, assumed: str, scale: float = 1.0) -> bool:
    if point.quantity is None:
        return _TIME_UNITS.get(spelling) == assumed
    if not is_unit_of(spelling, point.quantity):
        return False
    if point.quantity is Quantity.PRESSURE and point.stated_unit and assumed.lower() == f"{spelling}g":
        return True  # a bare "bar" or "psi" does not say whether it is gauge
    ratio = convert(1.0, point.quantity, assumed, spelling) / scale
    # The standard's m3/h says nothing of standard conditions, so it fits Nm3/h as well as Sm3/h.
    is_bare_volume = point.quantity is Quantity.GAS_RATE and spelling.startswith(("m3", "m³"))
    return math.isclose(ratio, 1.0) or (is_bare_volume and math.isclose(ratio, SM3_PER_NM3))
