"""Opens the simulator that the settings name."""

from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from datetime import datetime

from advisor.calibrate.calibrated import calibrated_simulator
from advisor.calibrate.fit import calibrate
from advisor.field.valves import Diagnosis
from advisor.field.well_model import Calibration
from advisor.settings.root import Settings
from advisor.simulate.build import open_simulator
from advisor.simulate.simulator import Simulator
from advisor.simulate.valves.diagnose import with_injection_depths


def base_simulator(settings: Settings) -> AbstractContextManager[Simulator | None]:
    """Before calibration. Curves have none: they are made by it."""
    return nullcontext() if settings.simulator.kind == "curves" else open_simulator(settings)


@contextmanager
def simulator_for(
    settings: Settings, calibration: Calibration, diagnoses: Sequence[Diagnosis] = ()
) -> Iterator[Simulator]:
    settings = with_injection_depths(settings, diagnoses)
    with base_simulator(settings) as base, calibrated_simulator(settings, calibration, base) as simulator:
        yield simulator


def configured_models(settings: Settings, now: datetime) -> Calibration:
    """The calibration of a field without well tests, which costs no simulation."""
    return calibrate(settings, (), now, None)
