"""Each well's live pressures, turned into a diagnosis."""

from collections.abc import Sequence

from advisor.field.completion import TUBING_KEYS, Completion
from advisor.field.snapshot import Snapshot, WellState
from advisor.field.valves import Diagnosis, InjectionState
from advisor.field.well_model import Calibration, WellModel
from advisor.settings.root import Settings, WellSettings
from advisor.simulate.network.checks import implausible_figures
from advisor.simulate.valves.examination import Examination


def diagnose(
    settings: Settings,
    snapshot: Snapshot,
    calibration: Calibration | None = None,
    *,
    every_well: bool = False,
) -> tuple[Diagnosis, ...]:
    """In the order of the settings. Wells with no valves are left out, unless `every_well` is wanted."""
    models = {model.name: model for model in calibration.models} if calibration else {}
    return tuple(
        _diagnose_well(settings, _as_calibrated(well, models.get(well.name)), state, snapshot)
        for well, state in zip(settings.wells, snapshot.wells, strict=True)
        if every_well or (well.completion and well.completion.valves)
    )


def with_injection_depths(settings: Settings, diagnoses: Sequence[Diagnosis]) -> Settings:
    """The settings of a model in which each well's gas enters where it was found to."""
    found = {each.well: each.injection_depth for each in diagnoses if each.injection_depth is not None}

    def as_found(well: WellSettings) -> WellSettings:
        if well.name not in found or well.completion is None:
            return well
        if found[well.name] == well.completion.deepest_injection:
            return well
        return well.model_copy(update={"completion": well.completion.injecting_at(found[well.name])})

    return settings.model_copy(update={"wells": tuple(map(as_found, settings.wells))}) if found else settings


def _as_calibrated(well: WellSettings, model: WellModel | None) -> WellSettings:
    """The tubing's pressure rests on the well's flow, which its tests know better than its settings."""
    if model is None or model.basis == "configured" or well.completion is None:
        return well
    ratios = model.model_dump(include={"gor", "water_cut_pct"}, exclude_none=True)
    # The valves say where gas enters, so a fitted depth is left out.
    keys = Completion.model_fields.keys() - {"valve_depth"}
    tuned = model.tuning.model_dump(include=keys, exclude_none=True) if model.tuning else {}
    return well.model_copy(update=ratios | {"completion": well.completion.model_copy(update=tuned)})


def _diagnose_well(settings: Settings, well: WellSettings, state: WellState, snapshot: Snapshot) -> Diagnosis:
    if gap := _gap_in_settings(settings, well) or _gap_in_readings(well, state, snapshot):
        return Diagnosis(well=well.name, state=InjectionState.UNKNOWN, reason=gap)
    return Examination(settings, well, state).diagnosis(snapshot.time)


def _gap_in_settings(settings: Settings, well: WellSettings) -> str | None:
    completion = well.completion
    if completion is None or not completion.valves:
        return "Its settings give no completion.valves."
    missing = [key for key in ("gor", "water_cut_pct") if getattr(well, key) is None]
    if completion.lift_table is None:
        missing += [f"completion.{key}" for key in TUBING_KEYS if getattr(completion, key) is None]
        missing += [] if completion.stations else ["completion.depth"]
    if missing:
        return f"The pressure in its tubing cannot be worked out without {', '.join(missing)}."
    for key, cause in implausible_figures(well, settings.field.units):
        return f"Its settings cannot be right. {key}: {cause}."
    return None


def _gap_in_readings(well: WellSettings, state: WellState, snapshot: Snapshot) -> str | None:
    if state.shut_in:
        return "It is shut in, so its pressures say nothing of where gas would enter."
    for role in ("casing_pressure", "wellhead_pressure"):
        if (getattr(state, role) or 0.0) <= 0:
            readings = (tag for tag in snapshot.tags if (tag.well, tag.role) == (well.name, role))
            cause = next((tag.problem for tag in readings if tag.problem), None)
            if getattr(well.tags, role, None) is None:
                cause = f"it has no tags.{role}"
            return (
                f"Its {role.replace('_', ' ')} is not known: {(cause or 'it could not be read').rstrip('.')}."
            )
    if state.measured is None and state.setpoint is None:
        return "Its lift gas is not known: neither its meter nor its setpoint could be read."
    return None
