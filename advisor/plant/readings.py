"""Judges each live value: good, bad, unknown or stale."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from typing import Literal

from advisor.field.limits import Stream
from advisor.plant.points import PRESSURE_GAUGES, RATE_GAUGES, Point
from advisor.plant.servers import Servers
from advisor.plant.unit_check import find_unit_problems
from advisor.settings.historian import HistorianSettings
from advisor.settings.tags import Flag, Tag
from connectors.opcua.errors import explain
from connectors.opcua.read import read_values
from connectors.opcua.samples import Sample

Quality = Literal["good", "bad", "stale", "frozen", "unknown"]
LARGEST_NUMBER = 1e15
_NO_SUCH_TAG = ("BadNodeIdUnknown", "BadNodeIdInvalid", "BadNamespaceUnknown", "BadAttributeIdInvalid")
_TRUTH_WORDS = {"true": "1", "false": "0"}


@dataclass(frozen=True)
class Reading:
    point: Point
    sample: Sample
    age_s: float | None
    quality: Quality = "good"
    # What is wrong, worded to follow the tag's name.
    fault: str | None = None

    @property
    def problem(self) -> str | None:
        return f"{self.point} {self.fault}" if self.fault else None

    @property
    def amount(self) -> float | None:
        """In the field's units, and None unless the reading is good."""
        number = self.sample.number
        return None if self.fault or number is None else self.point.to_field_units(number)

    @property
    def holds(self) -> bool | None:
        """Whether a flag's state holds, and None unless the reading is good."""
        if self.fault or not isinstance(self.point.node, Flag):
            return None
        return _state(self.sample.value) in map(_state, self.point.node.when)

    def marked(self, quality: Quality, fault: str) -> "Reading":
        return replace(self, quality=quality, fault=fault)


Readings = dict[Point, Reading]


def as_text(value: float | bool | str | None) -> str:
    """A tag's value as an engineer would type it: 3 for 3.0."""
    is_whole = isinstance(value, float) and value.is_integer()
    return str(int(float(value or 0)) if is_whole else value).strip()


def _state(value: float | bool | str | None) -> str:
    text = as_text(value).casefold()
    return _TRUTH_WORDS.get(text, text)


def describe_span(seconds: float) -> str:
    for unit, size in (("days", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * size:
            return f"{seconds / size:.0f} {unit}"
    return f"{seconds:.0f} s"


def take_readings(
    servers: Servers, points: Collection[Point], historian: HistorianSettings, now: datetime
) -> Readings:
    unit_problems = find_unit_problems(servers, points)
    readings = {}
    for point, sample in servers.ask(points, read_values).items():
        age_s = max((now - sample.time).total_seconds(), 0.0) if sample.time else None
        reading = Reading(point, sample, age_s)
        if sample.status in _NO_SUCH_TAG:
            reading = reading.marked("unknown", f"is unknown: {explain(sample.status)}")
        elif fault := unit_problems.get(point) or value_fault(point, sample):
            reading = reading.marked("bad", fault)
        elif (limit := _stale_after(point, historian)) and age_s and age_s > limit.total_seconds():
            reading = reading.marked("stale", f"is stale: its value is {describe_span(age_s)} old")
        readings[point] = reading
    return readings


def value_fault(point: Point, sample: Sample) -> str | None:
    if not sample.good:
        return f"has bad quality: {explain(sample.status)}"
    if not isinstance(point.node, Tag):
        return "has no value" if sample.value is None or sample.value != sample.value else None
    if sample.number is None or abs(sample.number) > LARGEST_NUMBER:
        return "has no value" if sample.value is None else f"holds {sample.value!r:.40}, not a usable number"
    if sample.number < 0 and point.role in ("setpoint", "limit"):
        return f"is negative ({sample.number:g})"
    if point.role in PRESSURE_GAUGES and point.to_field_units(sample.number) <= 0:
        return f"reads {sample.number:g} {point.unit}, which is no absolute pressure"
    return None


def _stale_after(point: Point, historian: HistorianSettings) -> timedelta | None:
    """Only measurements go stale. A setpoint, a state or a capacity may rightly stay untouched for months."""
    if not isinstance(point.node, Tag):
        return None
    is_supply = point.role == "limit" and (point.owner or "").rpartition(".")[2] == Stream.LIFT_GAS
    is_measured = is_supply or point.role in ("measured", "pressure", *PRESSURE_GAUGES, *RATE_GAUGES)
    limit = point.node.stale_after or (historian.stale_after if is_measured else None)
    return limit if isinstance(limit, timedelta) else None
