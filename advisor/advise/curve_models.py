"""Each well's curve over its whole range, from whatever costs no field simulation."""

import numpy as np

from advisor.advise.local import Optimum
from advisor.advise.sampled import CurveModel
from advisor.advise.situation import Situation
from advisor.advise.trials import outputs_of
from advisor.calibrate.calibrated import well_curves
from advisor.field.value import Array


def calibrated_curves(situation: Situation) -> CurveModel | None:
    """Exact for curves, at fixed manifold pressures for the network, and None for an external simulator."""
    settings, inputs = situation.settings, situation.inputs
    if settings.simulator.kind not in ("curves", "network"):
        return None
    flowing = np.array([not well.shut_in for well in inputs.snapshot.wells])

    def outputs_at(rates: Array) -> Array:
        flows = well_curves(settings, inputs.calibration, rates)
        assert flows is not None
        return np.where(flowing[:, None], outputs_of(flows), 0.0)

    return outputs_at


def curves_round_optimum(situation: Situation, optimum: Optimum) -> CurveModel:
    """Curves that agree with the simulator at the optimum, each carrying its well's effect on the others."""
    curves, best = calibrated_curves(situation), optimum.trial
    if curves is None:
        return lambda rates: best.outputs + np.array([optimum.effects(row) for row in rates])
    if situation.settings.simulator.kind == "curves":
        return curves
    step = 0.01 * best.rates + situation.tolerance
    below, above = np.maximum(best.rates - step, 0.0), best.rates + step
    low, here, high = curves(np.array([below, best.rates, above]))
    back_pressure = optimum.output_slopes - (high - low) / (above - below)[:, None]
    return lambda rates: curves(rates) - here + best.outputs + (rates - best.rates)[..., None] * back_pressure
