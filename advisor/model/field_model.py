"""The one object between the evidence and the advice.

Each kind of simulator is a subclass. It gives each well's prior, and the simulator that the fit corrects.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from advisor.allocate.known_curves import KnownCurves
from advisor.allocate.problem import LIFT_GAS
from advisor.field.value import Array
from advisor.field.valves import Diagnosis
from advisor.field.well_model import Calibration, WellModel
from advisor.model.calibration import (
    believed,
    calibration_warnings,
    fingerprint_of,
    fit_wells,
    held_if_physics_is_refuted,
)
from advisor.model.evidence import Evidence, WellEvidence
from advisor.model.fit import Posterior
from advisor.model.prior import Prior
from advisor.model.starting_curves import AnyCurve
from advisor.model.summary import WellSummary
from advisor.model.unfitted import unfitted_model, with_doubtful_test
from advisor.model.well_curves import WellCurves
from advisor.settings.root import Settings
from advisor.simulate.simulator import Case, Simulator


@dataclass
class Priors:
    """What a kind of simulator says of the wells before their evidence is fitted."""

    # Of the wells that have evidence. One left out is held.
    of_wells: dict[str, Prior] = field(default_factory=dict)
    # For any well: the curve to use as it is, if the well gets no fit.
    curves: dict[str, AnyCurve] = field(default_factory=dict)
    simulations: int = 0
    last_failure: str | None = None


class FieldModel(ABC):
    """Call `calibrate` or `use` first, and close it after use."""

    # How far a well's curve may be from the simulator, as a share of its flows.
    curve_error: float
    calibration: Calibration
    curves: WellCurves
    simulator: Simulator

    def __init__(self, settings: Settings, diagnoses: Sequence[Diagnosis] = ()) -> None:
        self.settings = settings

    @abstractmethod
    def priors(self, wells: Sequence[WellEvidence], evidence: Evidence) -> Priors: ...

    @abstractmethod
    def calibrated_simulator(self) -> Simulator:
        """The simulator that `calibration` and `curves` describe."""

    def tune(self, priors: Priors, posteriors: Mapping[str, Posterior]) -> None:  # noqa: B027 - optional
        """A kind with figures of its own to tune may now give the priors new traces."""

    def warnings_at(self, case: Case) -> list[str]:
        return []

    def close(self) -> None:  # noqa: B027 - optional
        """Ends any call in flight. Safe from another thread."""

    def calibrate(self, evidence: Evidence, earlier: Calibration | None = None) -> Calibration:
        """A model describes the time of the newest evidence, so `earlier` is kept if it had the same."""
        settings, wells = self.settings, believed(self.settings, evidence)
        fingerprint = fingerprint_of(settings, wells, evidence)
        if earlier is not None and earlier.fingerprint == fingerprint:
            return self.use(earlier.model_copy(update={"simulations": 0}))
        priors = self.priors(wells, evidence)
        fitted = fit_wells(wells, priors.of_wells)
        self.tune(priors, {name: posterior for name, (_, posterior) in fitted.items()})

        def model_of(known: WellEvidence) -> WellModel:
            name = known.well.name
            if name in priors.of_wells:
                return WellSummary(known, priors.of_wells[name], *fitted[name]).model()
            return unfitted_model(known, priors.curves.get(name), self.curve_error > 0, priors.last_failure)

        models = held_if_physics_is_refuted([with_doubtful_test(model_of(known), known) for known in wells])
        is_whole = not priors.last_failure or all(
            k.well.name in priors.of_wells for k in wells if k.rates_seen
        )
        return self.use(
            Calibration(
                models=models,
                simulations=priors.simulations,
                warnings=tuple(calibration_warnings(settings, models, evidence)),
                fingerprint=fingerprint if is_whole else None,
            )
        )

    def use(self, calibration: Calibration) -> Calibration:
        self.calibration, self.curves = calibration, WellCurves(self.settings, calibration.models)
        self.simulator = self.calibrated_simulator()
        return calibration

    def known_curves(self, shut_in: frozenset[str]) -> KnownCurves:
        """For the trust region, which learns from simulations only what these leave open."""
        curves = self.curves
        is_shut = np.array([well.name in shut_in for well in self.settings.wells])
        flows = np.where(is_shut[:, None], np.eye(4)[LIFT_GAS], 1.0)

        def streams(rates: Array) -> Array:
            return np.asarray(curves.streams(rates) * flows)

        errors = np.where(curves.has_curve | is_shut, self.curve_error, float(self.curve_error > 0))
        # Only a curve that is the simulator knows where its well dies.
        kick_offs = curves.kick_offs * (curves.is_fitted | (self.curve_error == 0))
        return KnownCurves(streams, curves.corners, kick_offs, errors)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
