"""From one well's readings to its state: free to move, or held and why."""

from collections.abc import Mapping

from advisor.field.snapshot import WellState
from advisor.field.units import format_amount
from advisor.plant.readings import Reading, as_text
from advisor.settings.historian import HistorianSettings
from advisor.settings.root import WellSettings

WellReadings = Mapping[str, Reading]
_IMPLAUSIBLE_TIMES_MAX_RATE = 10
_NO_FLOW_SHARE = 0.02
# Allows for the meter's error, when it is all that is known of a well's gas.
_METER_MARGIN = 1.05
_HOLDING_ROLES = ("setpoint", "measured", "pressure", "shut_in", "on_test")


def check_setpoint(reading: Reading, well: WellSettings) -> Reading:
    amount = reading.amount
    if amount is not None and amount > _IMPLAUSIBLE_TIMES_MAX_RATE * well.max_rate > 0:
        fault = f"reads {format_amount(amount)}, far above max_rate: check the tag and its unit"
        return reading.marked("bad", fault)
    return reading


def is_at_rest(reading: Reading, well: WellSettings, readings: WellReadings) -> bool:
    """Nothing flows, so an unchanging value is no sign of a fault."""
    if "shut_in" in readings and readings["shut_in"].holds:
        return True
    number = reading.sample.number
    is_meter = reading.point.role == "measured" and number is not None
    is_zero = is_meter and reading.point.to_field_units(number or 0.0) <= _NO_FLOW_SHARE * well.max_rate
    return is_zero and readings["setpoint"].amount == 0


def write_block(*readings: Reading | None) -> str | None:
    for reading in readings:
        if reading is not None and not reading.holds:
            return reading.problem or f"{reading.point} says no: it reads {as_text(reading.sample.value):.40}"
    return None


def well_state(
    well: WellSettings, readings: WellReadings, historian: HistorianSettings, other_reason: str | None
) -> WellState:
    """With neither a setpoint nor a measured rate, `lift_gas` is the well's maximum."""
    setpoint = readings["setpoint"].amount
    measured = _amount(readings, "measured")
    measured = None if measured is None else max(measured, 0.0)
    reason = (
        _state_reason(readings)
        or next(
            (readings[role].problem for role in _HOLDING_ROLES if role in readings and readings[role].fault),
            None,
        )
        or other_reason
        or _flow_reason(well, readings, setpoint or 0.0, measured, historian)
    )
    if setpoint is None:
        lift_gas = well.max_rate if measured is None else _METER_MARGIN * measured
    else:
        lift_gas = max(setpoint, measured or 0.0) if reason else setpoint
    holds_integers = type(readings["setpoint"].sample.value) is int
    return WellState(
        name=well.name,
        lift_gas=lift_gas,
        setpoint=setpoint,
        setpoint_step=readings["setpoint"].point.to_field_units(1.0) if holds_integers else None,
        measured=measured,
        wellhead_pressure=_amount(readings, "wellhead_pressure"),
        casing_pressure=_amount(readings, "casing_pressure"),
        downhole_pressure=_amount(readings, "downhole_pressure"),
        shut_in="shut_in" in readings and bool(readings["shut_in"].holds),
        hold_reason=reason,
        write_block=write_block(readings.get("permissive"), readings.get("mode")),
    )


def _amount(readings: WellReadings, role: str) -> float | None:
    return readings[role].amount if role in readings else None


def _state_reason(readings: WellReadings) -> str | None:
    for role, state in (("shut_in", "shut in"), ("on_test", "on test")):
        if role in readings and readings[role].holds:
            return f"{state}, says tag {readings[role].point.tag}"
    return None


def _flow_reason(
    well: WellSettings,
    readings: WellReadings,
    setpoint: float,
    measured: float | None,
    historian: HistorianSettings,
) -> str | None:
    # Only a shut_in tag can tell a closed well from an open one whose lift someone has stopped.
    if setpoint == 0 and well.min_rate > 0 and not well.can_stop_lift and "shut_in" not in readings:
        return f"taken as shut in, since its {readings['setpoint'].point} is 0"
    if measured is None:
        return None
    meter = readings["measured"].point
    rates = f"{format_amount(measured)} against a setpoint of {format_amount(setpoint)}"
    if measured < _NO_FLOW_SHARE * setpoint:
        return f"shut in or taking no gas: its {meter} reads {rates}"
    # Less than the setpoint is no reason to hold: that is how every well looks when gas runs short.
    if measured - setpoint > max(setpoint * historian.tracking_pct / 100, _NO_FLOW_SHARE * well.max_rate):
        return f"not following its setpoint: its {meter} reads {rates}"
    return None
