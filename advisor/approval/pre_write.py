"""A quick look at the plant between two writes: no history, and one session for the whole sequence."""

from dataclasses import dataclass
from datetime import datetime

from advisor.plant.read_back import SetpointReader
from advisor.plant.readings import take_readings
from advisor.plant.well_states import write_block


@dataclass(frozen=True)
class PreWriteReading:
    """None stands for a value that cannot be trusted."""

    setpoints: dict[str, float | None]
    # Only the limits that are read from tags.
    limits: dict[str, float | None]
    # Why this well must not be written now.
    block: str | None


class PreWriteReader(SetpointReader):
    def read(self, well: str, now: datetime, *, whole_field: bool) -> PreWriteReading:
        """One well and the permissives; with `whole_field`, every setpoint and limit too."""
        roles = self._points.wells[well]
        wells = self._points.wells if whole_field else {well: roles}
        limits = self._points.limits if whole_field else {}
        permits = [
            point for point in (self._points.permissive, roles.get("permissive"), roles.get("mode")) if point
        ]
        states = [roles[role] for role in ("shut_in", "on_test") if role in roles]
        points = [*(tags["setpoint"] for tags in wells.values()), *limits.values(), *permits, *states]
        readings = self._reading(lambda: take_readings(self._servers, points, self._historian, now))
        blocks = [readings[point].problem for point in (roles["setpoint"], *states)]
        blocks += [f"{point} is set" for point in states if readings[point].holds]
        return PreWriteReading(
            setpoints={name: readings[tags["setpoint"]].amount for name, tags in wells.items()},
            limits={name: readings[point].amount for name, point in limits.items()},
            block=next(filter(None, blocks), None) or write_block(*(readings[point] for point in permits)),
        )
