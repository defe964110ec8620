"""From well tests to advice: screen, calibrate, recommend. The cycle and the what-if both run this."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, ExitStack, nullcontext
from dataclasses import dataclass, replace

from advisor.advise.recommend import Advice, recommend
from advisor.field.inputs import AdviceInputs
from advisor.field.valves import Diagnosis
from advisor.field.well_model import Calibration
from advisor.field.well_tests import WellTest
from advisor.model.evidence import Evidence
from advisor.model.factory import open_model
from advisor.model.field_model import FieldModel
from advisor.model.screening.screen import screen_tests
from advisor.settings.root import Settings


class PipelineObserver:
    """Follows a run, and may cut it short. This one does neither."""

    def in_stage(self, stage: str) -> AbstractContextManager[object]:
        return nullcontext()

    def on_screened(self, tests: Sequence[WellTest]) -> None: ...

    def on_model(self, model: FieldModel) -> None: ...

    def on_progress(self, simulations: int, failed: int, best_value: float | None) -> None: ...

    def is_cancelled(self) -> bool:
        return False


@dataclass(frozen=True)
class PipelineResult:
    # In the order given, each with its verdict.
    tests: list[WellTest]
    inputs: AdviceInputs
    advice: Advice


def run_pipeline(
    settings: Settings,
    evidence: Evidence,
    inputs_for: Callable[[Sequence[WellTest], Calibration], AdviceInputs],
    observer: PipelineObserver,
    *,
    earlier: Calibration | None = None,
    diagnoses: Sequence[Diagnosis] = (),
) -> PipelineResult:
    """`inputs_for` joins the state of the plant to the screened tests' calibration."""
    with observer.in_stage("screen"):
        screened = screen_tests(settings, evidence.tests, evidence.now)
        observer.on_screened(screened)
    with ExitStack() as stack:
        with observer.in_stage("calibrate"):
            model = stack.enter_context(open_model(settings, diagnoses=diagnoses))
            observer.on_model(model)
            calibration = model.calibrate(replace(evidence, tests=screened), earlier)
        with observer.in_stage("optimize"):
            inputs = inputs_for(screened, calibration)
            advice = recommend(settings, inputs, model, observer.on_progress, observer.is_cancelled)
    return PipelineResult(screened, inputs, advice)
