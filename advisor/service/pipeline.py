"""From well tests to advice: screen, calibrate, recommend. The cycle and the what-if both run this."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager, ExitStack, nullcontext
from dataclasses import dataclass
from datetime import datetime

from advisor.advise.recommend import Advice, recommend
from advisor.calibrate.calibrated import calibrated_simulator
from advisor.calibrate.fit import calibrate
from advisor.calibrate.screening import screen_tests
from advisor.field.inputs import AdviceInputs
from advisor.field.valves import Diagnosis
from advisor.field.well_model import Calibration
from advisor.field.well_tests import WellTest
from advisor.service.simulators import base_simulator
from advisor.settings.root import Settings
from advisor.simulate.simulator import Simulator
from advisor.simulate.valves.diagnose import with_injection_depths


class PipelineObserver:
    """Follows a run, and may cut it short. This one does neither."""

    def in_stage(self, stage: str) -> AbstractContextManager[object]:
        return nullcontext()

    def on_screened(self, tests: Sequence[WellTest]) -> None: ...

    def on_simulator(self, simulator: Simulator | None) -> None: ...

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
    tests: Sequence[WellTest],
    now: datetime,
    inputs_for: Callable[[Sequence[WellTest], Calibration], AdviceInputs],
    observer: PipelineObserver,
    *,
    routing: Mapping[str, str] | None = None,
    earlier: Calibration | None = None,
    diagnoses: Sequence[Diagnosis] = (),
) -> PipelineResult:
    """`inputs_for` joins the state of the plant to the screened tests' calibration."""
    with observer.in_stage("screen"):
        screened = screen_tests(settings, tests, now)
        observer.on_screened(screened)
    as_found = with_injection_depths(settings, diagnoses)
    with ExitStack() as stack:
        with observer.in_stage("calibrate"):
            base = stack.enter_context(base_simulator(as_found))
            observer.on_simulator(base)
            calibration = calibrate(as_found, screened, now, base, routing, earlier)
        with observer.in_stage("optimize"), calibrated_simulator(as_found, calibration, base) as simulator:
            inputs = inputs_for(screened, calibration)
            advice = recommend(settings, inputs, simulator, observer.on_progress, observer.is_cancelled)
    return PipelineResult(screened, inputs, advice)
