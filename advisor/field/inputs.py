"""Everything, besides the settings, that one recommendation was worked out from."""

from pydantic import Field, JsonValue

from advisor.field.gauge_steps import GaugeStep
from advisor.field.recommendation import StepTest
from advisor.field.snapshot import Snapshot
from advisor.field.value import Instant, Value
from advisor.field.valves import Diagnosis
from advisor.field.well_model import Calibration
from advisor.field.wells import WellLock


class RunningStepTest(Value):
    """A step test that was applied, and not yet undone."""

    details: StepTest
    since: Instant
    # Each well's rate before the step, and during it.
    rates: dict[str, tuple[float, float]]


class AdviceInputs(Value):
    snapshot: Snapshot
    calibration: Calibration
    locks: tuple[WellLock, ...] = ()
    # Well to manifold, where operators have confirmed another than the configured one.
    routing: dict[str, str] = Field(default_factory=dict)
    # What the solver carried over from the cycle before.
    memory: JsonValue = None
    # The rates advised last time, which are kept unless new ones are clearly better.
    earlier_rates: dict[str, float] | None = None
    # Whether to spend simulations on looking for a better routing.
    search_routing: bool = False
    step_test: RunningStepTest | None = None
    # Whether a new step test may be proposed.
    may_step: bool = False
    # That made the advice. 0.1.0 did not say.
    release: str = "0.1.0"
    # Of the wells whose valves are given.
    diagnoses: tuple[Diagnosis, ...] = ()
    # Those that the calibration could draw on, oldest first.
    gauge_steps: tuple[GaugeStep, ...] = ()
