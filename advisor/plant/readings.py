"""Takes live values and judges each: every reader of the plant gets them from here."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from typing import Literal

from advisor.plant.belief import value_doubt, value_fault
from advisor.plant.points import Point
from advisor.plant.servers import Servers
from advisor.plant.states import NoState, needs_names, state_holds
from advisor.plant.unit_check import find_unit_problems
from advisor.settings.historian import HistorianSettings
from advisor.settings.tags import Flag, Tag
from connectors.opcua.errors import explain
from connectors.opcua.properties import read_state_names
from connectors.opcua.samples import LiveValue

Quality = Literal["good", "bad", "stale", "frozen", "unknown"]
# Clocks that nobody keeps in step differ by seconds, which does no harm.
CLOCK_TOLERANCE = timedelta(minutes=1)
_NO_SUCH_TAG = ("BadNodeIdUnknown", "BadNodeIdInvalid", "BadNamespaceUnknown", "BadAttributeIdInvalid")


@dataclass(frozen=True)
class Reading:
    """`fault`, `doubt` and `remark` are worded to follow the tag's name."""

    point: Point
    sample: LiveValue
    age_s: float | None
    quality: Quality = "good"
    # Why the value is not used.
    fault: str | None = None
    # Why it is used only with care: its well is left alone, or no more of its limit is given out.
    doubt: str | None = None
    # What is worth a warning and no more.
    remark: str | None = None
    # How far the clock that stamps the tag is ahead of ours, if that matters.
    clock_lead: timedelta = timedelta(0)
    state: bool | None = None

    @property
    def problem(self) -> str | None:
        return f"{self.point} {cause}" if (cause := self.fault or self.doubt) else None

    @property
    def finding(self) -> str | None:
        """The gravest thing that can be said of the tag."""
        return self.fault or self.doubt or self.remark

    @property
    def amount(self) -> float | None:
        """In the field's units, and None unless the reading is good."""
        number = self.sample.number
        return None if self.fault or number is None else self.point.to_field_units(number)

    @property
    def holds(self) -> bool | None:
        """Whether a flag's state holds, and None unless the reading is good."""
        return None if self.fault else self.state

    def marked(self, quality: Quality, fault: str) -> "Reading":
        return replace(self, quality=quality, fault=fault)

    def stamped(self, time: datetime | None, now: datetime) -> "Reading":
        """Notes a clock that is ahead, given one of the tag's timestamps."""
        if time is None or (lead := time - present(now)) <= max(CLOCK_TOLERANCE, self.clock_lead):
            return self
        remark = f"is stamped {describe_span(lead.total_seconds())} ahead: check its clock and time zone"
        return replace(self, clock_lead=lead, remark=remark)


Readings = dict[Point, Reading]


def present(now: datetime) -> datetime:
    """`now` is when the work began, and a value read since may rightly be newer."""
    return max(now, datetime.now(UTC))


def describe_span(seconds: float) -> str:
    for unit, size in (("days", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * size:
            return f"{seconds / size:.0f} {unit}"
    return f"{seconds:.0f} s"


def take_readings(
    servers: Servers, points: Collection[Point], historian: HistorianSettings, now: datetime
) -> Readings:
    samples = servers.live(points)
    answered = [point for point, sample in samples.items() if sample.good]
    unit_problems = find_unit_problems(servers, answered)
    flags = (
        point
        for point in answered
        if isinstance(point.node, Flag) and needs_names(point.node, samples[point].value)
    )
    names = servers.ask(flags, read_state_names)
    readings = {}
    for point, sample in samples.items():
        reading = Reading(point, sample, _age_s(point, sample, now)).stamped(sample.time, now)
        if sample.status in _NO_SUCH_TAG:
            reading = reading.marked("unknown", f"is unknown: {explain(sample.status)}")
        elif fault := unit_problems.get(point) or value_fault(point, sample):
            reading = reading.marked("bad", fault)
        elif isinstance(point.node, Flag):
            reading = _with_state(reading, point.node, names.get(point, {}))
        elif (age_s := reading.age_s) and (limit := _stale_after(point, historian)) and age_s > limit:
            reading = reading.marked("stale", f"is stale: its value is {describe_span(age_s)} old")
        elif doubt := value_doubt(point, sample):
            reading = replace(reading, doubt=doubt)
        readings[point] = reading
    return readings


def _with_state(reading: Reading, flag: Flag, names: Mapping[int, str]) -> Reading:
    try:
        return replace(reading, state=state_holds(flag, reading.sample.value, names))
    except NoState as fault:
        return reading.marked("bad", str(fault))


def _age_s(point: Point, sample: LiveValue, now: datetime) -> float | None:
    """The source may stamp only changes, so for what can go stale, the server's word that it holds counts."""
    if sample.time is None:
        return None
    can_go_stale = point.is_measurement or (isinstance(point.node, Tag) and point.node.stale_after)
    times = [sample.time, sample.server_time] if can_go_stale and sample.server_time else [sample.time]
    latest = present(now) + CLOCK_TOLERANCE
    return max((now - max((time for time in times if time <= latest), default=now)).total_seconds(), 0.0)


def _stale_after(point: Point, historian: HistorianSettings) -> float | None:
    """In seconds. A setpoint, a state or a capacity may rightly stay untouched for months."""
    if not isinstance(point.node, Tag):
        return None
    limit = point.node.stale_after or (historian.stale_after if point.is_measurement else None)
    return limit.total_seconds() if isinstance(limit, timedelta) else None
