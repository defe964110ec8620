"""Reads one well's setpoint and measured rate, cheaply enough to poll."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import Self, TypeVar

from advisor.plant.errors import PlantUnavailable
from advisor.plant.points import Point
from advisor.plant.readings import Readings, take_readings
from advisor.plant.servers import Servers, historian_settings, plant_points
from advisor.settings.root import Settings

Result = TypeVar("Result")
# A write still queued in the server when its sender dies ends with the session, so that is kept short.
_IDLE = timedelta(seconds=20)


@dataclass(frozen=True)
class ReadBack:
    """In the field's units. A value is None if it is not configured, or if `problem` says so."""

    setpoint: float | None
    measured: float | None
    problem: str | None


class SetpointReader:
    """Keeps its sessions until `close`, so make one for each write sequence. For one thread at a time."""

    def __init__(self, settings: Settings, clock: Callable[[], datetime] = lambda: datetime.now(UTC)) -> None:
        self._clock = clock
        self._historian = historian_settings(settings)
        self._points = plant_points(settings)
        self._servers = Servers(settings, _IDLE)

    def read_back(self, well_name: str) -> ReadBack:
        """Raises PlantUnavailable."""
        roles = self._points.wells.get(well_name)
        if roles is None:
            return ReadBack(None, None, f"{well_name} is not a well in the settings")
        points = [roles[role] for role in ("setpoint", "measured") if role in roles]
        readings = self._take(points)
        amounts = {point.role: reading.amount for point, reading in readings.items()}
        problem = next((readings[point].problem for point in points if readings[point].fault), None)
        return ReadBack(amounts["setpoint"], amounts.get("measured"), problem)

    def has_meter(self, well_name: str) -> bool:
        return "measured" in self._points.wells[well_name]

    def _take(self, points: Collection[Point]) -> Readings:
        return self._reading(lambda: take_readings(self._servers, points, self._historian, self._clock()))

    def _reading(self, read: Callable[[], Result]) -> Result:
        """A kept session may have lapsed. Reading is harmless, so it is tried again in a fresh one."""
        was_open = self._servers.is_open
        try:
            return read()
        except PlantUnavailable:
            self._servers.close()
            if not was_open:
                raise
        return self._reading(read)

    def close(self) -> None:
        self._servers.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
