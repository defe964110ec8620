"""Writes setpoints. The only module that imports the connector's write code."""

import math
from collections.abc import Callable

from advisor.plant.errors import PlantUnavailable, WriteRefused, WriteUncertain
from advisor.plant.points import Point
from advisor.plant.read_back import SetpointReader
from advisor.plant.setpoint_nodes import SetpointNode, read_setpoint_nodes
from advisor.plant.unit_check import find_unit_problems
from advisor.settings.root import Settings
from connectors.opcua.errors import explain
from connectors.opcua.number_types import NumberType, read_number_types
from connectors.opcua.read import find_missing
from connectors.opcua.write import MaybeWritten, NotWritten, write_number

# A unit conversion can leave 500 as 499.99999999999994, which must not be rounded down to 499.
_CONVERSION_ERROR = 1e-9


class SetpointWriter(SetpointReader):
    """Can reach no node but the wells' configured setpoints, and never repeats a write."""

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self._min_rates = {well.name: well.min_rate for well in settings.wells}
        self._nodes: dict[Point, SetpointNode] = {}

    def representable(self, well_name: str, rate: float) -> float:
        """What `write` would send. Writes nothing, and raises WriteRefused if `write` could not succeed."""
        point, _, value = self._prepare(well_name, rate)
        return float(point.to_field_units(value))

    def write(self, well_name: str, rate: float, guard: Callable[[], None] | None = None) -> float:
        """Raises WriteRefused if the setpoint is certainly unchanged, and WriteUncertain if it may not be.

        `guard` is called once connected, just before sending. If it raises, nothing is sent.
        """
        point, number_type, value = self._prepare(well_name, rate)
        if guard is not None:
            guard()
        try:
            write_number(self._servers.session(point.server), point.tag, value, number_type)
        except NotWritten as error:
            raise WriteRefused(f"{well_name}: {point}: {error}") from error
        except MaybeWritten as error:
            self.close()
            raise WriteUncertain(f"{well_name}: {point} may or may not have been written: {error}") from error
        return float(point.to_field_units(value))

    def _prepare(self, well_name: str, rate: float) -> tuple[Point, NumberType, float]:
        if well_name not in self._points.wells:
            raise WriteRefused(f"{well_name} is not a well in the settings")
        if not math.isfinite(rate) or rate < 0:
            raise WriteRefused(f"{well_name}: {rate} is not a rate")
        point = self._points.wells[well_name]["setpoint"]
        try:
            # Also proves the session alive, so that a lapsed one does not make the write uncertain.
            number_type = self._reading(lambda: self._number_type(point))
            if point not in self._nodes:
                self._nodes |= read_setpoint_nodes(self._servers, [point])
            value = _value(point, self._nodes[point], rate, self._min_rates[well_name])
            return point, number_type, number_type.hold(value)
        except (PlantUnavailable, ValueError) as error:
            raise WriteRefused(f"{well_name}: nothing was sent: {error}") from error

    def _number_type(self, point: Point) -> NumberType:
        if problem := find_unit_problems(self._servers, [point]).get(point):
            raise ValueError(f"{point} {problem}")
        if number_type := self._servers.ask([point], read_number_types).get(point):
            return number_type
        status = self._servers.ask([point], find_missing).get(point)
        raise ValueError(f"{point}: {explain(status) if status else 'it does not hold one number'}")


def _value(point: Point, node: SetpointNode, rate: float, min_rate: float) -> float:
    """In the tag's unit. Steps round down, so that no gas limit is passed, but not below min_rate."""
    if not node.writable:
        raise ValueError(f"{point} is not writable for this login")
    low, high = node.low or 0.0, math.inf if node.high is None else node.high
    if not low * (1 - _CONVERSION_ERROR) <= rate <= high * (1 + _CONVERSION_ERROR):
        side, end = ("below", low) if rate < low else ("above", high)
        raise ValueError(f"{point}: {rate:.7g} is {side} its range, which ends at {end:.7g}")
    value = point.to_tag_unit(rate)
    if node.step:
        steps = math.floor(rate / node.step * (1 + _CONVERSION_ERROR))
        lowest = max(low, min_rate if rate >= min_rate else 0.0)
        steps += steps * node.step < lowest * (1 - _CONVERSION_ERROR)
        value = _tidy(point.to_tag_unit(steps * node.step))
    return min(max(value, _tidy(point.to_tag_unit(low))), _tidy(point.to_tag_unit(high)))


def _tidy(value: float) -> float:
    """Without the error of a conversion there and back."""
    return float(f"{value:.12g}")
