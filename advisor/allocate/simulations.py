"""The simulations of one piece of work: counted, remembered, and kept within a budget."""

import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from advisor.field.errors import Refusal
from advisor.field.value import Array
from advisor.simulate.simulator import Case, Flows, SimulationFailed, Simulator

Routing = Mapping[str, str]
_ATTEMPTS = 3


class Cancelled(Refusal):
    def __init__(self) -> None:
        super().__init__("the search was cancelled")


@dataclass(frozen=True, eq=False)
class Simulation:
    # (wells, streams)
    streams: Array
    pressures: Mapping[str, float] = field(default_factory=dict)
    routing: Routing = field(default_factory=dict)
    dead: frozenset[str] = frozenset()

    @property
    def rates(self) -> Array:
        return self.streams[:, -1]


def streams_of(flows: Flows, rates: Array) -> Array:
    return np.stack([flows.oil, flows.gas, flows.water, rates], axis=-1)


@dataclass
class SimulationLog:
    simulator: Simulator
    budget: int
    time_limit_s: float = np.inf
    # The plant's own, under which `at` simulates.
    routing: Routing = field(default_factory=dict)
    shut_in: frozenset[str] = frozenset()
    # Calls made so far, those of an earlier stage too.
    count: int = 0
    # Hears of each call: None is a failure.
    on_call: Callable[[Simulation | None], None] = lambda _: None
    is_cancelled: Callable[[], bool] = lambda: False
    done: list[Simulation] = field(default_factory=list)
    failures: list[str] = field(default_factory=list)
    _began: float = field(default_factory=time.monotonic)

    @property
    def left(self) -> int:
        return max(self.budget - self.count, 0)

    @property
    def seconds_left(self) -> float:
        return max(self._began + self.time_limit_s - time.monotonic(), 0.0)

    @property
    def can_go_on(self) -> bool:
        return self.left > 0 and self.seconds_left > 0

    def under(self, routing: Routing) -> list[Simulation]:
        return [simulation for simulation in self.done if simulation.routing == routing]

    def run(self, cases: Sequence[tuple[Array, Routing]]) -> list[Simulation | None]:
        """Simulate each pair of rates and routing. None stands for a failure."""
        self._stop_if_cancelled()
        outcomes = self.simulator.simulate_batch(
            [Case(np.array(rates), routing, self.shut_in) for rates, routing in cases]
        )
        self._stop_if_cancelled()
        return [self._record(*case, outcome) for case, outcome in zip(cases, outcomes, strict=True)]

    def at(self, rates: Array, attempts: int = _ATTEMPTS) -> Simulation | None:
        """The simulation at these rates, run only if it has not been."""
        for simulation in reversed(self.under(self.routing)):
            if np.array_equal(simulation.rates, rates):
                return simulation
        for _ in range(min(attempts, self.left)):
            if (fresh := self.run([(rates, self.routing)])[0]) is not None:
                return fresh
        return None

    def refusal(self, what: str) -> Refusal:
        if not self.failures:
            return Refusal(f"{what}: optimizer.max_simulations or time_limit is too small")
        failed = f"{len(self.failures)} of {self.count} simulations failed"
        return Refusal(f"{what}: {failed}: {self.failures[-1]}")

    def _stop_if_cancelled(self) -> None:
        if self.is_cancelled():
            raise Cancelled

    def _record(self, rates: Array, routing: Routing, outcome: Flows | SimulationFailed) -> Simulation | None:
        self.count += 1
        simulation = None
        if isinstance(outcome, SimulationFailed):
            self.failures.append(str(outcome))
        else:
            simulation = Simulation(
                streams_of(outcome, rates), outcome.manifold_pressures, routing, outcome.dead
            )
            self.done.append(simulation)
        self.on_call(simulation)
        return simulation
