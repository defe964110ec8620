"""Calibration's steps that are the same for every simulator: what is believed, the fit, and the warnings."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from datetime import datetime

from advisor.field.gauge_steps import GaugeStep
from advisor.field.units import format_amount, format_names
from advisor.field.well_model import WellModel
from advisor.field.well_tests import WellTest
from advisor.model.evidence import Evidence, WellEvidence, by_well
from advisor.model.fit import Posterior, WellFit, fit_together
from advisor.model.from_gauges import MOST_STEPS, can_be_scaled, from_gauges
from advisor.model.from_tests import from_tests
from advisor.model.hyperparameters import FITTING, FITTING_PHYSICS
from advisor.model.measurements import Measurements
from advisor.model.prior import Prior
from advisor.model.rounding import rounded
from advisor.model.screening.verdict import is_doubt_of_flow
from advisor.model.trusted_range import SMALL_MOVE, is_contradiction
from advisor.model.well_curves import SHARES
from advisor.settings.root import Settings

# Raise this when the method changes, so that no stored calibration is taken for a fresh one.
_METHOD_VERSION = 2
_MOST_NOTES = 8
_REFUTING_SHARE = 1 / 3


def believed(settings: Settings, evidence: Evidence) -> list[WellEvidence]:
    """In the order of the settings."""
    tests, steps = by_well(evidence.tests), dict[str, list[GaugeStep]]()
    for step in sorted(evidence.steps, key=lambda step: step.time):
        if step.left_out is None and evidence.now - step.time <= settings.calibration.max_test_age:
            steps.setdefault(step.well, []).append(step)
    wells = []
    for well in settings.wells:
        own = [test for test in tests.get(well.name, ()) if _is_usable(test) or is_doubt_of_flow(test)]
        scaled = [step for step in steps.get(well.name, ()) if can_be_scaled(well, step)]
        doubtful = own[-1] if own and not own[-1].accepted else None
        wells.append(
            WellEvidence(settings, well, [t for t in own if t.accepted], scaled[-MOST_STEPS:], doubtful)
        )
    return wells


def _is_usable(test: WellTest) -> bool:
    # Not even an engineer's word makes a negative rate fit.
    return test.accepted and 0 <= test.lift_gas <= 1e15 and 0 <= test.oil <= 1e15


def fingerprint_of(settings: Settings, wells: Sequence[WellEvidence], evidence: Evidence) -> str:
    sections = {"field", "wells", "simulator", "calibration", "limits", "groups", "lift_tables"}
    digest = hashlib.sha256(settings.model_dump_json(include=sections).encode())
    for known in wells:
        for one in (*known.tests, *known.steps, *filter(None, [known.doubtful])):
            digest.update(one.model_dump_json(exclude={"reason", "source"}).encode())
    stale = [_is_stale(settings, known.tests[-1].time, evidence) for known in wells if known.tests]
    routings = [evidence.routing, [(until.timestamp(), routing) for until, routing in evidence.past_routings]]
    others = [
        _METHOD_VERSION,
        stale,
        routings,
        _unscaled(settings, evidence),
        settings.optimizer.max_simulations,
    ]
    digest.update(json.dumps(others, sort_keys=True).encode())
    return digest.hexdigest()[:24]


def measurements_of(known: WellEvidence, prior: Prior, as_of: datetime) -> Measurements:
    """Every kind of evidence. The tests come first."""
    tests = known.flowing if prior.conditions is None else known.flowing[-len(prior.conditions) :]
    measured = from_tests(tests, as_of, 1.0 if prior.conditions is None else prior.conditions)
    return measured + from_gauges(known, as_of, prior.usual_oil) if known.steps else measured


def fit_wells(
    wells: Sequence[WellEvidence], priors: Mapping[str, Prior]
) -> dict[str, tuple[Measurements, Posterior]]:
    wells = [known for known in wells if known.well.name in priors]
    if not wells:
        return {}
    as_of = max(time for known in wells for time in known.times)
    from_physics = sum(prior.basis == "physics" for prior in priors.values())
    measured, fits, grid = [], [], FITTING_PHYSICS if from_physics > len(priors) / 2 else FITTING
    for known in wells:
        prior = priors[known.well.name]
        measured.append(measurements_of(known, prior, as_of))
        fits.append(WellFit(prior, measured[-1], SHARES * known.top_rate, grid))
    results = zip(measured, fit_together(fits, grid), strict=True)
    return {known.well.name: result for known, result in zip(wells, results, strict=True)}


def held_if_physics_is_refuted(models: Sequence[WellModel]) -> tuple[WellModel, ...]:
    """Where many wells' tests contradict it, the prior alone is no ground for a large move of any well."""
    fitted = [model for model in models if model.correction]
    if sum(map(_is_contradicted, fitted)) < max(_REFUTING_SHARE * len(fitted), 2):
        return tuple(models)
    return tuple(
        model if model.slope_supported or not model.residuals else _restrained(model) for model in models
    )


def _restrained(model: WellModel) -> WellModel:
    reason = "it has no curve, its tests show no slope, and the field's tests do not follow the usual physics"
    rate = model.residuals[-1].lift_gas
    return model.model_copy(
        update={"hold_reason": model.hold_reason or reason}
        if model.basis == "borrowed"
        else {"trusted_min": rounded(rate / SMALL_MOVE, 5), "trusted_max": rounded(rate * SMALL_MOVE, 5)}
    )


def _is_contradicted(model: WellModel) -> bool:
    return not model.slope_supported and any(map(is_contradiction, model.notes))


def calibration_warnings(settings: Settings, models: Sequence[WellModel], evidence: Evidence) -> list[str]:
    days = settings.calibration.stale_after.total_seconds() / 86400
    unsupported = [model for model in models if model.correction and not model.slope_supported]
    contradicted = [model for model in unsupported if _is_contradicted(model) or model.hold_reason]
    from_prior = [model for model in unsupported if not (_is_contradicted(model) or model.hold_reason)]
    cases = {
        "No well tests for {}: the configured model is used as given.": [
            m.name for m in models if m.basis == "configured" and m.last_test is None
        ],
        f"No well test in the last {days:g} days for {{}}.": [
            m.name for m in models if m.last_test and _is_stale(settings, m.last_test, evidence)
        ],
        "The newest test of {} was rejected, but may show a lasting change: repeat it.": [
            m.name for m in models if m.retest_at is not None and not m.may_be_dead
        ],
        "The downhole gauge of {} is not used: give the well a completion with its productivity_index.": (
            _unscaled(settings, evidence)
        ),
        "The data cannot support a slope for {}, so it rests on physics. Another rate would show it.": [
            m.name for m in from_prior if m.slope_basis == "physics"
        ],
        "The data cannot support a slope for {}, so it rests on the configured curves.": [
            m.name for m in from_prior if m.slope_basis != "physics"
        ],
        "The data cannot support a slope for {} either, so moves there are small or none.": [
            m.name for m in contradicted[_MOST_NOTES:]
        ],
    }
    warnings = [
        f"{model.name} may be dead: its newest test gave little or no oil at "
        f"{format_amount(model.retest_at or 0.0)} {settings.field.units.gas}. "
        "It gets no more gas until a repeat test shows oil."
        for model in models
        if model.may_be_dead
    ]
    warnings += [
        f"{model.name}: {model.notes[0]}; "
        f"{'it is held' if model.hold_reason else 'only small moves are advised'}."
        for model in contradicted[:_MOST_NOTES]
    ]
    return warnings + [text.format(format_names(names)) for text, names in cases.items() if names]


def _is_stale(settings: Settings, last_test: datetime, evidence: Evidence) -> bool:
    return evidence.now - last_test > settings.calibration.stale_after


def _unscaled(settings: Settings, evidence: Evidence) -> list[str]:
    gauged = {step.well for step in evidence.steps if step.gauge == "downhole_pressure"}
    return [well.name for well in settings.wells if well.name in gauged and well.completion is None]
