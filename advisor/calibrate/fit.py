"""Calibration of the whole field."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from datetime import datetime

import numpy as np

from advisor.calibrate.borrowing import borrowed_curve, common_shape, common_shape_of_traces
from advisor.calibrate.curve_set import continued_oil
from advisor.calibrate.habits import BORROWING, FITTING, Habits
from advisor.calibrate.series import by_well
from advisor.calibrate.spline import SHARES
from advisor.calibrate.tracing import Tracing, trace_wells
from advisor.calibrate.tuning import tune_network
from advisor.calibrate.verdict import AWAITS_REPEAT
from advisor.calibrate.well_curve import curve_of, untested_curve
from advisor.calibrate.well_fit import WellFit, top_rate_of
from advisor.field.well_model import Calibration, WellModel
from advisor.field.well_tests import WellTest
from advisor.field.wells import Well
from advisor.settings.root import Settings
from advisor.simulate.simulator import Simulator

# Raise this when the method changes, so that no stored calibration is taken for a fresh one.
_METHOD_VERSION = 1
_MOST_NAMES = 8

Tests = Mapping[str, Sequence[WellTest]]


def calibrate(
    settings: Settings,
    tests: Sequence[WellTest],
    now: datetime,
    base: Simulator | None,
    routing: Mapping[str, str] | None = None,
    earlier: Calibration | None = None,
) -> Calibration:
    """Fit every well to its accepted tests. `base` is the uncalibrated simulator, or None for curves.

    The same inputs give the same models whenever they are fitted, since a model describes
    the time of the field's newest test. If `earlier` had those inputs, it is returned at no cost.
    """
    names = {well.name for well in settings.wells}
    accepted = by_well(test for test in tests if test.well in names and _is_usable(test))
    stale = sorted(n for n, own in accepted.items() if now - own[-1].time > settings.calibration.stale_after)
    retests = {
        t.well: t.lift_gas for t in tests if not t.accepted and (t.reason or "").endswith(AWAITS_REPEAT)
    }
    fingerprint = _fingerprint(settings, accepted, [stale, retests, dict(routing or {})])
    if earlier is not None and earlier.fingerprint == fingerprint:
        return earlier.model_copy(update={"simulations": 0})

    flowing = {name: own for name, own in accepted.items() if any(test.oil > 0 for test in own[-30:])}
    tracing = Tracing()
    if settings.simulator.kind == "network":
        tracing = tune_network(settings, flowing, routing or {})
    elif base is not None and flowing:
        tracing = trace_wells(settings, flowing, base, routing or {})
    is_curves = settings.simulator.kind == "curves"
    fitted = _fit_curves(settings, flowing) if is_curves else _fit_traces(settings, flowing, tracing)
    for name in retests.keys() & fitted.keys():
        fitted[name] = fitted[name].model_copy(update={"retest_at": retests[name]})
    models = tuple(
        fitted.get(well.name) or _unfitted(settings, well, accepted.get(well.name, ()), tracing)
        for well in settings.wells
    )
    lost_to_failures = tracing.last_failure is not None and len(fitted) < len(flowing)
    return Calibration(
        models=models,
        simulations=tracing.simulations,
        warnings=tuple(_warnings(settings, models, stale)),
        fingerprint=None if lost_to_failures else fingerprint,
    )


def _is_usable(test: WellTest) -> bool:
    # Not even an engineer's word makes a negative rate fit.
    return test.accepted and 0 <= test.lift_gas <= 1e15 and (test.oil == 0 or 1e-9 <= test.oil <= 1e15)


def _fingerprint(settings: Settings, tests: Tests, others: object) -> str:
    sections = settings.model_dump(
        mode="json", include={"field", "wells", "simulator", "calibration", "limits", "groups"}
    )
    figures = [
        [
            name,
            test.time.timestamp(),
            test.lift_gas,
            test.oil,
            test.gas,
            test.water,
            test.overruled,
            test.manifold_pressure,
        ]
        for name in sorted(tests)
        for test in tests[name]
    ]
    text = json.dumps(
        [_METHOD_VERSION, sections, figures, others, settings.optimizer.max_simulations], sort_keys=True
    )
    return hashlib.sha256(text.encode()).hexdigest()[:24]


def _newest(tests: Tests) -> datetime:
    return max(own[-1].time for own in tests.values())


def _fit_together(fits: Sequence[WellFit], habits: Habits) -> dict[str, WellModel]:
    """Fit each well alone, learn the field's habits from all, and fit each again."""
    alone = [fit.regression.solve(habits, settled=0.25) for fit in fits]
    learnt = habits.learnt_from([posterior.testimony for posterior in alone])
    return {
        fit.well.name: fit.model(fit.regression.solve(learnt, posterior, settled=0.03))
        for fit, posterior in zip(fits, alone, strict=True)
    }


def _fit_traces(settings: Settings, tests: Tests, tracing: Tracing) -> dict[str, WellModel]:
    if not tests:
        return {}
    as_of, traces = _newest(tests), tracing.traces
    wells = [well for well in settings.wells if well.name in traces and well.name in tests]
    peers = common_shape_of_traces([(traces[w.name].curve, top_rate_of(w, tests[w.name])) for w in wells])
    fits = [WellFit(settings, well, tests[well.name], as_of, traces[well.name], peers) for well in wells]
    return _fit_together(fits, FITTING)


def _fit_curves(settings: Settings, tests: Tests) -> dict[str, WellModel]:
    if not tests:
        return {}
    as_of, wells = _newest(tests), [well for well in settings.wells if well.name in tests]
    peers = common_shape(
        [continued_oil(w.curve, SHARES * top_rate_of(w, tests[w.name])) for w in wells if w.curve]
    )
    own = [
        WellFit(settings, well, tests[well.name], as_of, well.curve, peers) for well in wells if well.curve
    ]
    models = _fit_together(own, FITTING)
    borrowers = [well for well in wells if well.curve is None]
    if not borrowers:
        return models

    def fit_borrowers(lenders: Sequence[Well]) -> dict[str, WellModel]:
        curves = (
            curve_of("curves", well, models.get(well.name) or WellModel(name=well.name, basis="configured"))
            for well in lenders
        )
        shape = common_shape([curve.at(SHARES * curve.top_rate)[0] for curve in curves if curve])
        starts = (borrowed_curve(shape, top_rate_of(w, tests[w.name]), tests[w.name]) for w in borrowers)
        fits = [WellFit(settings, w, tests[w.name], as_of, s) for w, s in zip(borrowers, starts, strict=True)]
        return _fit_together(fits, BORROWING)

    lenders = [well for well in settings.wells if well.curve]
    models |= fit_borrowers(lenders)
    if lenders:
        return models
    # With no curve in the whole field, the wells whose tests show their shape lend it.
    lenders = [well for well in borrowers if models[well.name].slope_supported]
    if lenders:
        return models | fit_borrowers(lenders)
    reason = "it has no curve, its tests show no slope, and no other well has a shape to lend"
    return {
        name: model.model_copy(update={"hold_reason": model.hold_reason or reason})
        for name, model in models.items()
    }


def _unfitted(settings: Settings, well: Well, tests: Sequence[WellTest], tracing: Tracing) -> WellModel:
    is_curves = settings.simulator.kind == "curves"
    traced = tracing.traces[well.name].curve if well.name in tracing.traces else None
    start = well.curve if is_curves else traced
    curve = untested_curve(start, well.max_rate) if start else None
    has_model = curve is not None or not is_curves
    if not tests:
        hold_reason = None if has_model else "it has neither a curve nor an accepted well test"
    elif not any(test.oil > 0 for test in tests[-30:]):
        # Tests below kick-off only confirm a curve that gives nothing there.
        expected = curve is not None and not curve.at(np.array([t.lift_gas for t in tests[-30:]]))[0].any()
        hold_reason = None if expected else "its tests gave no oil"
    elif tracing.last_failure:
        hold_reason = f"the simulator failed while the well was being calibrated: {tracing.last_failure}"
    else:
        hold_reason = "the simulator gives no oil at the rates of its tests, or too few calls were allowed"
    return WellModel(
        name=well.name,
        basis="configured" if has_model else "none",
        hold_reason=hold_reason,
        last_test=tests[-1].time if tests else None,
        band=curve.band(well.min_rate, well.max_rate) if curve else None,
        gor=well.gor,
        water_cut_pct=well.water_cut_pct,
        start=traced,
    )


def _warnings(settings: Settings, models: Sequence[WellModel], stale: Sequence[str]) -> list[str]:
    warnings = []
    if untested := [m.name for m in models if m.basis == "configured" and m.last_test is None]:
        warnings.append(f"No well tests for {_some(untested)}: the configured model is used as given.")
    if stale:
        days = settings.calibration.stale_after.total_seconds() / 86400
        warnings.append(f"No well test in the last {days:g} days for {_some(stale)}.")
    if retests := [model.name for model in models if model.retest_at is not None]:
        warnings.append(
            f"The newest test of {_some(retests)} was rejected, but may show a lasting change: repeat it."
        )
    doubted = [model for model in models if model.correction and not model.slope_supported]
    for model in doubted[:_MOST_NAMES]:
        advice = "it is held" if model.hold_reason else "only small moves are advised"
        warnings.append(f"{model.name}: {model.notes[0]}; {advice}.")
    if rest := [model.name for model in doubted[_MOST_NAMES:]]:
        warnings.append(
            f"The data cannot support a slope for {_some(rest)} either, so moves there are small."
        )
    return warnings


def _some(names: Sequence[str]) -> str:
    rest = len(names) - _MOST_NAMES
    return ", ".join(names[:_MOST_NAMES]) + (f" and {rest} more" if rest > 0 else "")
