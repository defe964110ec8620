"""The network simulator with its batches shared between local processes."""

from collections.abc import Sequence
from pathlib import Path

import advisor
from advisor.field.errors import Refusal
from advisor.settings.root import Settings
from advisor.simulate.network.simulator import NetworkSimulator
from advisor.simulate.parallel.jobs import Jobs, split, unpacked
from advisor.simulate.parallel.threads import side_by_side
from advisor.simulate.parallel.worker import run_job
from advisor.simulate.simulator import BatchSimulator, Case, Outcome, SimulationFailed
from connectors.process.function import CallFailed, CannotLoad
from connectors.process.python_function import PythonFunction


class NetworkInProcesses(BatchSimulator):
    def __init__(self, settings: Settings) -> None:
        self.batch_size = settings.simulator.workers
        self._here = NetworkSimulator(settings)
        self._jobs = Jobs(settings)
        target, packages = f"{run_job.__module__}:{run_job.__name__}", Path(advisor.__file__).parents[1]
        try:
            self._workers = PythonFunction(target, packages, settings.simulator.timeout.total_seconds())
        except CannotLoad as error:
            raise Refusal(f"simulator.workers: a worker process did not start: {error}") from error

    def simulate_batch(self, cases: Sequence[Case]) -> list[Outcome]:
        if len(cases) == 1:
            return self._here.simulate_batch(cases)
        parts = side_by_side(self._run, split(cases, self.batch_size), self.batch_size)
        return [outcome for part in parts for outcome in part]

    def close(self) -> None:
        self._here.close()
        self._workers.close()

    def _run(self, cases: Sequence[Case]) -> list[Outcome]:
        try:
            return [unpacked(plain) for plain in self._workers.call(self._jobs.job(cases))]
        except CallFailed as failure:
            return [SimulationFailed(f"a worker process {failure}") for _ in cases]
