"""From one well's readings to its state: free to move, or held and why."""

from collections.abc import Mapping
from dataclasses import dataclass
from math import inf

from advisor.field.snapshot import WellState
from advisor.field.units import format_amount
from advisor.plant.readings import Reading
from advisor.plant.servers import historian_settings
from advisor.plant.setpoint_nodes import SetpointNode
from advisor.plant.states import as_text
from advisor.settings.root import Settings, WellSettings

WellReadings = Mapping[str, Reading]
_NO_FLOW_SHARE = 0.02
# Allows for the meter's error, when it is all that is known of a well's gas.
_METER_MARGIN = 1.05
# A meter's scatter is a share of its reading, but of no less than this share of max_rate.
_SMALLEST_METER_SCALE = 0.1
# A 32-bit setpoint at the end of its range can read this share beyond it.
_RANGE_PRECISION = 1e-6
_HOLDING_ROLES = ("setpoint", "measured", "pressure", "shut_in", "on_test")


@dataclass(frozen=True)
class WellFacts:
    """All that was read of one well."""

    readings: WellReadings
    node: SetpointNode
    # A share of the meter's reading.
    meter_scatter: float
    # The lowest and highest that the meter may read on its way to a setpoint just written.
    settling_range: tuple[float, float]
    # Gas is so short that the well may be getting none.
    is_starved: bool
    # That it is unsteady, or on a separator.
    other_reason: str | None
    # The gas that the last snapshot counted.
    counted_before: float | None

    def amount(self, role: str) -> float | None:
        return self.readings[role].amount if role in self.readings else None


def is_at_rest(reading: Reading, well: WellSettings, readings: WellReadings, is_starved: bool) -> bool:
    """Nothing flows, so an unchanging value is no sign of a fault."""
    if "shut_in" in readings and readings["shut_in"].holds:
        return True
    number = reading.sample.number
    is_meter = reading.point.role == "measured" and number is not None
    is_zero = is_meter and reading.point.to_field_units(number or 0.0) <= _NO_FLOW_SHARE * well.max_rate
    return is_zero and (is_starved or readings["setpoint"].amount == 0)


def write_block(*readings: Reading | None) -> str | None:
    for reading in readings:
        if reading is not None and not reading.holds:
            return reading.problem or f"{reading.point} says no: it reads {as_text(reading.sample.value):.40}"
    return None


def well_state(well: WellSettings, facts: WellFacts, settings: Settings) -> WellState:
    """With neither a setpoint nor a measured rate, `lift_gas` is the well's maximum."""
    readings, node = facts.readings, facts.node
    setpoint, measured = facts.amount("setpoint"), facts.amount("measured")
    measured = None if measured is None else max(measured, 0.0)
    settling = setpoint is not None and measured is not None and _is_settling(facts, setpoint, measured)
    # A meter on its way says nothing yet of the gas that the well will take.
    settled = None if settling else measured
    range_fault = setpoint_range_fault(readings["setpoint"], node, well)
    node_fault = (access_fault(node) or range_fault) if settings.writes.mode != "off" else None
    reason = (
        _state_reason(readings)
        or next(filter(None, (readings[role].problem for role in _HOLDING_ROLES if role in readings)), None)
        or facts.other_reason
        or _flow_reason(well, facts, setpoint or 0.0, settled, historian_settings(settings).tracking_pct)
        or (node_fault and f"{readings['setpoint'].point} {node_fault}")
    )
    return WellState(
        name=well.name,
        lift_gas=_counted_gas(well, facts, setpoint, settled if reason else None),
        setpoint=setpoint,
        setpoint_step=node.step,
        setpoint_min=None if range_fault else node.low,
        setpoint_max=None if range_fault else node.high,
        measured=measured,
        settling=settling,
        wellhead_pressure=facts.amount("wellhead_pressure"),
        casing_pressure=facts.amount("casing_pressure"),
        downhole_pressure=facts.amount("downhole_pressure"),
        shut_in="shut_in" in readings and bool(readings["shut_in"].holds),
        hold_reason=reason,
        write_block=write_block(readings.get("permissive"), readings.get("mode")),
    )


def access_fault(node: SetpointNode) -> str | None:
    return None if node.writable else "is not writable for this login, though writes.mode is after_approval"


def setpoint_range_fault(setpoint: Reading, node: SetpointNode, well: WellSettings) -> str | None:
    """A range that is still a server's default, such as 0 to 100, must not drag the well's gas down to it."""
    low, high, rate = node.low or 0.0, inf if node.high is None else node.high, setpoint.amount
    stated = f"has an EURange of {format_amount(low)} to {format_amount(high)}"
    if high < well.min_rate or low > well.max_rate:
        return f"{stated}, which leaves no rate between min_rate and max_rate"
    if rate is not None and rate > high * (1 + _RANGE_PRECISION):
        return f"{stated}, yet holds {format_amount(rate)}"
    return None


def _is_settling(facts: WellFacts, setpoint: float, measured: float) -> bool:
    low, high = facts.settling_range
    return low <= measured <= high and abs(measured - setpoint) > facts.meter_scatter * setpoint


def _counted_gas(
    well: WellSettings, facts: WellFacts, setpoint: float | None, measured: float | None
) -> float:
    """A figure that stays as it is while the meter only scatters."""
    if measured is None:
        return well.max_rate if setpoint is None else setpoint
    scatter = facts.meter_scatter * max(measured, _SMALLEST_METER_SCALE * well.max_rate)
    by_meter = _METER_MARGIN * measured if setpoint is None else measured
    before = facts.counted_before
    if setpoint is None:
        is_as_before = before is not None and measured - scatter <= before <= by_meter + scatter
        return before if before is not None and is_as_before else by_meter
    # A meter that hovers at the edge of its scatter must not flip the figure back and forth.
    if (
        before is not None
        and before > setpoint + scatter / 2 < measured
        and abs(measured - before) <= scatter
    ):
        return before
    return setpoint if measured <= setpoint + scatter else measured


def _state_reason(readings: WellReadings) -> str | None:
    for role, state in (("shut_in", "shut in"), ("on_test", "on test")):
        if role in readings and readings[role].holds:
            return f"{state}, says tag {readings[role].point.tag}"
    return None


def _flow_reason(
    well: WellSettings,
    facts: WellFacts,
    setpoint: float,
    measured: float | None,
    tracking_pct: float,
) -> str | None:
    readings = facts.readings
    # Only a shut_in tag can tell a closed well from an open one whose lift someone has stopped.
    if setpoint == 0 and well.min_rate > 0 and not well.can_stop_lift and "shut_in" not in readings:
        return f"taken as shut in, since its {readings['setpoint'].point} is 0"
    if measured is None:
        return None
    meter = readings["measured"].point
    rates = f"{format_amount(measured)} against a setpoint of {format_amount(setpoint)}"
    if measured < _NO_FLOW_SHARE * setpoint and not facts.is_starved:
        return f"shut in or taking no gas: its {meter} reads {rates}"
    # Less than the setpoint is no reason to hold: that is how every well looks when gas runs short.
    if measured - setpoint > max(setpoint * tracking_pct / 100, _NO_FLOW_SHARE * well.max_rate):
        return f"not following its setpoint: its {meter} reads {rates}"
    return None
