"""What the other wells on a manifold did to this one.

Their lift gas, as a share u of the manifold's usual total, moves a gauge by c u once the well has settled.
c is fitted with the steps. Where the neighbours only ever moved together with the well, the record cannot
tell c, and its prior widens the steps' errors. A wellhead pressure narrows that prior, since it shows

    p_wh = a log(own lift gas) + b (u + own share) + drift,    c = k b

where k is the gauge's change for a change in wellhead pressure. A jump that this leaves unexplained is a move
of the choke, or a change of route.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.signal import lfilter

from advisor.field.gauge_steps import Gauge
from advisor.field.value import Array, Mask
from advisor.gauges.gas_changes import GasHistory
from advisor.gauges.jumps import find_jumps
from advisor.gauges.least_squares import GaugeFit, GaugeRegression
from advisor.gauges.measurement import measurement
from advisor.gauges.record import HOUR, WellRecord
from advisor.gauges.series import crossing, known_rows, prolonged, without_spikes
from advisor.gauges.upsets import AFTER_DISTURBANCE, Upset

# Priors, as (mean, standard deviation). Friction in the lines makes some tenths of a wellhead's pressure,
# and lift gas is a part of what flows in them: a and b as shares of that pressure.
_OWN_EFFECT = (0.05, 0.15)
_MANIFOLD_EFFECT = (0.1, 0.2)
# k. A lighter column passes on less than all of a change, a compressed one more.
_DOWNHOLE_PER_WELLHEAD = (1.0, 0.5)
# For a rate, as a share of it for a like share of the wellhead's pressure.
_RATE_PER_WELLHEAD = (-0.3, 0.3)
# The standard deviation of c, as a share of the gauge's level, where there is no wellhead pressure.
_BLIND_DOWNHOLE_EFFECT = 0.03
_BLIND_RATE_EFFECT = 0.1
# As shares of the wellhead's pressure.
_SMALLEST_CHOKE_JUMP = 0.04
_LEAST_NOISE = 1e-3
_FEWEST_ROWS = 24


@dataclass(frozen=True)
class Wellhead:
    level: float
    # b, and its standard error.
    manifold_effect: float
    error: float
    jumps: Upset


@dataclass(frozen=True)
class BackPressure:
    # u in each row.
    neighbours: Array
    wellhead: Wellhead | None

    def prior(self, gauge: Gauge, level: float) -> tuple[float, float]:
        """The mean and standard deviation of c."""
        is_pressure = gauge == "downhole_pressure"
        if (wellhead := self.wellhead) is None:
            return 0.0, level * (_BLIND_DOWNHOLE_EFFECT if is_pressure else _BLIND_RATE_EFFECT)
        scale = 1.0 if is_pressure else level / wellhead.level
        k, k_sd = (scale * one for one in (_DOWNHOLE_PER_WELLHEAD if is_pressure else _RATE_PER_WELLHEAD))
        b = wellhead.manifold_effect
        return k * b, float(np.hypot(k_sd * b, np.hypot(k, k_sd) * wellhead.error))


def lagged(series: Array, settling_time: float) -> Array:
    """Its change since the first row, through a first-order lag."""
    kept = np.exp(-1 / settling_time)
    return np.asarray(lfilter([1 - kept], [1, -kept], series - series[0]))


def back_pressure(record: WellRecord, gas: GasHistory, manifold_gas: Array, upset: Mask) -> BackPressure:
    """`manifold_gas` is the total of all the manifold's wells, with this one."""
    wellhead = _wellhead(record, gas, manifold_gas / _usual(manifold_gas), upset)
    return replace(blind_back_pressure(gas, manifold_gas), wellhead=wellhead)


def blind_back_pressure(gas: GasHistory, manifold_gas: Array) -> BackPressure:
    """Without the help of a wellhead pressure, which takes a fit."""
    return BackPressure((manifold_gas - gas.rates) / _usual(manifold_gas), None)


def _usual(manifold_gas: Array) -> float:
    return max(float(np.median(manifold_gas)), float(manifold_gas.max()) / 2, 1e-9)


def _wellhead(record: WellRecord, gas: GasHistory, total: Array, upset: Mask) -> Wellhead | None:
    if not len(known_rows(record["wellhead_pressure"])):
        return None
    # A wellhead at a controlled separator may rightly stay still through a step.
    reading = measurement(record, "wellhead_pressure", ())
    upset = upset | reading.stuck
    pressures = np.where(upset | (reading.values <= 0), np.nan, reading.values)
    if len(known_rows(pressures)) < _FEWEST_ROWS or np.nanmin(pressures) == np.nanmax(pressures):
        return None
    level = float(np.nanmedian(pressures))
    least_noise = max(_LEAST_NOISE * level, reading.resolution / 2)
    pressures = without_spikes(pressures, least_noise)
    own, moving = np.zeros(record.length), np.zeros(record.length, bool)
    for change in gas.changes:
        own[change.end :] += change.size
        moving[change.start + 1 : change.end + 1] = True
    rows = known_rows(np.where(moving, np.nan, pressures))
    if len(rows) < _FEWEST_ROWS:
        return None
    known = crossing(rows, upset)

    def columns(settling_time: float) -> Array:
        trend = rows / record.length
        return np.column_stack((lagged(total, settling_time)[rows], lagged(own, settling_time)[rows], trend))

    means, sds = level * np.array([_MANIFOLD_EFFECT, _OWN_EFFECT, (0.0, 1.0)]).T
    jumps = known
    # A jump spoils the first fit, which then shows small false jumps at the steps. So look again.
    for _ in range(3):
        fit = GaugeRegression(rows, pressures[rows], jumps, columns, (means, sds), least_noise).fit()
        earlier = jumps
        jumps = find_jumps(rows, fit.residuals, known, _SMALLEST_CHOKE_JUMP * level, least_noise)
        if np.array_equal(jumps, earlier):
            break
    jumped = np.zeros(record.length, bool)
    jumped[rows[1:][jumps & ~known]] = True
    reason = "the wellhead pressure jumped, as when a choke is moved"
    moves = Upset(reason, prolonged(jumped, AFTER_DISTURBANCE, HOUR))
    return Wellhead(level, *_manifold_effect(fit), moves)


def _manifold_effect(fit: GaugeFit) -> tuple[float, float]:
    """a and b have one sign. So b lies between 0 and their sum, which is known even where neither is."""
    b, error = float(fit.coefficients[0]), float(np.sqrt(fit.covariance[0, 0]))
    total, margin = fit.coefficients[:2].sum(), 2 * np.sqrt(max(fit.covariance[:2, :2].sum(), 0.0))
    lowest, highest = (
        max(min(total - margin, 0.0), b - 4 * error),
        min(max(total + margin, 0.0), b + 4 * error),
    )
    if lowest >= highest:
        return b, error
    grid = np.linspace(lowest, highest, 50)
    weights = np.exp(-(((grid - b) / error) ** 2) / 2)
    mean = np.average(grid, weights=weights)
    return float(mean), float(np.sqrt(np.average((grid - mean) ** 2, weights=weights)))
