"""The moves of one applied recommendation, beside the model of that day."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from advisor.field.recommendation import WellAdvice
from advisor.field.value import Array, Mask
from advisor.field.well_model import Calibration
from advisor.model.well_curves import WellCurves
from advisor.settings.root import Settings


class AppliedMoves:
    """Arrays are over the advised wells that the settings still have, of which there must be one."""

    def __init__(
        self,
        settings: Settings,
        advised: Mapping[str, WellAdvice],
        calibration: Calibration,
        rates: Mapping[str, float],
    ) -> None:
        present = {well.name: well for well in settings.wells}
        models = [model for model in calibration.models if model.name in present and model.name in advised]
        self.places = {model.name: place for place, model in enumerate(models)}
        self.wells = [present[name] for name in self.places]
        self.curves = WellCurves(settings, models, self.wells)
        self.fitted_at = max((model.last_test for model in models if model.last_test), default=None)
        self.before = np.array([advised[name].current for name in self.places])
        self.after = np.array([rates[name] for name in self.places])
        modelled = self.curves.oil(np.array([self.before, self.after]))
        self.old_oil = np.array(
            [advised[name].current_oil or modelled[0, place] for name, place in self.places.items()]
        )
        self.gas_costs = settings.prices.lift_gas * (self.after - self.before)
        self.modelled_gains = self.curves.oil_values * (modelled[1] - modelled[0]) - self.gas_costs


@dataclass(frozen=True)
class ExtraOil:
    """What each well's move added. The variance is infinite where nothing was measured."""

    oil: Array
    variance: Array
    # What one standard error in the field's decline, which all wells share, adds.
    shared_error: Array

    @classmethod
    def unknown(cls, wells: int) -> "ExtraOil":
        return cls(np.zeros(wells), np.full(wells, np.inf), np.zeros(wells))

    @property
    def is_known(self) -> Mask:
        return np.isfinite(self.variance)

    def combined(self, other: "ExtraOil") -> "ExtraOil":
        """Each is weighted by the inverse of its variance."""
        both = (self, other)
        precisions = np.array([1 / np.maximum(one.variance + one.shared_error**2, 1e-30) for one in both])
        weights = precisions / np.maximum(precisions.sum(axis=0), 1e-300)
        variances = [np.where(one.is_known, one.variance, 0.0) for one in both]
        return ExtraOil(
            oil=np.sum(weights * [one.oil for one in both], axis=0),
            variance=np.where(self.is_known | other.is_known, np.sum(weights**2 * variances, axis=0), np.inf),
            shared_error=np.sum(weights * [one.shared_error for one in both], axis=0),
        )
