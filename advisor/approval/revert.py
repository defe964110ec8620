"""The proposal to go back to the setpoints from before an approval."""

from collections.abc import Sequence

from advisor.approval.tolerances import RATE_PRECISION, same_rate
from advisor.field.recommendation import Recommendation
from advisor.field.snapshot import Snapshot, WellState
from advisor.field.units import format_amount
from advisor.field.wells import Well
from advisor.settings.root import Settings
from advisor.store.records import Approval, StepState
from advisor.store.store import Store


def plant_after(store: Store, approval: Approval, before: Snapshot) -> Snapshot:
    """The newest reading since the approval ended or, with none yet, the one before with the changes made."""
    assert approval.finished is not None
    last_inputs = store.cycles.latest_inputs()
    names = [well.name for well in before.wells]
    for snapshot in (store.state.snapshot(), last_inputs.snapshot if last_inputs else None):
        if snapshot and snapshot.time > approval.finished and [well.name for well in snapshot.wells] == names:
            moved = {step.well for step in approval.steps}
            return _at(snapshot, {well.name: well.setpoint for well in snapshot.wells if well.name in moved})
    return _at(before, {step.well: step.read_back for step in approval.steps})


def _at(snapshot: Snapshot, setpoints: dict[str, float | None]) -> Snapshot:
    wells = tuple(
        well
        if (rate := setpoints.get(well.name)) is None
        else well.model_copy(update={"lift_gas": rate, "setpoint": rate})
        for well in snapshot.wells
    )
    return snapshot.model_copy(update={"wells": wells})


def rates_to_go_back_to(
    approval: Approval, snapshot: Snapshot, settings: Settings
) -> tuple[dict[str, float], list[str]]:
    """For each well that the approval moved, or may have, and that is not back already; and any warnings."""
    wells, unit = {well.name: well for well in settings.wells}, approval.plan.units.gas
    states = {state.name: state for state in snapshot.wells}
    rates, warnings = {}, []
    for step in approval.steps:
        well, state = wells[step.well], states[step.well]
        if step.state not in (StepState.APPLIED, StepState.UNKNOWN) or state.setpoint is None:
            continue
        rate, bound = _within_bounds(step.old, well, state)
        if bound:
            warnings.append(
                f"{well.name} cannot go back to {format_amount(step.old)} {unit}: "
                f"{bound} is {format_amount(rate)} {unit}."
            )
        # A bound can stop the way back, but not turn it round.
        if not same_rate(state.setpoint, rate) and (rate > state.setpoint) == (step.old > state.setpoint):
            rates[well.name] = rate
            if well.max_move is not None and abs(rate - state.setpoint) > well.max_move * (
                1 + RATE_PRECISION
            ):
                warnings.append(
                    f"{well.name} moves by more than its max_move of {format_amount(well.max_move)} {unit}."
                )
    return rates, warnings


def _within_bounds(rate: float, well: Well, state: WellState) -> tuple[float, str | None]:
    """The nearest rate that the settings and the node allow, and the bound that stopped it."""
    stopped_by = None
    lowest = 0.0 if rate == 0 and well.can_stop_lift else well.min_rate
    for name, bound, nearer in (
        ("its min_rate", lowest, max),
        ("the bottom of its setpoint's range", state.setpoint_min, max),
        ("its max_rate", well.max_rate, min),
        ("the top of its setpoint's range", state.setpoint_max, min),
    ):
        if bound is not None and not same_rate(nearer(rate, bound), rate):
            rate, stopped_by = bound, name
    return rate, stopped_by


def as_revert(restated: Recommendation, advice_id: int, warnings: Sequence[str]) -> Recommendation:
    """Without the reasons and extras of the advice that it undoes."""
    unit = restated.units.gas
    wells = tuple(
        well.model_copy(
            update={
                "reason": f"Back to {format_amount(well.recommended)} {unit}." if well.moves else "Unchanged."
            }
        )
        for well in restated.wells
    )
    return Recommendation(
        units=restated.units,
        value=restated.value,
        wells=wells,
        limits=tuple(use.model_copy(update={"shadow_price": 0.0}) for use in restated.limits),
        simulations=0,
        stop="revert",
        warnings=tuple(warnings),
        summary=f"Go back to the setpoints from before recommendation {advice_id}.",
    )
