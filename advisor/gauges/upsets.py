"""Times at which a gauge says nothing of lift gas: the well was upset, or the gauge was at fault."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import maximum_filter1d, median_filter, minimum_filter1d, uniform_filter1d

from advisor.field.gauge_steps import Gauge
from advisor.field.units import Quantity, UnitSystem, format_amount
from advisor.field.value import Array, Mask
from advisor.field.wells import Well
from advisor.gauges.gas_changes import GasHistory
from advisor.gauges.measurement import Measurement
from advisor.gauges.record import HOUR, SWINGING_ROLES, WellRecord, range_of
from advisor.gauges.series import held_forward, known_rows, lasting, prolonged

# How long a well takes to flow as before.
_AFTER_SHUT_IN = 12 * HOUR
AFTER_DISTURBANCE = 4 * HOUR
# Swings are measured over so many rows. They count when they last half the longer span, as no shut-in's do.
_SWING_ROWS = 8
_SLUGGING_ROWS = 25
# A choke's position wavers by less than this share of its usual opening.
_SMALLEST_CHOKE_MOVE = 0.02
# No flowing well has a pressure outside these.
_PRESSURE_RANGE_BARA = (2.0, 1500.0)
# A gauge may sit far above the inflow, and the reservoir's pressure is only an estimate.
_SHARES_OF_RESERVOIR_PRESSURE = (0.12, 1.25)
_NO_FLOW_SHARE = 0.02


@dataclass(frozen=True)
class Upset:
    """The marked rows are not fitted, and the gauge may come back from them at another level."""

    reason: str
    rows: Mask
    # If it is the gauge that is at fault: what to say of it, worded to follow its name.
    finding: str | None = None


@dataclass(frozen=True)
class SwingLimits:
    """A well is slugging when a pressure, or its lift gas, keeps swinging by this much of its level."""

    pressure_pct: float
    gas_pct: float


def any_upset(upsets: Collection[Upset]) -> Mask:
    return np.asarray(np.any([upset.rows for upset in upsets], axis=0))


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
        spans = maximum_filter1d(means, _SWING_ROWS) - minimum_filter1d(means, _SWING_ROWS)
        # A ramp has a range too, but it only rises or only falls.
        moves = np.diff(means, prepend=means[0])
        rises, falls = (uniform_filter1d(np.maximum(one, 0), _SWING_ROWS) for one in (moves, -moves))
        swings = np.minimum(spans, _SWING_ROWS * np.minimum(rises, falls))
        limit = (limits.gas_pct if role == "measured" else limits.pressure_pct) / 100
        level = np.maximum(np.abs(median_filter(means, _SLUGGING_ROWS)), np.abs(np.median(means)))
        verdicts = np.full(record.length, np.nan)
        verdicts[rows] = median_filter(np.maximum(swings, ranges), _SLUGGING_ROWS) > limit * level
        slugging |= held_forward(verdicts) > 0
    return slugging


def reading_upsets(
    gauge: Gauge, reading: Measurement, record: WellRecord, well: Well, units: UnitSystem
) -> list[Upset]:
    values = reading.values
    stuck = Upset("the gauge is stuck at one value", reading.stuck, "is stuck at one value")
    if gauge != "downhole_pressure":
        no_flow = lasting(values <= _NO_FLOW_SHARE * max(float(np.nanmedian(values)), 0.0), values)
        return [Upset("the meter shows no flow", prolonged(no_flow, _AFTER_SHUT_IN), "shows no flow"), stuck]

    def impossible(marked: Mask, why: str) -> Upset:
        marked = lasting(marked, values)
        shown = values[marked & np.isfinite(values)]
        amount = format_amount(float(np.median(shown)) if len(shown) else 0.0)
        reason = "the gauge reads an impossible pressure; check its unit"
        return Upset(reason, marked, f"reads {amount} {units.pressure}, {why}; check the tag and its unit")

    def outside(limits: tuple[float, float], scale: float) -> Mask:
        return (values < limits[0] * scale) | (values > limits[1] * scale)

    per_bar = UnitSystem.METRIC.factor_to(units, Quantity.PRESSURE)
    upsets = [impossible(outside(_PRESSURE_RANGE_BARA, per_bar), "which no flowing well has")]
    if well.completion:
        reservoir = well.completion.reservoir_pressure
        why = f"which does not fit a reservoir_pressure of {format_amount(reservoir)}"
        upsets.append(impossible(outside(_SHARES_OF_RESERVOIR_PRESSURE, reservoir), why))
    below_wellhead = values < held_forward(record["wellhead_pressure"])
    return [*upsets, impossible(below_wellhead, "less than the wellhead gauge, so one is wrong"), stuck]
