"""The proposal to go back to the setpoints from before an approval."""

from advisor.approval.plan import same_rate
from advisor.field.recommendation import Recommendation
from advisor.field.snapshot import Snapshot
from advisor.field.units import format_amount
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


def earlier_rates(approval: Approval, snapshot: Snapshot) -> dict[str, float]:
    """For each well that the approval moved, or may have, and that is not back already."""
    setpoints = {well.name: well.setpoint for well in snapshot.wells}
    return {
        step.well: step.old
        for step in approval.steps
        if step.state in (StepState.APPLIED, StepState.UNKNOWN)
        and (setpoint := setpoints[step.well]) is not None
        and not same_rate(setpoint, step.old)
    }


def as_revert(restated: Recommendation, advice_id: int) -> Recommendation:
    """Without the reasons and extras of the advice that it undoes."""
    unit = restated.units.gas
    wells = tuple(
        well.model_copy(
            update={
                "reason": f"Back to its earlier {format_amount(well.recommended)} {unit}."
                if well.moves
                else "Unchanged."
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
        summary=f"Go back to the setpoints from before recommendation {advice_id}.",
    )
