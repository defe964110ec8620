"""The oil that a move added, as the well's gauges saw it. No fitted curve enters.

    downhole gauge   Δ oil = -J Δp / (1 + water per oil)      J is the slope of the well's inflow
    live meter       Δ oil = oil · change / level

So the measurement is free of the model that gave the advice, and of the decline that blurs later tests.
"""

from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime, timedelta
from math import log

import numpy as np

from advisor.advise.applied_moves import AppliedMoves, ExtraOil
from advisor.field.gauge_steps import GaugeStep
from advisor.field.wells import Well
from advisor.model.from_gauges import COMMON_ERRORS, STEP_ERROR, inflow_slope

# A step is the move's own if it comes this near in time, since a setpoint may be keyed in before it is
# approved and a slow valve ends the step late. Its size may be off by a share, and by the meter's noise.
_SAME_TIME = timedelta(hours=4)
_SAME_SIZE, _METER_NOISE = 0.25, 0.01


def near_in_time(steps: Sequence[GaugeStep], began: datetime, ended: datetime) -> list[GaugeStep]:
    """The usable steps that may be those of moves made in that span."""
    first, last = began - _SAME_TIME, ended + _SAME_TIME
    return [step for step in steps if first <= step.time <= last and step.left_out is None]


def extra_oil_by_gauges(moves: AppliedMoves, steps: Sequence[GaugeStep]) -> ExtraOil:
    """`steps` are those near in time."""
    by_place, extra = defaultdict(list), ExtraOil.unknown(len(moves.places))
    for step in steps:
        if step.well in moves.places:
            by_place[moves.places[step.well]].append(step)
    for place, near in by_place.items():
        own = _of_this_size(near, moves.before[place], moves.after[place])
        if found := _as_oil(moves.wells[place], own, moves.old_oil[place], moves.curves.per_oil[place, 2]):
            extra.oil[place], extra.variance[place] = found
    return extra


def _of_this_size(steps: Sequence[GaugeStep], before: float, after: float) -> list[GaugeStep]:
    """Of one well's steps: for each gauge, the one in which it saw this move."""
    if before == after or min(before, after) <= 0:
        return []
    size = log(after / before)
    own = [
        step
        for step in steps
        if abs(log(step.lift_gas_after / step.lift_gas_before) - size)
        <= _SAME_SIZE * abs(size) + _METER_NOISE
    ]
    return list({step.gauge: step for step in own}.values())


def _as_oil(
    well: Well, steps: Sequence[GaugeStep], oil: float, water_per_oil: float
) -> tuple[float, float] | None:
    """The change and its variance. `oil` is the well's before the move. None if no gauge has a scale."""
    changes, variances = [], []
    for step in steps:
        if step.gauge != "downhole_pressure":
            scale = oil / step.level if step.level > 0 else 0.0
        elif well.completion:
            scale = -inflow_slope(well.completion, oil * (1 + water_per_oil)) / (1 + water_per_oil)
        else:
            continue
        if scale:
            relative = np.hypot(COMMON_ERRORS[step.gauge], STEP_ERROR)
            changes.append(scale * step.change)
            variances.append((scale * np.hypot(step.standard_error, relative * step.change)) ** 2)
    if not changes:
        return None
    weights = 1 / np.array(variances)
    return float(np.average(changes, weights=weights)), float(1 / weights.sum())
