"""A well's pressure-depth diagram. Depth runs down the page; gas can enter until the lines cross."""

from collections.abc import Sequence
from dataclasses import asdict, replace

from advisor.field.valves import Diagnosis, ValveState
from advisor.web.chart import Axis, Chart, ChartSeries, Shape, lay_out
from advisor.web.display import Display, amount


class _DepthAxis(Axis):
    """Depths are laid out as heights below 0, and labelled without their sign."""

    @property
    def ticks(self) -> list[tuple[float, str]]:
        return [(px, label.lstrip("−")) for px, label in super().ticks]


def pressure_depth(diagnosis: Diagnosis | None, show: Display) -> Chart | None:
    if diagnosis is None or diagnosis.profile is None:
        return None
    profile, units = diagnosis.profile, show.units

    def marks(label: str, shape: Shape, pressures: Sequence[tuple[ValveState, float | None]]) -> ChartSeries:
        known = [(valve, pressure) for valve, pressure in pressures if pressure is not None]
        notes = [
            f"{label}: {amount(at)} {units.pressure}, at {amount(valve.depth)} {units.length}"
            for valve, at in known
        ]
        return ChartSeries(label, shape, [(at, -valve.vertical_depth) for valve, at in known], notes=notes)

    valves, foot = profile.valves, -profile.reservoir_depth
    tubing = [(profile.wellhead_pressure, 0.0), *((v.tubing_pressure, -v.vertical_depth) for v in valves)]
    annulus = [(profile.casing_pressure, 0.0), *((v.annulus_pressure, -v.vertical_depth) for v in valves)]
    if foot < tubing[-1][1]:
        tubing.append((profile.bottomhole_pressure, foot))
    entering = [(v, v.tubing_pressure) for v in valves if v.throughput > 0]
    series = [
        ChartSeries("Tubing, computed", "line", tubing),
        ChartSeries("Annulus", "line", annulus, "dashed"),
        marks("Valve", "dot", [(v, v.tubing_pressure) for v in valves]),
        marks("Gas can enter", "ring", entering),
        marks("Valve opens", "diamond", [(v, v.opening_pressure) for v in valves]),
        ChartSeries("Reservoir", "cross", [(profile.reservoir_pressure, foot)]),
    ]
    titles = f"Pressure, {units.pressure}", f"True vertical depth, {units.length}"
    chart = lay_out("Pressure against depth", *titles, series)
    return chart and replace(chart, y=_DepthAxis(**asdict(chart.y)))
