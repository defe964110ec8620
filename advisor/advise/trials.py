"""The simulations of one piece of advice: counted, remembered, and kept within the budget."""

import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from advisor.advise.situation import Situation
from advisor.field.errors import Refusal
from advisor.field.value import Array
from advisor.simulate.simulator import Case, Flows, SimulationFailed, Simulator

# Called with the simulations so far, how many failed, and the best value among those that meet the limits.
Progress = Callable[[int, int, float | None], None]
_ATTEMPTS = 3


class Cancelled(Refusal):
    def __init__(self) -> None:
        super().__init__("the search was cancelled")


@dataclass(frozen=True)
class Trial:
    rates: Array
    outputs: Array
    pressures: Mapping[str, float]
    routing: Mapping[str, str]
    value: float
    used: Array
    dead: frozenset[str] = frozenset()


def outputs_of(flows: Flows) -> Array:
    return np.stack([flows.oil, flows.gas, flows.water], axis=-1)


class Trials:
    def __init__(
        self,
        situation: Situation,
        simulator: Simulator,
        progress: Progress | None = None,
        cancelled: Callable[[], bool] = lambda: False,
    ) -> None:
        self.count = situation.inputs.calibration.simulations
        self.failures: list[str] = []
        self.done: list[Trial] = []
        self.convergence: list[tuple[int, float]] = []
        self.batch_size = simulator.batch_size
        self.cancelled = cancelled
        self._situation = situation
        self._simulator = simulator
        self._progress = progress
        self._shut_in = frozenset(well.name for well in situation.inputs.snapshot.wells if well.shut_in)
        self._deadline = time.monotonic() + situation.settings.optimizer.time_limit.total_seconds()

    @property
    def left(self) -> int:
        return max(self._situation.settings.optimizer.max_simulations - self.count, 0)

    @property
    def seconds_left(self) -> float:
        return max(self._deadline - time.monotonic(), 1e-3)

    @property
    def can_go_on(self) -> bool:
        return self.left > 0 and time.monotonic() < self._deadline

    def under(self, routing: Mapping[str, str]) -> list[Trial]:
        return [trial for trial in self.done if trial.routing == routing]

    def run(self, cases: Sequence[tuple[Array, Mapping[str, str]]]) -> list[Trial | None]:
        """Simulate each pair of rates and routing. None stands for a failure."""
        self._stop_if_cancelled()
        results = self._simulator.simulate_batch(
            [Case(np.array(rates), routing, self._shut_in) for rates, routing in cases]
        )
        self._stop_if_cancelled()
        return [self._record(*case, result) for case, result in zip(cases, results, strict=True)]

    def at(self, rates: Array, attempts: int = _ATTEMPTS) -> Trial | None:
        """The simulation at these rates under the present routing, run only if it has not been."""
        routing = self._situation.inputs.routing
        for trial in self.under(routing):
            if np.array_equal(trial.rates, rates):
                return trial
        for _ in range(min(attempts, self.left)):
            if (fresh := self.run([(rates, routing)])[0]) is not None:
                return fresh
        return None

    def refusal(self, what: str) -> Refusal:
        if not self.failures:
            return Refusal(f"{what}: optimizer.max_simulations or time_limit is too small")
        return Refusal(
            f"{what}: {len(self.failures)} of {self.count} simulations failed: {self.failures[-1]}"
        )

    def _stop_if_cancelled(self) -> None:
        if self.cancelled():
            raise Cancelled

    def _record(
        self, rates: Array, routing: Mapping[str, str], result: Flows | SimulationFailed
    ) -> Trial | None:
        self.count += 1
        trial = None
        if isinstance(result, SimulationFailed):
            self.failures.append(str(result))
        else:
            situation, outputs = self._situation, outputs_of(result)
            value, used = situation.value(rates, outputs), situation.used(rates, outputs)
            pressures = result.manifold_pressures
            trial = Trial(np.array(rates), outputs, pressures, routing, value, used, result.dead)
            self.done.append(trial)
            counts = routing == situation.inputs.routing and not situation.too_much(used).any()
            if counts and (not self.convergence or value > self.convergence[-1][1]):
                self.convergence.append((self.count, value))
        if self._progress:
            self._progress(
                self.count, len(self.failures), self.convergence[-1][1] if self.convergence else None
            )
        return trial
