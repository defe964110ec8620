"""Works stored advice out again at other rates: some of its wells only, or the way back."""

from collections.abc import Mapping
from dataclasses import dataclass

from advisor.advise.restate import restate
from advisor.field.inputs import AdviceInputs
from advisor.field.recommendation import Recommendation
from advisor.model.factory import open_model
from advisor.settings.root import Settings


@dataclass(frozen=True)
class Restater:
    settings: Settings

    def __call__(
        self, recommendation: Recommendation, inputs: AdviceInputs, rates: Mapping[str, float]
    ) -> Recommendation:
        with open_model(self.settings, inputs.calibration, inputs.diagnoses) as model:
            return restate(self.settings, inputs, model, recommendation, rates)
