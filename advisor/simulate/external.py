"""A user's own simulator: a program or a Python function."""

from collections.abc import Sequence

from advisor.field.errors import InputError
from advisor.settings.root import Settings
from advisor.simulate.parallel.threads import side_by_side
from advisor.simulate.protocol import flows_from, request_for
from advisor.simulate.simulator import Case, Flows, Outcome, SimulationFailed, Simulator
from connectors.process.function import CallFailed, CannotLoad, JsonFunction
from connectors.process.program import Program
from connectors.process.python_function import PythonFunction


class ExternalSimulator(Simulator):
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self.batch_size = settings.simulator.workers
        self._function = _open_function(settings)

    def simulate(self, case: Case) -> Flows:
        wells = self._settings.wells
        try:
            reply = self._function.call(request_for(case, wells))
        except CallFailed as failure:
            raise SimulationFailed(f"the simulator {failure}") from failure
        return flows_from(reply, case, wells, self._settings.field.units)

    def simulate_batch(self, cases: Sequence[Case]) -> list[Outcome]:
        return side_by_side(self.outcome, cases, self.batch_size)

    def close(self) -> None:
        self._function.close()


def _open_function(settings: Settings) -> JsonFunction:
    section = settings.simulator
    seconds = section.timeout.total_seconds()
    try:
        if section.command:
            return Program(section.command, settings.folder, seconds)
        return PythonFunction(str(section.target), settings.folder, seconds)
    except CannotLoad as error:
        raise InputError(f"simulator.{'command' if section.command else 'target'}: {error}") from error
