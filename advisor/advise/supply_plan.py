"""The table to reach for when a compressor trips: the best allocation at each of several gas supplies."""

from dataclasses import replace

import numpy as np

from advisor.advise.curve_models import curves_round_optimum
from advisor.advise.freedom import Freedom, Ranges
from advisor.advise.local import Optimum
from advisor.advise.piecewise import PiecewiseField, PiecewiseOptimum
from advisor.advise.sampled import sample_model
from advisor.advise.situation import OIL, Situation
from advisor.field.recommendation import SupplyLevel, SupplyPlan

_SUPPLY_SHARES = (1.2, 1.1, 1.0, 0.9, 0.8, 0.7, 0.6, 0.5, 0.4, 0.3, 0.2)
_POINTS = 20
_FIELD_GAS = 0


def plan_for_trips(situation: Situation, freedom: Freedom, optimum: Optimum) -> SupplyPlan | None:
    """Worked out on the wells' curves, at no cost in simulations. Move limits do not apply in a trip."""
    best, model = optimum.trial, curves_round_optimum(situation, optimum)
    # No well that flows would be given much more than it has, so the samples are spent below that.
    most = np.where(best.outputs[:, OIL] > 0, 1.6 * best.rates + 0.2 * best.rates.mean(), np.inf)
    freedom = replace(freedom, allowed=Ranges(freedom.hard.lower, freedom.tested.clip(most)))
    field = PiecewiseField(situation, freedom, sample_model(situation, freedom, model, _POINTS, best.rates))
    normal = min(situation.ceilings[_FIELD_GAS], 1.1 * best.rates.sum())
    optima: dict[float, PiecewiseOptimum] = {}
    for share in _SUPPLY_SHARES if normal > 0 else ():
        ceilings = situation.ceilings.copy()
        ceilings[_FIELD_GAS] = share * normal
        if (found := field.solve(ceilings, gap=1e-3)) is None:
            break
        optima[share] = found
    if 1.0 not in optima:
        return None
    levels = tuple(
        SupplyLevel(
            lift_gas=share * normal,
            value=situation.value(optimum.rates, optimum.outputs),
            rates=tuple(np.maximum(situation.on_grid(optimum.rates, -1), optimum.floors)),
        )
        for share, optimum in optima.items()
    )
    cuts = [optimum for share, optimum in optima.items() if share <= 1]
    return SupplyPlan(levels=levels, cut_order=_cut_order(situation, cuts))


def _cut_order(situation: Situation, falling: list[PiecewiseOptimum]) -> tuple[str, ...]:
    """Wells by the supply at which they first give up a tenth of their gas, then by how little that costs."""
    normal = falling[0]
    worth = situation.well_values(normal.rates, normal.outputs)
    order: dict[int, None] = {}
    for level in falling[1:]:
        freed = normal.rates - level.rates
        loss = (worth - situation.well_values(level.rates, level.outputs)) / np.maximum(freed, 1e-9)
        order |= {int(well): None for well in np.argsort(loss) if freed[well] > 0.1 * normal.rates[well]}
    return tuple(situation.names[well] for well in order)
