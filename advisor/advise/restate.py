"""The gain and the limits of advice at other rates than its own."""

from collections.abc import Mapping

import numpy as np

from advisor.advise import report
from advisor.advise.confidence import gain_range
from advisor.advise.reasons import action_of
from advisor.advise.situation import OIL, Situation
from advisor.advise.trials import Trials
from advisor.field.inputs import AdviceInputs
from advisor.field.recommendation import Action, FieldValue, Recommendation, WellAdvice
from advisor.settings.root import Settings
from advisor.simulate.simulator import Simulator


def restate(
    settings: Settings,
    inputs: AdviceInputs,
    simulator: Simulator,
    original: Recommendation,
    rates: Mapping[str, float],
) -> Recommendation:
    """The named wells go to these rates and the others stay. The caller judges the limits."""
    free_of_cost = inputs.calibration.model_copy(update={"simulations": 0})
    situation = Situation(settings, inputs.model_copy(update={"calibration": free_of_cost}))
    wanted = np.array(
        [rates.get(name, now) for name, now in zip(situation.names, situation.current, strict=True)]
    )
    trials = Trials(situation, simulator)
    before, after = trials.at(situation.current), trials.at(wanted)
    if before is None or after is None:
        raise trials.refusal("these rates could not be simulated")
    gains = situation.well_values(after.rates, after.outputs) - situation.well_values(
        before.rates, before.outputs
    )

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
            current_oil=before.outputs[index, OIL],
            recommended_oil=after.outputs[index, OIL],
        )

    gain = after.value - before.value
    prices = {limit.name: limit.shadow_price for limit in original.limits}
    shadow_prices = np.array([prices.get(limit.name, 0.0) for limit in situation.limits])
    return Recommendation(
        units=original.units,
        value=FieldValue(current=before.value, recommended=after.value),
        wells=tuple(restated(index, well) for index, well in enumerate(original.wells)),
        limits=report.limit_uses(situation, before, after, shadow_prices),
        simulations=trials.count,
        stop=original.stop,
        summary=f"{report.change_of(before, after)}; this {report.effect_of(situation, gain)}.",
        restores_limits=bool(situation.broken(before.used).any() and not situation.broken(after.used).any()),
        gain_range=gain_range(settings, inputs.calibration, before.rates, after.rates, gain),
        failed_simulations=len(trials.failures),
    )
