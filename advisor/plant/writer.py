"""Writes setpoints. The only module that imports the connector's write code."""

import math
from collections.abc import Callable

from advisor.plant.errors import PlantUnavailable, WriteRefused, WriteUncertain
from advisor.plant.points import Point
from advisor.plant.read_back import SetpointReader
from advisor.plant.unit_check import find_unit_problems
from advisor.settings.root import Settings
from connectors.opcua.errors import explain
from connectors.opcua.number_types import NumberType, read_number_types
from connectors.opcua.read import find_missing
from connectors.opcua.write import MaybeWritten, NotWritten, write_number


class SetpointWriter(SetpointReader):
    """Can reach no node but the wells' configured setpoints, and never repeats a write."""

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self._min_rates = {well.name: well.min_rate for well in settings.wells}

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
            return point, number_type, self._value(point, number_type, rate, self._min_rates[well_name])
        except (PlantUnavailable, ValueError) as error:
            raise WriteRefused(f"{well_name}: nothing was sent: {error}") from error

    def _number_type(self, point: Point) -> NumberType:
        if problem := find_unit_problems(self._servers, [point]).get(point):
            raise ValueError(f"{point} {problem}")
        if number_type := self._servers.ask([point], read_number_types).get(point):
            return number_type
        status = self._servers.ask([point], find_missing).get(point)
        raise ValueError(f"{point}: {explain(status) if status else 'it does not hold one number'}")

    @staticmethod
    def _value(point: Point, number_type: NumberType, rate: float, min_rate: float) -> float:
        """Whole numbers round down, so that no gas limit is passed, unless that would pass min_rate."""
        value = number_type.hold(point.to_tag_unit(rate), round_down=True)
        held = point.to_field_units(value)
        if number_type.is_integer and held < min_rate * (1 - 1e-6) and min_rate <= rate:
            return number_type.hold(value + 1)
        return value
