"""Each well's curve as a table of points, for the searches that look at the whole range."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from advisor.advise.freedom import Freedom, Ranges
from advisor.advise.situation import Situation
from advisor.advise.trials import Trials
from advisor.calibrate.curve_set import no_oil_below
from advisor.field.curves import TableCurve
from advisor.field.value import Array

# (points, wells) rates to (points, wells, 3) outputs, without a field simulation.
CurveModel = Callable[[Array], Array]
# Two samples this close, as a share of their rate, stand on either side of a jump in the flows.
CLIFF_WIDTH = 1e-7
_SWEEP_POINTS = 7
_MOST_SWEEP_SIMULATIONS = 120


@dataclass(frozen=True)
class SampledCurve:
    """Rates rise. The first is 0 for a well whose lift can stop; the rest span its range with lift on."""

    rates: Array
    outputs: Array


def _spread(ranges: Ranges, points: int) -> Array:
    """(points, wells) rates, closer together at the low end, where curves bend most."""
    offset = 0.02 * ranges.upper + 1e-9
    grid = np.geomspace(ranges.lower + offset, ranges.upper + offset, points) - offset
    grid[0], grid[-1] = ranges.lower, ranges.upper
    return ranges.clip(grid)


def sample_model(
    situation: Situation, freedom: Freedom, model: CurveModel, points: int, through: Array
) -> list[SampledCurve]:
    """Sample evenly, at the rates in `through`, and at the corners of any table so that it is met exactly."""
    ranges = freedom.allowed
    corners = [
        well.curve.lift_gas if isinstance(well.curve, TableCurve) and len(well.curve.oil) <= 100 else ()
        for well in situation.settings.wells
    ]
    padded = np.zeros((max(map(len, corners)), len(corners)))
    for well, rates in enumerate(corners):
        padded[: len(rates), well] = rates
    kick_offs = _kick_off_rates(situation)
    special = [padded, kick_offs, kick_offs * (1 - CLIFF_WIDTH), through]
    grid = ranges.clip(np.vstack([_spread(ranges, points), *special]))
    if freedom.can_stop.any():
        grid = np.vstack([grid, np.where(freedom.can_stop, 0.0, ranges.lower)])
    return _tabulate(freedom, grid, model(grid))


def _kick_off_rates(situation: Situation) -> Array:
    """A well may jump there from nothing to its full flow."""
    pairs = zip(situation.settings.wells, situation.inputs.calibration.models, strict=True)
    return np.array([m.correction.no_oil_below if m.correction else no_oil_below(w.curve) for w, m in pairs])


def sweep_simulator(situation: Situation, freedom: Freedom, trials: Trials) -> list[SampledCurve] | None:
    """Sample a black box, probing in each simulation as many wells as the gas limits allow."""
    linear = situation.on_lift_gas
    members, ceilings = situation.members[linear], situation.ceilings[linear]
    base = np.where(freedom.can_stop, 0.0, freedom.allowed.lower)
    spare = np.maximum(ceilings - members @ base, 0.0)
    reach = base + np.where(members > 0, spare[:, None], np.inf).min(axis=0)
    lower = freedom.allowed.lower
    grid = _spread(Ranges(lower, freedom.allowed.clip(reach)), _SWEEP_POINTS)
    # Level by level, so that a budget cut short still leaves every well its low rates.
    wanted = [
        (well, rate) for row in grid for well, rate in enumerate(row) if base[well] < rate <= reach[well]
    ]

    probes = [base]
    for well, rate in wanted:
        for probe in probes[1:]:
            room = ceilings - members @ probe
            if probe[well] == base[well] and (members[:, well] * (rate - base[well]) <= room).all():
                break
        else:
            probes.append(probe := base.copy())
        probe[well] = rate

    routing = situation.inputs.routing
    probes = probes[: min(_MOST_SWEEP_SIMULATIONS, trials.left // 2)]
    for first in range(0, len(probes), trials.batch_size):
        if trials.can_go_on:
            trials.run([(probe, routing) for probe in probes[first : first + trials.batch_size]])
    known = trials.under(routing)
    if not known:
        return None
    curves = _tabulate(freedom, np.array([t.rates for t in known]), np.array([t.outputs for t in known]))
    return curves if all(len(curve.rates) for curve in curves) else None


def _tabulate(freedom: Freedom, grid: Array, outputs: Array) -> list[SampledCurve]:
    usable = (freedom.allowed.hold(grid) | freedom.is_off(grid)) & np.isfinite(outputs).all(axis=-1)
    curves = []
    for well in range(grid.shape[1]):
        rates, first = np.unique(grid[usable[:, well], well], return_index=True)
        # The slope between two rates that differ by rounding alone is noise.
        apart = np.diff(rates, append=np.inf) > 0.01 * CLIFF_WIDTH * rates
        curves.append(SampledCurve(rates[apart], outputs[usable[:, well], well][first[apart]]))
    return curves
