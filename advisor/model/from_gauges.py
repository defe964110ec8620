"""Steps of lift gas as measurements: each shows the change in log oil between two rates.

    downhole gauge   Δ log oil = -J Δp / liquid      from the inflow, liquid = J (p_r - p_wf)
    live meter       Δ log oil = log(1 + change / level)

A gauge's offset and depth cancel in Δp. The error of J, or a meter's bias, is common to all of a gauge's
steps.
"""

from collections.abc import Sequence
from datetime import datetime

import numpy as np

from advisor.field.completion import Completion
from advisor.field.gauge_steps import Gauge, GaugeStep
from advisor.field.units import Quantity, UnitSystem
from advisor.field.value import Array
from advisor.model.evidence import WellEvidence, years_before
from advisor.model.measurements import Measurements
from advisor.settings.root import WellSettings
from advisor.simulate.network.inflow import flowing_pressure

# Older steps add little to these, and cost time.
MOST_STEPS = 24
COMMON_ERRORS: dict[Gauge, float] = {"downhole_pressure": 0.2, "oil_rate": 0.05, "liquid_rate": 0.05}
# Of a step's own change: what the metering of its rates and its settling leave.
STEP_ERROR = 0.05
# A step that something else disturbed is off by this many standard errors plus its own size, at these odds.
_OUTLIER_ERRORS, _OUTLIER_ODDS = 5.0, 0.05
# Before any step, a downhole gauge is taken to show one to this many bar, and a live meter to this share.
_USUAL_ERROR_BAR, _USUAL_METER_ERROR = 0.15, 0.01


def can_be_scaled(well: WellSettings, step: GaugeStep) -> bool:
    """A pressure needs a productivity index, and a meter a flow."""
    if step.gauge == "downhole_pressure":
        return well.completion is not None
    return min(step.level, step.level + step.change) > 0


def inflow_slope(completion: Completion, liquid: float) -> float:
    """J at this rate. Vogel's curve is flatter; with no bubble point given, it starts at the reservoir's."""
    reservoir, productivity = completion.reservoir_pressure, completion.productivity_index
    if completion.inflow != "vogel":
        return productivity
    knee = min(completion.bubble_point or reservoir, reservoir)
    flowing = float(flowing_pressure(*np.array([liquid, reservoir, knee, productivity])))
    return productivity * min((0.2 + 1.6 * flowing / knee) / 1.8, 1.0)


def from_gauges(known: WellEvidence, as_of: datetime, oil: float) -> Measurements:
    """`oil` is the well's at its usual rate."""
    steps, count = known.steps, len(known.steps)
    changes, errors = _log_changes(known, steps, oil)
    errors = np.hypot(errors, STEP_ERROR * changes) + 1e-5
    gauges = np.array([step.gauge for step in steps])
    common = changes * [COMMON_ERRORS[step.gauge] for step in steps]
    return Measurements(
        rates=np.array([(step.lift_gas_before, step.lift_gas_after) for step in steps]).ravel(),
        age_years=np.repeat([years_before(as_of, step.time) for step in steps], 2),
        operator=np.kron(np.eye(count), [[-1.0, 1.0]]).astype(float),
        values=changes,
        # Not 0, which the regression would divide by.
        noise_scale=errors / 10,
        covariance=np.diag(errors**2) + np.outer(common, common) * (gauges[:, None] == gauges),
        effects=np.diag(_OUTLIER_ERRORS * errors + np.abs(changes)),
        log_odds=np.full(count, np.log(_OUTLIER_ODDS)),
        event_rows=np.arange(count),
    )


def step_error(known: WellEvidence, oil: float) -> float | None:
    """The standard error in oil of the next step's change. None if no gauge of the well would show it."""
    well, tags = known.well, known.well.tags
    if known.steps:
        return oil * float(np.median(_log_changes(known, known.steps, oil)[1]))
    if tags and (tags.oil_rate or tags.liquid_rate):
        return oil * _USUAL_METER_ERROR
    if tags and tags.downhole_pressure and well.completion:
        pressure = _USUAL_ERROR_BAR * UnitSystem.METRIC.factor_to(
            known.settings.field.units, Quantity.PRESSURE
        )
        return well.completion.productivity_index * pressure / (1 + known.per_oil[1])
    return None


def _log_changes(known: WellEvidence, steps: Sequence[GaugeStep], oil: float) -> tuple[Array, Array]:
    completion = known.well.completion
    liquid = oil * (1 + known.per_oil[1])
    drawdown = liquid / inflow_slope(completion, liquid) if completion else np.inf
    figures = [
        (-step.change / drawdown, step.standard_error / drawdown)
        if step.gauge == "downhole_pressure"
        else (np.log1p(step.change / step.level), step.standard_error / step.level)
        for step in steps
    ]
    changes, errors = np.array(figures).reshape(-1, 2).T
    return changes, errors
