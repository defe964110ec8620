"""How much of each limit the plant uses as last read. It needs no simulator, since that may be the fault.

Lift gas is a sum of the rates read. Water, liquid and total gas are what the last good cycle simulated, plus
the change since then along each well's stored curve, at its water cut and GOR.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from advisor.approval.tolerances import RATE_PRECISION, same_rate
from advisor.field.limits import Limit, Stream
from advisor.field.recommendation import Recommendation, WellAdvice
from advisor.field.snapshot import Snapshot, WellState
from advisor.field.well_model import Calibration, WellModel

# Advice often runs right up to a limit, and a stored curve leaves out back-pressure. So an estimate
# must pass the limit by this share before it raises an alarm.
_ESTIMATE_ERROR = 0.02


@dataclass(frozen=True)
class PresentUse:
    used: float
    is_outside: bool


def present_uses(
    snapshot: Snapshot, advice: Recommendation | None, calibration: Calibration | None
) -> dict[str, PresentUse | None]:
    """By the limit's name. None where a well has no curve to tell."""
    models = {model.name: model for model in calibration.models} if calibration else {}
    uses: dict[str, PresentUse | None] = {}
    for limit in snapshot.limits:
        wells = [well for well in snapshot.wells if limit.covers(well.name)]
        if limit.stream is Stream.LIFT_GAS:
            uses[limit.name] = _judged(limit, sum(well.lift_gas for well in wells), RATE_PRECISION)
        else:
            uses[limit.name] = _produced(limit, wells, advice, models) if advice else None
    return uses


def _judged(limit: Limit, used: float, error: float) -> PresentUse:
    return PresentUse(used, used > (limit.limit + limit.scatter) * (1 + error))


def _produced(
    limit: Limit, wells: list[WellState], advice: Recommendation, models: Mapping[str, WellModel]
) -> PresentUse | None:
    earlier = {well.name: well for well in advice.wells if limit.covers(well.name)}
    simulated = next(
        (use.used_now for use in advice.limits if (use.stream, use.wells) == (limit.stream, limit.wells)),
        None,
    )
    if earlier.keys() != {well.name for well in wells}:
        return None
    used, error = simulated or 0.0, RATE_PRECISION
    for well in wells:
        then, model = earlier[well.name], models.get(well.name)
        oil = _oil_now(well, then, model)
        if simulated is not None and same_rate(well.lift_gas, then.current) and oil == then.current_oil:
            continue
        per_oil = _per_oil(limit.stream, model, advice.units.gas_per_gor)
        if oil is None or then.current_oil is None or per_oil is None:
            return None
        per_lift_gas = float(limit.stream is Stream.TOTAL_GAS)
        used += per_oil * oil + per_lift_gas * well.lift_gas
        if simulated is not None:
            used -= per_oil * then.current_oil + per_lift_gas * then.current
        error = _ESTIMATE_ERROR
    return _judged(limit, max(used, 0.0), error)


def _oil_now(well: WellState, then: WellAdvice, model: WellModel | None) -> float | None:
    if well.shut_in:
        return 0.0
    band = model.band if model else None
    # With no oil then, it may have been shut in.
    if same_rate(well.lift_gas, then.current) and (then.current_oil or band is None):
        return then.current_oil
    return None if band is None else float(np.interp(well.lift_gas, band.lift_gas, band.oil))


def _per_oil(stream: Stream, model: WellModel | None, gas_per_gor: float) -> float | None:
    if model is None:
        return None
    if stream is Stream.TOTAL_GAS:
        return None if model.gor is None else model.gor * gas_per_gor
    if model.water_cut_pct is None or model.water_cut_pct >= 100:
        return None
    return model.water_cut_pct / (100 - model.water_cut_pct) + (stream is Stream.LIQUID)
