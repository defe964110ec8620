"""Lays a chart out in pixels. The template chart.html draws it as SVG, and the stylesheet colours it.

uPlot draws the trends, but these charts also go into reports, which print and hold no script.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

WIDTH, HEIGHT = 640, 340
LEFT, RIGHT, TOP, BOTTOM = 72, 606, 28, 292
BARS_WIDTH, BARS_BOTTOM = 1280, 170
_WIDEST_BAR_PX, _LETTER_PX = 56, 7

Point = tuple[float, float]
Shape = Literal["line", "area", "segment", "dot", "cross", "ring", "diamond", "upright"]


@dataclass(frozen=True)
class ChartSeries:
    """Series differ in shape, so that none depends on its colour.

    An upright uses only each point's x. A segment joins two points in turn, and has one note.
    """

    label: str
    shape: Shape
    points: Sequence[Point]
    style: str = ""
    # What hovering over each point tells.
    notes: Sequence[str] = ()
    # False keeps it from stretching the axes: its points beyond them are drawn at the edge.
    sets_range: bool = True


@dataclass(frozen=True)
class Axis:
    title: str
    low: float
    high: float
    step: float
    start_px: int
    end_px: int

    def px(self, value: float) -> float:
        share = min(max((value - self.low) / (self.high - self.low), 0.0), 1.0)
        return round(self.start_px + share * (self.end_px - self.start_px), 1)

    @property
    def ticks(self) -> list[tuple[float, str]]:
        decimals = max(0, -math.floor(math.log10(self.step)))
        values = [
            self.low + index * self.step for index in range(round((self.high - self.low) / self.step) + 1)
        ]
        return [(self.px(v), f"{round(v, decimals) + 0.0:,.{decimals}f}".replace("-", "−")) for v in values]


@dataclass(frozen=True)
class Chart:
    title: str
    x: Axis
    y: Axis
    series: tuple[ChartSeries, ...]
    width: int = WIDTH
    height: int = HEIGHT

    def is_off_scale(self, point: Point) -> bool:
        return not (self.x.low <= point[0] <= self.x.high and self.y.low <= point[1] <= self.y.high)

    def pixels(self, series: ChartSeries) -> list[Point]:
        return [(self.x.px(x), self.y.px(y)) for x, y in series.points]


@dataclass(frozen=True)
class Bar:
    name: str
    value: float
    style: str
    # What hovering over it tells.
    note: str


@dataclass(frozen=True)
class BarChart:
    title: str
    y: Axis
    bars: Sequence[Bar]
    base: float
    base_label: str
    # The meaning of each style.
    legend: Mapping[str, str]
    width: int = BARS_WIDTH
    left_px: int = LEFT

    @property
    def _pitch_px(self) -> float:
        return (self.width - self.left_px) / len(self.bars)

    @property
    def bar_px(self) -> float:
        return round(min(0.75 * self._pitch_px, _WIDEST_BAR_PX), 2)

    @property
    def names_fit(self) -> bool:
        return self._pitch_px >= 2.5 * _LETTER_PX

    @cached_property
    def names_slant(self) -> bool:
        return (
            self.names_fit and _LETTER_PX * max(len(bar.name[:12]) + 1 for bar in self.bars) > self._pitch_px
        )

    @property
    def height(self) -> int:
        return self.y.start_px + (80 if self.names_slant else 24)

    def rectangle(self, index: int) -> tuple[float, float, float]:
        """Its left, top and height. A bar at the base line is still seen."""
        top, bottom = sorted((self.y.px(self.bars[index].value), self.y.px(self.base)))
        left = self.left_px + (index + 0.5) * self._pitch_px - self.bar_px / 2
        return round(left, 2), top - 1.5, round(bottom - top + 3, 1)


def lay_out_bars(
    title: str, y_title: str, bars: Sequence[Bar], base: float, base_label: str, legend: Mapping[str, str]
) -> BarChart:
    """One bar far above the rest is cut off, so that it does not flatten them."""
    values = sorted(bar.value for bar in bars)
    typical = max(base, values[3 * (len(values) - 1) // 4])
    highest = typical + 3 * max(typical - min(values[0], 0.0), 0.0) or math.inf
    y = _axis(y_title, [0.0, base, *(min(value, highest) for value in values)], BARS_BOTTOM, TOP + 6, False)
    styles = {bar.style for bar in bars}
    return BarChart(title, y, bars, base, base_label, {k: v for k, v in legend.items() if k in styles})


def lay_out(
    title: str, x_title: str, y_title: str, series: Sequence[ChartSeries], whole_x: bool = False
) -> Chart | None:
    """None when there is nothing to draw."""
    drawn = tuple(one for one in series if one.points)
    ranging = [one for one in drawn if one.sets_range]
    ys = [y for one in ranging if one.shape != "upright" for _, y in one.points]
    if not ys:
        return None
    xs = [x for one in ranging for x, _ in one.points]
    return Chart(
        title, _axis(x_title, xs, LEFT, RIGHT, whole_x), _axis(y_title, ys, BOTTOM, TOP, False), drawn
    )


def _axis(title: str, values: Sequence[float], start_px: int, end_px: int, whole: bool) -> Axis:
    low, high = min(values), max(values)
    if high - low <= 1e-9 * max(abs(low), abs(high), 1e-3):
        margin = max(0.05 * abs(high), 1.0)
        low, high = (max(low - margin, 0.0) if low >= 0 else low - margin), high + margin
    rough = (high - low) / 6
    power = 10.0 ** math.floor(math.log10(rough))
    step = next(power * multiple for multiple in (1, 2, 5, 10, 20) if power * multiple >= rough)
    step = max(step, 1.0) if whole else step
    return Axis(title, math.floor(low / step) * step, math.ceil(high / step) * step, step, start_px, end_px)
