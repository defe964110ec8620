"""The trend charts of the field and of a well, as figures. static/trends.js draws them with uPlot."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import Annotated, Literal

from fastapi import Depends

from advisor.field.errors import InputError
from advisor.field.units import Quantity
from advisor.field.value import Instant, Value
from advisor.store.advice import NotFound
from advisor.store.trends import TrendColumns
from advisor.web.archived_trend import archived
from advisor.web.queries import Optional, in_utc
from advisor.web.request import WebRequest

Span = Literal["day", "week", "month", "year"]
SPANS: dict[Span, timedelta] = {
    "day": timedelta(days=1),
    "week": timedelta(days=7),
    "month": timedelta(days=30),
    "year": timedelta(days=365),
}
# A line is broken where this many cycles in a row are missing.
_MISSED_FOR_A_GAP = 3
_LONGEST_SAMPLING_INTERVAL = timedelta(hours=2)
_SIGNIFICANT_DIGITS = 6

Style = Literal["line", "steps", "dashes", "dots", "rings"]


class TrendSeries(Value):
    name: str
    label: str
    style: Style
    # Seconds since 1970. A null value is a gap.
    times: list[int]
    values: list[float | None]

    @property
    def known(self) -> list[float]:
        return [value for value in self.values if value is not None]


class TrendChart(Value):
    title: str
    unit: str
    series: list[TrendSeries]


class TrendDocument(Value):
    well: str | None
    since: Instant
    until: Instant
    # What one point stands for: 0 is one cycle, 3600 an hour and 86400 a UTC day.
    period_s: int
    charts: list[TrendChart]


@dataclass
class TrendQuery:
    well: Optional[str] = None
    # Counts back from `until`, unless `since` is given.
    span: Span = "day"
    since: Optional[datetime] = None
    until: Optional[datetime] = None


AskedTrend = Annotated[TrendQuery, Depends()]


def trend(request: WebRequest, query: TrendQuery) -> TrendDocument:
    settings, zone = request.settings, request.show.zone
    until = in_utc(query.until, "until", zone) or request.now
    since = in_utc(query.since, "since", zone) or until - SPANS[query.span]
    if since >= until:
        raise InputError("since must lie before until")
    well = next((one for one in settings.wells if one.name == query.well), None)
    if query.well is not None and well is None:
        raise NotFound(f"there is no well {query.well} in the settings")
    names = [well.name, *well.former_names] if well else []
    with request.store.reading():
        stored = request.store.trends.read(
            names, int(since.timestamp()), int(until.timestamp()), settings.field.units
        )
        lines = _Lines(stored, settings.schedule.every + settings.optimizer.time_limit)
        charts = (
            _well_charts(request, well.name, lines, since, until) if well else _field_charts(request, lines)
        )
    drawn = [
        TrendChart(title=title, unit=unit, series=shown)
        for title, unit, series in charts
        if (shown := [one for one in series if one.known])
    ]
    return TrendDocument(well=query.well, since=since, until=until, period_s=stored.period_s, charts=drawn)


def instant(time_s: int) -> datetime:
    return datetime.fromtimestamp(time_s, UTC)


def _rounded(value: float | None) -> float | None:
    """Figures come back from other units and from means with noise in their last digits."""
    return value and round(value, _SIGNIFICANT_DIGITS - 1 - math.floor(math.log10(abs(value))))


class _Lines:
    """Stored figures as series, with a gap wherever the daemon recorded nothing."""

    def __init__(self, stored: TrendColumns, longest_interval: timedelta) -> None:
        self.stored = stored
        longest_s = stored.period_s + _MISSED_FOR_A_GAP * longest_interval.total_seconds()
        self._times: list[int] = []
        self._rows: list[int | None] = []
        for row, time_s in enumerate(stored.times_s):
            if self._times and time_s - self._times[-1] > longest_s:
                self._times.append(self._times[-1] + max(stored.period_s, 1))
                self._rows.append(None)
            self._times.append(time_s)
            self._rows.append(row)

    def series(
        self, name: str, label: str, style: Style, values: Sequence[float | None] | None = None
    ) -> TrendSeries:
        figures = self.stored.figures[name] if values is None else values
        shown = [None if row is None else _rounded(figures[row]) for row in self._rows]
        return TrendSeries(name=name, label=label, style=style, times=self._times, values=shown)


_Charts = list[tuple[str, str, list[TrendSeries]]]


def _field_charts(request: WebRequest, lines: _Lines) -> _Charts:
    show, figures = request.show, lines.stored.figures
    gas = [lines.series("supply", "Supply", "steps"), lines.series("lift_gas", "In use", "steps")]
    if lines.stored.period_s:
        gas.append(lines.series("lowest_supply", "Lowest supply", "dashes"))
    offered = [
        (left or 0.0) + max(taken or 0.0, 0.0)
        for left, taken in zip(figures["gain_left"], figures["gain_taken"], strict=True)
    ]
    gains = [
        lines.series("gain_offered", "Offered", "steps", offered),
        lines.series("gain_taken", "Taken", "dots"),
    ]
    return [
        ("Lift gas", show.units.gas, gas),
        ("Oil", show.units.liquid, [lines.series("oil", "By the model", "line")]),
        ("Predicted gain", show.per_day, gains),
    ]


def _well_charts(request: WebRequest, name: str, lines: _Lines, since: datetime, until: datetime) -> _Charts:
    units = request.show.units
    tests = [test for test in request.store.well_tests.read(since, well=name) if test.time <= until]

    def tested(figure: str, accepted: bool) -> TrendSeries:
        chosen = {
            int(test.time.timestamp()): getattr(test, figure) for test in tests if test.accepted == accepted
        }
        return TrendSeries(
            name=f"{'test' if accepted else 'rejected_test'}_{figure}",
            label="Well test" if accepted else "Rejected test",
            style="dots" if accepted else "rings",
            times=list(chosen),
            values=list(chosen.values()),
        )

    first_cycle_s = next(iter(lines.stored.times_s), int(until.timestamp()))
    earlier = archived(request, name, int(since.timestamp()), first_cycle_s, lines.stored.period_s)

    def read(role: str, label: str, style: Style) -> TrendSeries:
        series = lines.series(role, label, style)
        if role not in earlier:
            return series
        before = _Lines(earlier[role], _LONGEST_SAMPLING_INTERVAL).series(role, label, style)
        return series.model_copy(
            update={"times": before.times + series.times, "values": before.values + series.values}
        )

    gas = [
        read("setpoint", "Setpoint", "steps"),
        read("measured", "Measured", "line"),
        lines.series("advised", "Advised", "dashes"),
        tested("lift_gas", True),
    ]
    oil = [lines.series("oil", "By the model", "line"), tested("oil", True), tested("oil", False)]
    downhole, *surface = (
        read(f"{place}_pressure", place.capitalize(), "line") for place in ("downhole", "casing", "wellhead")
    )
    return [
        ("Lift gas", units.gas, gas),
        ("Oil", units.liquid, oil),
        # On an axis of its own, since a step moves it by a bar or so.
        ("Pressure downhole", units.unit(Quantity.PRESSURE), [downhole]),
        ("Pressure at the surface", units.unit(Quantity.PRESSURE), surface),
    ]
