"""The console's charts."""

from collections.abc import Sequence

import numpy as np

from advisor.field.gauge_steps import GaugeStep
from advisor.field.recommendation import Action, Recommendation, WellAdvice
from advisor.field.well_model import WellModel
from advisor.field.well_tests import WellTest
from advisor.web.chart import Bar, BarChart, Chart, ChartSeries, Point, Shape, lay_out, lay_out_bars
from advisor.web.display import Display, amount, signed, step_residuals


def well_curve(
    model: WellModel | None,
    tests: Sequence[WellTest],
    advice: WellAdvice | None,
    show: Display,
    steps: Sequence[GaugeStep] = (),
) -> Chart | None:
    series = _fitted_curve(model)
    accepted = [test for test in tests if test.accepted]
    rejected = [test for test in tests if not test.accepted]
    # A test with a slipped decimal must not flatten the curve.
    series.append(_tests("Rejected test", "cross", rejected, show, sets_range=not (series or accepted)))
    series.append(_tests("Accepted test", "dot", accepted, show, sets_range=True))
    series.append(_steps(model, steps, show))
    if advice:
        series.append(_operating_point("Current", "ring", advice.current, advice.current_oil, show))
    if advice and advice.moves:
        series.append(
            _operating_point("Advised", "diamond", advice.recommended, advice.recommended_oil, show)
        )
    return lay_out("Oil against lift gas", f"Lift gas, {show.units.gas}", f"Oil, {show.units.liquid}", series)


def _fitted_curve(model: WellModel | None) -> list[ChartSeries]:
    if model is None or model.band is None:
        return []
    band = model.band
    curve = ChartSeries("Model", "line", list(zip(band.lift_gas, band.oil, strict=True)))
    if band.oil_low == band.oil_high:
        return [curve]
    upper = list(zip(band.lift_gas, band.oil_high, strict=True))
    lower = list(zip(band.lift_gas, band.oil_low, strict=True))
    return [ChartSeries("80% band", "area", upper + lower[::-1]), curve]


def _tests(
    label: str, shape: Shape, tests: Sequence[WellTest], show: Display, sets_range: bool
) -> ChartSeries:
    notes = [
        f"{show.time(test.time)}: {amount(test.oil)} {show.units.liquid} at {show.gas(test.lift_gas)}"
        + (f". {test.reason}" if test.reason else "")
        for test in tests
    ]
    return ChartSeries(
        label, shape, [(test.lift_gas, test.oil) for test in tests], notes=notes, sets_range=sets_range
    )


def _steps(model: WellModel | None, steps: Sequence[GaugeStep], show: Display) -> ChartSeries:
    """A gauge tells only a change in oil, so each step is drawn with its middle on the model's curve."""
    residuals, ends, notes = step_residuals(model), list[Point](), []
    for step in steps:
        if model and model.band and (residual := residuals.get((step.time, step.gauge))):
            rates, change = (step.lift_gas_before, step.lift_gas_after), residual.measured_oil_change
            middle = float(np.interp(rates, model.band.lift_gas, model.band.oil).mean())
            ends += [(rates[0], middle - change / 2), (rates[1], middle + change / 2)]
            notes.append(
                f"{show.time(step.time)}: {signed(amount(change))} ± {amount(residual.standard_error)}"
                f" {show.units.liquid} from {amount(rates[0])} to {show.gas(rates[1])}"
            )
    return ChartSeries("Step, by a gauge", "segment", ends, notes=notes, sets_range=False)


def _operating_point(label: str, shape: Shape, rate: float, oil: float | None, show: Display) -> ChartSeries:
    style = "advised" if shape == "diamond" else ""
    return ChartSeries(
        f"{label}, {show.gas(rate)}", "upright" if oil is None else shape, [(rate, oil or 0.0)], style
    )


def marginal_values(advice: Recommendation, show: Display) -> BarChart | None:
    """At the best allocation, every free well that no other limit holds back is on the line."""
    price = advice.lift_gas.shadow_price if advice.lift_gas else 0.0
    bars = [
        Bar(
            well.name,
            earns,
            "held" if well.action is Action.HOLD else "above" if earns > price else "below",
            f"{well.name}: {amount(earns)} {show.per_gas} at {show.gas(well.current)}. {well.reason}",
        )
        for well in advice.wells
        if (earns := well.current_marginal_value) is not None
    ]
    if not bars:
        return None
    return lay_out_bars(
        "What more gas earns in each well, at its present rate",
        show.per_gas,
        sorted(bars, key=lambda bar: -bar.value),
        price,
        f"The field's price of gas, {amount(price)} {show.per_gas}",
        {
            "above": "Above it: more gas pays here",
            "below": "Below it: its gas earns more elsewhere",
            "held": "Held",
        },
    )


def convergence(advice: Recommendation, show: Display) -> Chart | None:
    gains = [(float(spent), value - advice.value.current) for spent, value in advice.convergence]
    steps = gains[:1]
    for spent, gain in gains[1:]:
        if gain != steps[-1][1]:
            steps += [(spent, steps[-1][1]), (spent, gain)]
    if not steps:
        return None
    steps.append((max(gains[-1][0], float(advice.simulations)), steps[-1][1]))
    series = [
        ChartSeries("Best gain so far", "line", steps),
        ChartSeries("Improvement", "dot", steps[:-1:2][:200]),
    ]
    return lay_out("Convergence", "Simulations", f"Gain, {show.per_day}", series, whole_x=True)


def value_against_gas(advice: Recommendation, show: Display) -> Chart | None:
    levels = advice.supply_plan.levels if advice.supply_plan else ()
    points = [(level.lift_gas, level.value) for level in levels]
    notes = [f"{show.money(value)} with {show.gas(gas)}" for gas, value in points]
    in_use = sum(well.current for well in advice.wells)
    series = [
        ChartSeries("Best value", "line", points),
        ChartSeries("Level in the table", "dot", points, notes=notes),
        ChartSeries(f"In use, {show.gas(in_use)}", "upright", [(in_use, 0.0)]),
    ]
    return lay_out(
        "Value against available gas",
        f"Lift gas available, {show.units.gas}",
        f"Value, {show.per_day}",
        series,
    )
