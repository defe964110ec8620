"""The model of a well that got no fit, and what a rejected test adds to any model."""

import numpy as np

from advisor.field.curves import TableCurve
from advisor.field.well_model import WellModel
from advisor.model.evidence import WellEvidence
from advisor.model.screening.verdict import AWAITS_REPEAT, SLIPPED
from advisor.model.starting_curves import AnyCurve
from advisor.model.well_curves import WellCurves

# A newest test with less than this share of the oil before it may be of a dying well.
_DYING = 0.25


def unfitted_model(
    known: WellEvidence, start: AnyCurve | None, has_simulator: bool, failure: str | None
) -> WellModel:
    well, has_model = known.well, start is not None or has_simulator
    model = WellModel(
        name=well.name,
        basis="configured" if has_model else "none",
        last_test=known.tests[-1].time if known.tests else None,
        slope_basis="configured" if has_model else None,
        gor=well.gor,
        water_cut_pct=well.water_cut_pct,
        start=start if isinstance(start, TableCurve) and start is not well.curve else None,
    )
    curves = WellCurves(known.settings, [model], [well], [start])
    # Tests below kick-off only confirm a curve that gives nothing there.
    expected = (
        start is not None and not curves.oil(np.array([test.lift_gas for test in known.tests]), 0).any()
    )
    is_dead = bool(known.tests) and not known.flowing and not expected
    if not known.flowing:
        hold_reason = (
            "its tests gave no oil"
            if is_dead
            else None
            if has_model
            else "it has neither a curve nor an accepted well test"
        )
    elif failure:
        hold_reason = f"the simulator failed while the well was being calibrated: {failure}"
    else:
        hold_reason = "the simulator gives no oil at the rates of its tests, or too few calls were allowed"
    band = curves.band(0, well.min_rate, well.max_rate) if start else None
    return model.model_copy(
        update={"hold_reason": hold_reason, "is_dead": is_dead or known.is_dead, "band": band}
    )


def with_doubtful_test(model: WellModel, known: WellEvidence) -> WellModel:
    """A newest test that was rejected may be the first sign of a lasting change, or of a dead well."""
    if (test := known.doubtful) is None or not known.flowing or model.is_dead:
        return model
    before = known.flowing[-1]
    # A decimal that slipped in the oil alone leaves the gas as it was.
    gas_flows = bool(test.gas and before.gas and test.gas > 2 * _DYING * before.gas)
    may_be_dead = test.oil < _DYING * before.oil and not (
        gas_flows and (test.reason or "").startswith(SLIPPED)
    )
    if not (may_be_dead or (test.reason or "").endswith(AWAITS_REPEAT)):
        return model
    return model.model_copy(update={"retest_at": test.lift_gas, "may_be_dead": may_be_dead})
