"""Works stored advice out again at other rates: some of its wells only, or the way back."""

from collections.abc import Mapping
from dataclasses import dataclass

from advisor.advise.restate import restate
from advisor.field.inputs import AdviceInputs
from advisor.field.recommendation import Recommendation
from advisor.service.simulators import simulator_for
from advisor.settings.root import Settings


@dataclass(frozen=True)
class Restater:
    settings: Settings

    def __call__(
        self, recommendation: Recommendation, inputs: AdviceInputs, rates: Mapping[str, float]
    ) -> Recommendation:
        with simulator_for(self.settings, inputs.calibration, inputs.diagnoses) as simulator:
            return restate(self.settings, inputs, simulator, recommendation, rates)
