"""The proposal to go back to the setpoints from before an approval."""

import math

from advisor.field.recommendation import Recommendation
from advisor.field.snapshot import Snapshot
from advisor.field.units import format_amount
from advisor.store.records import Approval, StepState
from advisor.store.store import Store


def plant_after(store: Store, approval: Approval, before: Snapshot) -> Snapshot:
    """The newest reading since the approval ended or, with none yet, the one before with the changes made."""
    last_inputs = store.cycles.latest_inputs()
    names = [well.name for well in before.wells]
    for snapshot in (store.state.snapshot(), last_inputs and last_inputs.snapshot):
        if (
            snapshot
            and approval.finished
            and snapshot.time > approval.finished
            and [well.name for well in snapshot.wells] == names
        ):
            return snapshot
    seen = {step.well: step.read_back for step in approval.steps if step.read_back is not None}
    wells = tuple(
        well.model_copy(update={"lift_gas": seen[well.name], "setpoint": seen[well.name], "measured": None})
        if well.name in seen
        else well
        for well in before.wells
    )
    return before.model_copy(update={"wells": wells})


def earlier_rates(approval: Approval, snapshot: Snapshot) -> dict[str, float]:
    """For each well that the approval moved, or may have, and that is not back already."""
    setpoints = {well.name: well.setpoint for well in snapshot.wells}
    return {
        step.well: step.old
        for step in approval.steps
        if step.state in (StepState.APPLIED, StepState.UNKNOWN)
        and (setpoint := setpoints[step.well]) is not None
        and not math.isclose(setpoint, step.old, rel_tol=1e-6)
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
