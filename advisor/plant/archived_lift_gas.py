"""The lift gas of a well test that has no tag for it, from the archive of the well's meter or setpoint."""

from datetime import datetime, timedelta
from typing import NamedTuple

from advisor.plant.belief import archived_amount
from advisor.plant.points import Point, Points
from advisor.plant.servers import Servers
from advisor.plant.sources import AgedOut, LeftOut, Unreadable
from advisor.plant.unit_check import find_unit_problems
from connectors.opcua.history import History

# A meter's row speaks for the time this near to it, unless the setpoint was moved in between.
_NEAR = timedelta(hours=2)
# So near that the setpoint is not asked: a test takes longer than this.
_SAME_TIME = timedelta(minutes=5)
# Two rates within this share of each other are the same rate.
_AGREEMENT = 0.05


class _ArchivedRate(NamedTuple):
    time: datetime
    rate: float

    def agrees_with(self, other: "_ArchivedRate") -> bool:
        return abs(self.rate - other.rate) <= _AGREEMENT * max(self.rate, other.rate)


class ArchivedLiftGas:
    def __init__(self, points: Points, servers: Servers, now: datetime) -> None:
        self._points, self._servers, self._now = points, servers, now
        self._unit_problems: dict[Point, str | None] = {}

    def at(self, well: str, time: datetime) -> float:
        """A setpoint holds until its next row. A meter's archive may simply have a gap."""
        roles = self._points.wells[well]
        point, setpoint = roles.get("measured") or roles["setpoint"], roles["setpoint"]
        if point not in self._unit_problems:
            self._unit_problems[point] = find_unit_problems(self._servers, [point]).get(point)
        if problem := self._unit_problems[point]:
            raise Unreadable(f"{point} {problem}")
        history = self._servers.last_until([point], time)[point]
        if (before := _required_row(point, history)) is None:
            cause = LeftOut if history.rows else AgedOut
            raise cause(f"there is no test_lift_gas tag, nor a good archived rate of {well}")
        if point is setpoint:
            return before.rate
        holds_before = not self._was_moved(setpoint, before.time, time)
        if holds_before and time - before.time <= _NEAR:
            return before.rate
        after = _required_row(point, self._servers.first_after([point], time, self._now)[point])
        if after and not self._was_moved(setpoint, time, after.time):
            if after.time - time <= _NEAR and not holds_before:
                return after.rate
            if after.time - time <= _NEAR or (holds_before and before.agrees_with(after)):
                share = (time - before.time) / (after.time - before.time)
                return before.rate + (after.rate - before.rate) * share
        raise LeftOut(f"there is no test_lift_gas tag, and the {point} has no row that holds for that time")

    def _was_moved(self, setpoint: Point, start: datetime, end: datetime) -> bool:
        """False also where the setpoint's archive cannot tell."""
        if end - start <= _SAME_TIME:
            return False
        last = _only_row(setpoint, self._servers.last_until([setpoint], end)[setpoint])
        if last is None or last.time <= start:
            return False
        first = _only_row(setpoint, self._servers.last_until([setpoint], start)[setpoint])
        return first is not None and not first.agrees_with(last)


def _required_row(point: Point, history: History) -> _ArchivedRate | None:
    if history.problem:
        raise Unreadable(f"{point}, which stands in for test_lift_gas, has no history: {history.problem}")
    return _only_row(point, history)


def _only_row(point: Point, history: History) -> _ArchivedRate | None:
    amount = archived_amount(point, history.rows[0].sample) if history.rows else None
    return None if amount is None else _ArchivedRate(history.rows[0].time, amount)
