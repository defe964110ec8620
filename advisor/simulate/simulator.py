"""What every simulator does: lift-gas rates in, flows and pressures out."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Self

from advisor.field.errors import Refusal
from advisor.field.value import Array


@dataclass(frozen=True)
class Flows:
    """In the field's units, with wells in the order of the settings. Gas leaves out lift gas."""

    oil: Array
    gas: Array
    water: Array
    manifold_pressures: Mapping[str, float] = field(default_factory=dict)
    # Open wells that cannot flow at their lift gas and back-pressure, where the simulator can tell.
    dead: frozenset[str] = frozenset()
    # Flowing, at the depth of the reservoir's pressure, where the simulator can tell.
    bottomhole_pressure: Array | None = None


@dataclass(frozen=True)
class Case:
    """One simulation's input."""

    lift_gas: Array
    # Well to manifold, for the wells that do not flow to their configured one.
    routing: Mapping[str, str] = field(default_factory=dict)
    shut_in: frozenset[str] = frozenset()


class SimulationFailed(Refusal):
    """One simulation gave no answer. The next may."""


Outcome = Flows | SimulationFailed


class Simulator(ABC):
    # How many cases a batch runs at the same time.
    batch_size = 1

    @abstractmethod
    def simulate(self, case: Case) -> Flows:
        """Raises SimulationFailed with the cause."""

    def outcome(self, case: Case) -> Outcome:
        try:
            return self.simulate(case)
        except SimulationFailed as failure:
            return failure

    def simulate_batch(self, cases: Sequence[Case]) -> list[Outcome]:
        return [self.outcome(case) for case in cases]

    def close(self) -> None:  # noqa: B027 - most simulators hold nothing
        """End the processes and connections held, and any call in flight. Safe from another thread."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


class BatchSimulator(Simulator):
    """A simulator to which one case is a batch of one."""

    @abstractmethod
    def simulate_batch(self, cases: Sequence[Case]) -> list[Outcome]: ...

    def simulate(self, case: Case) -> Flows:
        (outcome,) = self.simulate_batch([case])
        if isinstance(outcome, SimulationFailed):
            raise outcome
        return outcome
