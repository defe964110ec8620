"""Times at which a gauge says nothing of lift gas: the well was upset, or the gauge was at fault."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import maximum_filter1d, median_filter, minimum_filter1d

from advisor.field.gauge_steps import Gauge
from advisor.field.units import Quantity, UnitSystem
from advisor.field.value import Array
from advisor.gauges.gas_changes import GasHistory
from advisor.gauges.record import (
    HOUR,
    SWINGING_ROLES,
    Mask,
    WellRecord,
    held_forward,
    known_rows,
    range_of,
)

# How long a well takes to flow as before.
_AFTER_SHUT_IN = 12 * HOUR
AFTER_DISTURBANCE = 4 * HOUR
# Swings are ranges over so many rows. They count when they last half the longer span, as no step's does.
_SWING_ROWS = 4
_SLUGGING_ROWS = 13
# A choke's position wavers by less than this share of its usual opening.
_SMALLEST_CHOKE_MOVE = 0.02
# No flowing well has a pressure outside these.
_PRESSURE_RANGE_BARA = (2.0, 1500.0)
_NO_FLOW_SHARE = 0.02
# One value for so long is a stuck gauge, if it outlasts a step or if the gauge is otherwise never still.
_STUCK_ROWS = 6 * HOUR
_LIVELY_ROWS = 100


@dataclass(frozen=True)
class Upset:
    """The marked rows are not fitted, and the gauge may come back from them at another level."""

    reason: str
    rows: Mask


@dataclass(frozen=True)
class SwingLimits:
    """A well is slugging when a pressure, or its lift gas, keeps swinging by this much of its level."""

    pressure_pct: float
    gas_pct: float


def prolonged(marked: Mask, after: int, before: int = 0) -> Mask:
    counts = np.concatenate(([0], np.cumsum(marked)))
    rows = np.arange(len(marked))
    return np.asarray(
        counts[np.minimum(rows + before + 1, len(marked))] > counts[np.maximum(rows - after, 0)]
    )


def well_upsets(record: WellRecord, gas: GasHistory, limits: SwingLimits) -> list[Upset]:
    return [
        Upset("the well was shut in", prolonged(record["shut_in"] > 0, _AFTER_SHUT_IN)),
        Upset("the well was shut in or had no lift gas", prolonged(gas.stopped, _AFTER_SHUT_IN, 1)),
        Upset("the well was on test", prolonged(record["on_test"] > 0, AFTER_DISTURBANCE)),
        Upset("the choke was moved", prolonged(_choke_moves(record["choke"]), AFTER_DISTURBANCE)),
        Upset("the well was slugging", _slugging(record, limits)),
        Upset("the lift gas is not known", gas.unknown),
    ]


def _choke_moves(opening: Array) -> Mask:
    moves, rows = np.zeros(len(opening), bool), known_rows(opening)
    if len(rows):
        moves[rows[1:]] = np.abs(np.diff(opening[rows])) > _SMALLEST_CHOKE_MOVE * np.median(
            abs(opening[rows])
        )
    return moves


def _slugging(record: WellRecord, limits: SwingLimits) -> Mask:
    slugging = np.zeros(record.length, bool)
    for role in SWINGING_ROLES:
        rows = known_rows(record[role])
        if len(rows) < _SLUGGING_ROWS:
            continue
        means, ranges = record[role][rows], np.nan_to_num(record[range_of(role)][rows])
        swings = maximum_filter1d(means, _SWING_ROWS) - minimum_filter1d(means, _SWING_ROWS)
        limit = (limits.gas_pct if role == "measured" else limits.pressure_pct) / 100
        level = np.maximum(np.abs(median_filter(means, _SLUGGING_ROWS)), np.abs(np.median(means)))
        verdicts = np.full(record.length, np.nan)
        verdicts[rows] = median_filter(np.maximum(swings, ranges), _SLUGGING_ROWS) > limit * level
        slugging |= held_forward(verdicts) > 0
    return slugging


def impossible_pressures(pressures: Array, units: UnitSystem) -> Mask:
    bara = pressures * units.factor_to(UnitSystem.METRIC, Quantity.PRESSURE)
    return (bara < _PRESSURE_RANGE_BARA[0]) | (bara > _PRESSURE_RANGE_BARA[1])


def gauge_faults(gauge: Gauge, record: WellRecord, gas: GasHistory, units: UnitSystem) -> list[Upset]:
    values = record[gauge]
    stuck = Upset("the gauge is stuck at one value", _stuck(values, gas))
    if gauge != "downhole_pressure":
        no_flow = values <= _NO_FLOW_SHARE * max(float(np.nanmedian(values)), 0.0)
        return [Upset("the meter shows no flow", _lasting(no_flow, values, _AFTER_SHUT_IN)), stuck]
    impossible = _lasting(impossible_pressures(values, units), values, 0)
    return [Upset("the gauge reads an impossible pressure; check its unit", impossible), stuck]


def _lasting(marked: Mask, values: Array, after: int) -> Mask:
    """Without the odd row, which is only a spike."""
    rows = known_rows(values)
    verdicts = np.full(len(values), np.nan)
    verdicts[rows] = median_filter(marked[rows].astype(float), 5, mode="mirror")
    return prolonged(held_forward(verdicts) > 0, after)


def _stuck(values: Array, gas: GasHistory) -> Mask:
    stuck, rows = np.zeros(len(values), bool), known_rows(values)
    same = np.diff(values[rows]) == 0
    lively = np.diff(np.flatnonzero(np.concatenate(([True], same, [True])))).max() > _LIVELY_ROWS
    edges = np.flatnonzero(np.diff(same, prepend=False, append=False)).reshape(-1, 2)
    for first, last in rows[edges[edges[:, 1] - edges[:, 0] >= 3]]:
        if last - first >= _STUCK_ROWS and (
            lively or any(first <= one.start and one.end + _STUCK_ROWS <= last for one in gas.changes)
        ):
            stuck[first : last + 1] = True
    return stuck
