"""One line about each configured tag, for `advisor check`."""

from dataclasses import dataclass
from datetime import datetime

from advisor.plant.points import RATE_GAUGES, Point, Points
from advisor.plant.readings import Quality, Reading, Readings, take_readings
from advisor.plant.servers import Servers, historian_settings
from advisor.plant.setpoint_nodes import read_setpoint_nodes
from advisor.plant.unit_check import find_unit_problems
from advisor.plant.well_states import access_fault, setpoint_range_fault
from advisor.settings.root import Settings
from connectors.opcua.history import History
from connectors.opcua.read import read_writable


@dataclass(frozen=True)
class TagReport:
    tag: str
    role: str
    # The well, separator or limit that the tag belongs to.
    owner: str | None
    # As the server gives it, in `unit`.
    value: float | bool | str | None
    unit: str | None
    quality: Quality
    age_s: float | None
    has_history: bool
    writable: bool
    # What keeps the tag from doing its job.
    problem: str | None


def report_tags(
    settings: Settings, points: Points, servers: Servers, live: Readings, now: datetime
) -> list[TagReport]:
    results = [point for point in points if point not in live]
    readings = live | take_readings(servers, results, historian_settings(settings), now)
    unit_problems = find_unit_problems(servers, results)
    histories = servers.last_until(points, now)
    writable = servers.ask(points, read_writable)
    nodes = read_setpoint_nodes(servers, (roles["setpoint"] for roles in points.wells.values()))
    wells = {well.name: well for well in settings.wells}
    needs_history = _needing_history(points)
    reports = []
    for point in points:
        reading, history = readings[point], histories[point]
        if point in live or reading.quality == "unknown":
            problem = reading.finding
        else:
            # Between tests a result tag may rightly hold nothing: only its history is used.
            problem = unit_problems.get(point) or reading.remark
        if problem is None and point in needs_history and not history.rows:
            problem = f"has no history, which its role needs: {history.problem or 'no row came'}"
        if problem is None and point in nodes and point.owner and settings.writes.mode != "off":
            node = nodes[point]
            problem = access_fault(node) or setpoint_range_fault(reading, node, wells[point.owner])
        reports.append(_report(reading, history, writable.get(point, False), problem))
    return reports


def _needing_history(points: Points) -> set[Point]:
    archived = ("well", "pressure", "downhole_pressure", *RATE_GAUGES)
    needing = {point for point in points if point.is_test_result or point.role in archived}
    shared_lacks_lift_gas = any("test_lift_gas" not in roles for roles in points.separators.values())
    for roles in points.wells.values():
        if roles and (shared_lacks_lift_gas or ("test_oil" in roles and "test_lift_gas" not in roles)):
            needing.add(roles.get("measured") or roles["setpoint"])
    return needing


def _report(reading: Reading, history: History, writable: bool, problem: str | None) -> TagReport:
    point = reading.point
    return TagReport(
        tag=point.tag,
        role=point.role,
        owner=point.owner,
        value=reading.sample.printable,
        unit=point.unit,
        quality=reading.quality,
        age_s=reading.age_s,
        has_history=bool(history.rows),
        writable=writable,
        problem=problem,
    )
