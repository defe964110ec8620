"""How much of each limit the plant uses as last read. It needs no simulator, since that may be the fault.

Lift gas is a sum of the rates read. Water, liquid and total gas are what the last good cycle simulated, plus
the change since then along each well's stored curve, at its water cut and GOR. Where no good cycle can tell,
they come from each well's last tests, or else from its curve in the settings.
"""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from advisor.approval.tolerances import RATE_PRECISION, same_rate
from advisor.field.limits import Limit, Stream
from advisor.field.recommendation import Recommendation, WellAdvice
from advisor.field.snapshot import Snapshot, WellState
from advisor.field.well_model import Calibration, WellModel
from advisor.field.well_tests import WellTest
from advisor.settings.root import Settings, WellSettings

# Advice often runs right up to a limit, and a stored curve leaves out back-pressure. So an estimate
# must pass the limit by this share before it raises an alarm.
_ESTIMATE_ERROR = 0.02
# The same for tests and curves that no fit has smoothed.
_UNFITTED_ERROR = 0.05
_LAST_TESTS = 6


@dataclass(frozen=True)
class PresentUse:
    used: float
    is_outside: bool


def present_uses(
    settings: Settings,
    snapshot: Snapshot,
    advice: Recommendation | None,
    calibration: Calibration | None,
    read_tests: Callable[[], Sequence[WellTest]],
) -> dict[str, PresentUse | None]:
    """By the limit's name. None where nothing tells. The tests, oldest first, are read only if need be."""
    tests = cache(read_tests)
    models = {model.name: model for model in calibration.models} if calibration else {}
    uses: dict[str, PresentUse | None] = {}
    for limit in snapshot.limits:
        wells = [well for well in snapshot.wells if limit.covers(well.name)]
        if limit.stream is Stream.LIFT_GAS:
            uses[limit.name] = _judged(limit, sum(well.lift_gas for well in wells), RATE_PRECISION)
        else:
            fitted = _produced(limit, wells, advice, models) if advice else None
            uses[limit.name] = fitted or _unfitted(limit, wells, settings, tests())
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


def _unfitted(
    limit: Limit, wells: list[WellState], settings: Settings, tests: Sequence[WellTest]
) -> PresentUse | None:
    """Wells of which nothing is known cannot undo a breach by the others."""
    described, tests_of = {well.name: well for well in settings.wells}, defaultdict(list)
    for test in (test for test in tests if test.accepted):
        tests_of[test.well].append(test)
    gas_per_gor = settings.field.units.gas_per_gor
    flows = [
        _unfitted_flow(limit.stream, described[well.name], well.lift_gas, tests_of[well.name], gas_per_gor)
        for well in wells
        if not well.shut_in
    ]
    lift_gas = sum(well.lift_gas for well in wells) if limit.stream is Stream.TOTAL_GAS else 0.0
    use = _judged(limit, lift_gas + sum(flow or 0.0 for flow in flows), _UNFITTED_ERROR)
    return use if use.is_outside or None not in flows else None


def _unfitted_flow(
    stream: Stream, well: WellSettings, lift_gas: float, tests: list[WellTest], gas_per_gor: float
) -> float | None:
    per_oil, points = _per_oil(stream, well, gas_per_gor), []
    for test in tests:
        measured = test.gas if stream is Stream.TOTAL_GAS else test.water
        if measured is not None:
            points.append((test.lift_gas, measured + test.oil * (stream is Stream.LIQUID)))
        elif per_oil is not None:
            points.append((test.lift_gas, per_oil * test.oil))
    if points:
        rates, flows = zip(*sorted(points[-_LAST_TESTS:]), strict=True)
        return float(np.interp(lift_gas, rates, flows))
    if well.curve is None or per_oil is None:
        return None
    return per_oil * float(well.curve.oil_at(np.array(lift_gas)))


def _per_oil(stream: Stream, model: WellModel | WellSettings | None, gas_per_gor: float) -> float | None:
    if model is None:
        return None
    if stream is Stream.TOTAL_GAS:
        return None if model.gor is None else model.gor * gas_per_gor
    if model.water_cut_pct is None or model.water_cut_pct >= 100:
        return None
    return model.water_cut_pct / (100 - model.water_cut_pct) + (stream is Stream.LIQUID)
