"""Whether a value from the plant can be believed. Live values and archived rows are judged alike.

A fault means that the value is not used. A doubt means that it is used with care, and named in a warning.
Both are worded to follow the tag's name.
"""

import re
from collections.abc import Mapping

from advisor.field.units import format_amount
from advisor.plant.points import PRESSURE_GAUGES, Point
from advisor.plant.states import NoState, state_holds
from advisor.settings.tags import Flag, Tag
from connectors.opcua.errors import explain
from connectors.opcua.samples import LiveValue

LARGEST_NUMBER = 1e15
# The ends of 16-bit and 32-bit registers, also as a Float rounds them: where a device parks a failed value.
_REGISTER_ENDS = frozenset({2**15 - 1, 2**15, 2**16 - 1, 2**31 - 1, 2**31, 2**32 - 1, 2**32})
# What people and loggers write for "no data": 9999, 99999.9, -999, -999.25 and the like.
_NO_DATA_CODE = re.compile(r"9{4,}(\.9+)?|-9{3,}(\.9+|\.25)?")
# The digits of a 16-bit register's end that was scaled by a power of ten, as in 6553.5.
_SCALED_REGISTER_ENDS = ("3.276700", "3.276800", "6.553500")
_OVERRIDDEN = ("GoodLocalOverride", "GoodFaultStateActive")
# Beyond this many times max_rate, a setpoint or meter is broken or in another unit.
_IMPOSSIBLE_TIMES_MAX_RATE = 10
# A valve that sticks open passes more than max_rate, but hardly this many times more.
_STUCK_OPEN_TIMES_MAX_RATE = 2
# A meter's zero drifts, by up to this share of max_rate.
_ZERO_DRIFT = 0.05


def archived_amount(point: Point, sample: LiveValue) -> float | None:
    """In the field's units, and None unless it can be believed."""
    number = sample.number
    return None if number is None or value_fault(point, sample) else point.to_field_units(number)


def archived_state(point: Point, sample: LiveValue, names: Mapping[int, str]) -> bool | None:
    """Whether a flag's state held, and None unless that can be believed. `names` are the server's."""
    if not isinstance(point.node, Flag) or value_fault(point, sample):
        return None
    try:
        return state_holds(point.node, sample.value, names)
    except NoState:
        return None


def value_fault(point: Point, sample: LiveValue) -> str | None:
    """By its status, limit bits, type and size."""
    is_number = isinstance(point.node, Tag)
    if not sample.good:
        return f"has bad quality: {explain(sample.status)}"
    if sample.shape:
        return f"holds {sample.shape}, where one {'number' if is_number else 'state'} is needed"
    if sample.value is None:
        return "has no value"
    if not is_number:
        if isinstance(point.node, Flag) and sample.status in _OVERRIDDEN:
            return _substitution(sample)
        return "has no value" if sample.value != sample.value else None
    if (number := sample.number) is None or abs(number) > LARGEST_NUMBER:
        return f"holds {sample.value!r:.40}, not a usable number"
    return _size_fault(point, number) or _measurement_fault(point, sample)


def value_doubt(point: Point, sample: LiveValue) -> str | None:
    """For a setpoint or limit with no fault: its figure is the plant's, though not a plain one."""
    if point.role == "setpoint":
        # Limit bits are no news here: advice may well put a setpoint at the end of its range.
        return _substitution(sample) if sample.status in _OVERRIDDEN else None
    if point.role != "limit" or sample.number is None:
        return None
    if point.is_measurement and _may_be_code(sample.number) and _is_above_usual(point, sample.number):
        return _code(sample.number)
    return _substitution(sample)


def meter_fault(
    point: Point, number: float, setpoint: float | None, supply: float, tracking: float
) -> str | None:
    """What only the well's setpoint and gas supply can show of its meter. `tracking` is a share."""
    amount = point.to_field_units(number)
    if _may_be_code(number) and (setpoint is None or abs(amount - setpoint) > tracking * setpoint):
        return _code(number)
    most = max(point.usual_max or 0.0, setpoint or 0.0)
    if amount > min(_STUCK_OPEN_TIMES_MAX_RATE * most, max(most, supply) * (1 + tracking)) > 0:
        return f"reads {format_amount(amount)}, more gas than the well can be getting"
    return None


def _size_fault(point: Point, number: float) -> str | None:
    amount, most = point.to_field_units(number), point.usual_max
    if number < 0 and point.role in ("setpoint", "limit"):
        return f"is negative ({number:g})"
    if _is_fault_code(point, number):
        return _code(number)
    if point.role in PRESSURE_GAUGES and amount <= 0:
        return f"reads {number:g} {point.unit}, which is no absolute pressure"
    if most and point.role in ("setpoint", "measured"):
        if amount > _IMPOSSIBLE_TIMES_MAX_RATE * most:
            return f"reads {format_amount(amount)}, far above max_rate: check the tag and its unit"
        if amount < -_ZERO_DRIFT * most:
            return f"is negative ({number:g})"
    return None


def _is_fault_code(point: Point, number: float) -> bool:
    is_register_end = abs(number) in _REGISTER_ENDS
    if point.role == "limit":
        # People enter a row of nines to mean "no limit".
        return is_register_end
    if point.role == "setpoint":
        # Within the well's range, it may be just what was written.
        return (is_register_end or _is_no_data_code(number)) and _is_above_usual(point, number)
    return is_register_end or (_is_no_data_code(number) and (number < 0 or _is_above_usual(point, number)))


def _is_no_data_code(number: float) -> bool:
    # Seven digits are what a 32-bit float keeps.
    return (number > 9998 or number <= -999) and _NO_DATA_CODE.fullmatch(f"{number:.7g}") is not None


def _may_be_code(number: float) -> bool:
    return _is_no_data_code(number) or f"{number:e}".startswith(_SCALED_REGISTER_ENDS)


def _is_above_usual(point: Point, number: float) -> bool:
    return point.usual_max is None or point.to_field_units(number) > point.usual_max


def _code(number: float) -> str:
    digits = 10 if number.is_integer() else 7
    return f"reads {number:.{digits}g}, which is a fault code and no measurement"


def _measurement_fault(point: Point, sample: LiveValue) -> str | None:
    if point.role in ("setpoint", "limit") or (point.role == "choke" and sample.limit):
        return None  # these rightly rest at the end of their range
    if point.is_test_result and (sample.status in _OVERRIDDEN or sample.limit == "constant"):
        return None  # results are often keyed in, or corrected by hand
    if sample.limit == "low" and point.is_rate and (sample.number or 0.0) <= 0:
        return None  # no flow is the bottom of every meter's range
    return _substitution(sample)


def _substitution(sample: LiveValue) -> str | None:
    if sample.status in _OVERRIDDEN:
        return f"is overridden ({sample.status})"
    if sample.limit == "constant":
        return "is held constant, says its status"
    if sample.limit:
        return f"is clamped at its {sample.limit} limit, says its status"
    return "is clamped, says its status" if sample.status == "GoodClamped" else None
