"""Settings documents for test fields, and advice on them without a plant."""

import csv
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

import advisor.demo
from advisor.advise.recommend import recommend
from advisor.field.inputs import AdviceInputs
from advisor.model.evidence import Evidence
from advisor.model.external import ExternalModel
from advisor.model.factory import open_model
from advisor.service.what_if import imagined_snapshot
from advisor.settings.load import parse_settings

NOW = datetime(2026, 3, 1, 12, tzinfo=UTC)
RAW = {"min_move": 0, "min_gain": 0, "resolution": 0}
PRICES = {"oil": 20, "gas": 2, "water": 1, "lift_gas": 5}


def field_document(wells, lift_gas, **sections):
    limits = {"lift_gas": lift_gas, **sections.pop("limits", {})}
    return {"field": {"units": "field"}, "prices": PRICES, "limits": limits, "wells": wells, **sections}


def log_well(name, size, **more):
    """A made-up well whose oil is size * ln(q + 1)."""
    curve = {"c1": 0, "c2": 0, "c3": 0, "c4": size}
    well = {"name": name, "min_rate": 80, "max_rate": 4000, "gor": 300, "water_cut_pct": 20, "curve": curve}
    return well | more


def smooth32_wells(**more):
    with (Path(advisor.demo.__file__).parent / "data" / "smooth32_wells.csv").open() as file:
        rows = [{key: float(text) for key, text in row.items()} for row in csv.DictReader(file)]
    wells = []
    for row in rows:
        total_per_oil = 1 + row["gor"] + row["water_cut_pct"] / (100 - row["water_cut_pct"])
        curve = {key: row[key] / total_per_oil for key in ("c1", "c2", "c3", "c4")}
        ratios = {"gor": 1000 * row["gor"], "water_cut_pct": row["water_cut_pct"]}
        wells.append(log_well(f"W{row['well']:.0f}", 0, curve=curve, **ratios, **more))
    return wells


def advise_with_memory(
    document, start=None, *, simulator=None, states=None, models=None, limits=None, **inputs
):
    """`states`, `models` and `limits` change the snapshot and the calibration: {name: {key: value}}."""
    settings = parse_settings(document, Path.cwd())
    names = [well.name for well in settings.wells]
    snapshot = imagined_snapshot(
        settings, NOW, None if start is None else dict(zip(names, start, strict=True))
    )
    snapshot = snapshot.model_copy(
        update={"wells": _changed(snapshot.wells, states), "limits": _changed(snapshot.limits, limits)}
    )
    diagnoses = inputs.get("diagnoses", ())
    with model_of(settings, simulator, diagnoses) as model:
        calibration = model.calibrate(Evidence(NOW))
        calibration = model.use(
            calibration.model_copy(update={"models": _changed(calibration.models, models)})
        )
        return recommend(settings, AdviceInputs(snapshot=snapshot, calibration=calibration, **inputs), model)


def model_of(settings, simulator=None, diagnoses=()):
    """With a simulator, a model that sees it as a black box."""
    return (
        ExternalModel(settings, simulator=simulator) if simulator else open_model(settings, None, diagnoses)
    )


def advise(document, start=None, **options):
    return advise_with_memory(document, start, **options).recommendation


def _changed(values, changes):
    return tuple(value.model_copy(update=(changes or {}).get(value.name, {})) for value in values)


def rates_of(recommendation):
    return np.array([well.recommended for well in recommendation.wells])


def box_document(field, *, manifolds=True, **sections):
    wells = [
        {"name": f"W{i}", "min_rate": float(low), "max_rate": float(high)}
        | ({"manifold": f"M{field.manifolds[i]}"} if manifolds and field.manifolds is not None else {})
        for i, (low, high) in enumerate(zip(field.lower, field.upper, strict=True))
    ]
    limits = {} if field.water is None else {"water": float(field.water)}
    sections = {"simulator": {"kind": "python", "target": "unused:unused"}, "advice": RAW} | sections
    return field_document(wells, float(field.gas), limits=limits, **sections)
