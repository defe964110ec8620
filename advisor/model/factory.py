"""The one place that asks which kind of simulator the settings name."""

from collections.abc import Sequence
from datetime import datetime

from advisor.field.valves import Diagnosis
from advisor.field.well_model import Calibration
from advisor.model.evidence import Evidence
from advisor.model.external import ExternalModel
from advisor.model.field_model import FieldModel
from advisor.model.independent import IndependentModel
from advisor.model.network import NetworkModel
from advisor.settings.root import Settings

_KINDS: dict[str, type[FieldModel]] = {
    "curves": IndependentModel,
    "network": NetworkModel,
    "command": ExternalModel,
    "python": ExternalModel,
}


def open_model(
    settings: Settings, calibration: Calibration | None = None, diagnoses: Sequence[Diagnosis] = ()
) -> FieldModel:
    """Raises InputError for bad settings, and Refusal for a cluster that does not answer."""
    model = _KINDS[settings.simulator.kind](settings, diagnoses)
    if calibration is not None:
        model.use(calibration)
    return model


def open_untested_model(settings: Settings, now: datetime) -> FieldModel:
    model = open_model(settings)
    model.calibrate(Evidence(now))
    return model
