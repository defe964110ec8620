"""The gain and the limits of advice at other rates than its own."""

from collections.abc import Mapping

import numpy as np

from advisor.advise import report
from advisor.advise.gain_range import gain_range
from advisor.advise.problem import AdviceProblem
from advisor.advise.reasons import action_of
from advisor.advise.search import AllocationSearch
from advisor.allocate.problem import OIL
from advisor.field.inputs import AdviceInputs
from advisor.field.recommendation import Action, FieldValue, Recommendation, WellAdvice
from advisor.model.field_model import FieldModel
from advisor.settings.root import Settings
from advisor.simulate.compression import compression


def restate(
    settings: Settings,
    inputs: AdviceInputs,
    model: FieldModel,
    original: Recommendation,
    rates: Mapping[str, float],
) -> Recommendation:
    """The named wells go to these rates and the others stay. The caller judges the limits."""
    free_of_cost = inputs.calibration.model_copy(update={"simulations": 0})
    problem = AdviceProblem(settings, inputs.model_copy(update={"calibration": free_of_cost}))
    wanted = np.array(
        [rates.get(name, now) for name, now in zip(problem.names, problem.current, strict=True)]
    )
    log = AllocationSearch(problem, model).log
    before, after = log.at(problem.current), log.at(wanted)
    if before is None or after is None:
        raise log.refusal("these rates could not be simulated")
    gains = problem.well_values(after.streams - before.streams)

    def restated(index: int, well: WellAdvice) -> WellAdvice:
        now, rate = float(before.rates[index]), float(after.rates[index])
        same = (well.current, well.recommended) == (now, rate) or (well.action is Action.HOLD and now == rate)
        other_reason = "Left as it is." if now == rate else "Back to the earlier setpoint."
        return WellAdvice(
            name=well.name,
            current=now,
            recommended=rate,
            reason=well.reason if same else other_reason,
            action=well.action if same else action_of(settings.wells[index], now, rate),
            gain=gains[index],
            marginal_value=well.marginal_value if same else None,
            current_marginal_value=well.current_marginal_value if well.current == now else None,
            current_oil=before.streams[index, OIL],
            recommended_oil=after.streams[index, OIL],
        )

    value = FieldValue(current=problem.value(before.streams), recommended=problem.value(after.streams))
    broken_before, broken_after = (problem.broken(problem.used(one.streams)).any() for one in (before, after))
    prices = {limit.name: limit.shadow_price for limit in original.limits}
    shadow_prices = np.array([prices.get(limit.name, 0.0) for limit in problem.limits])
    return Recommendation(
        units=original.units,
        value=value,
        wells=tuple(restated(index, well) for index, well in enumerate(original.wells)),
        limits=report.limit_uses(problem, before, after, shadow_prices),
        simulations=log.count,
        stop=original.stop,
        summary=f"{report.change_of(before, after)}; this {report.effect_of(problem, value.gain)}.",
        restores_limits=bool(broken_before and not broken_after),
        gain_range=gain_range(model.curves, before.rates, after.rates, value.gain),
        compression=compression(settings, before.rates, after.rates),
        failed_simulations=len(log.failures),
    )
