"""Lays a chart out in pixels. The template chart.html draws it as SVG, and the stylesheet colours it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

WIDTH, HEIGHT = 640, 340
LEFT, RIGHT, TOP, BOTTOM = 72, 606, 28, 292

Point = tuple[float, float]
Shape = Literal["line", "area", "dot", "cross", "ring", "diamond", "upright"]


@dataclass(frozen=True)
class ChartSeries:
    """Series differ in shape, so that none depends on its colour. An upright uses only each point's x."""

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
