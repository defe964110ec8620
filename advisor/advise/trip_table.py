"""The table to reach for when a compressor trips: the best allocation at each of several gas supplies."""

import numpy as np

from advisor.advise.bounds import WellBounds
from advisor.advise.problem import AdviceProblem
from advisor.allocate.problem import OIL, Bounds
from advisor.allocate.separable import FirstGrid
from advisor.allocate.simulations import Simulation
from advisor.allocate.solve import Optimum
from advisor.field.recommendation import SupplyLevel, SupplyPlan
from advisor.field.value import Array

_SUPPLY_SHARES = (1.2, 1.1, 1.0, 0.9, 0.8, 0.7, 0.6, 0.5, 0.4, 0.3, 0.2)
# Past this multiple of the gas in use, the supply says nothing of a trip, and the table starts from the use.
_AMPLE, _ABOVE_USE = 1.5, 1.1
# Each level is within this share of the field's value of its best.
_POINTS, _GAP = 20, 1e-3
# A well counts as cut once it has given up this share of its gas.
_CUT = 0.1
_FIELD_GAS = 0


def trip_table(
    problem: AdviceProblem, bounds: WellBounds, optimum: Optimum, advised: Simulation
) -> SupplyPlan | None:
    """At the present supply it is the advice. The other levels cost no simulation, and ignore max_move."""
    best, model, whole = optimum.rates, optimum.model, problem.whole
    supply, use = problem.figures[_FIELD_GAS], max(best.sum(), advised.rates.sum())
    normal = supply if supply <= _AMPLE * use else _ABOVE_USE * use
    if normal <= 0:
        return None
    # No well that flows would be given much more than it has, so the grid is spent below that.
    most = np.where(optimum.simulation.streams[:, OIL] > 0, 1.6 * best + 0.2 * best.mean(), np.inf)
    ranges = Bounds(bounds.hard.lower, np.minimum(bounds.trusted.clip(most), bounds.valves.upper))

    def ceilings_at(share: float) -> Array:
        ceilings = whole.ceilings.copy()
        ceilings[_FIELD_GAS] *= share * normal / supply
        return ceilings

    widest = whole.within(ranges, bounds.allowed.can_stop).under(ceilings_at(_SUPPLY_SHARES[0]))
    grid, floors = FirstGrid(widest, model, _POINTS), np.where(widest.can_stop, 0.0, ranges.lower)
    offset = problem.value(advised.streams) - model.at(advised.rates)[0].sum()
    levels: dict[float, Array] = {}
    for share in _SUPPLY_SHARES:
        ceilings = ceilings_at(share)
        if share == 1:
            levels[share] = advised.rates
        elif (
            not whole.under(ceilings).exceeded_by_gas(floors).any()
            and (mix := grid.solve(ceilings, _GAP)).fits
        ):
            levels[share] = np.maximum(problem.on_grid(mix.rates, -1), mix.pieces.lower)
    values = {share: model.at(rates)[0] for share, rates in levels.items()}
    # Wells by the supply at which they are first cut, then by how little that costs.
    order: dict[int, None] = {}
    for share in (share for share in levels if share < 1):
        freed = advised.rates - levels[share]
        loss = (values[1] - values[share]) / np.maximum(freed, 1e-9)
        order |= {int(well): None for well in np.argsort(loss) if freed[well] > _CUT * advised.rates[well]}
    return SupplyPlan(
        levels=tuple(
            SupplyLevel(lift_gas=share * normal, value=values[share].sum() + offset, rates=tuple(rates))
            for share, rates in levels.items()
        ),
        cut_order=tuple(problem.names[well] for well in order),
    )
