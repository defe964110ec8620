"""Carries a black box's simulations over to the next cycle, at the cost of one call that checks them."""

import base64
from collections.abc import Sequence
from typing import Literal

import numpy as np
from pydantic import JsonValue, ValidationError

from advisor.allocate.problem import LIFT_GAS, AllocationProblem
from advisor.allocate.simulations import Simulation, SimulationLog
from advisor.field.value import Array, Value

# The first simulations span the range, and the latest lie near the answer.
_FIRST_KEPT, _MOST_KEPT = 4, 100
_ALWAYS_ROOM_FOR = 24
# A repeat agrees when it is within this many standard deviations of the noise, or rounding error.
_DEVIATIONS, _ROUNDING = 7.0, 1e-9
# A setpoint comes back from a 32-bit tag to within this share.
_READING_ERROR = 1e-6


class _Memory(Value):
    version: Literal[2] = 2
    routing: dict[str, str]
    shut_in: list[str]
    # Base64 of doubles: (simulations, wells, streams), and each well's noise as a share of its flows.
    streams: str
    noise: str
    pressures: list[dict[str, float]]
    dead: list[list[str]]


def remember(log: SimulationLog, noise: Array, carried_over: int) -> JsonValue:
    """It grows no larger than the first search left it, or than a small field needs."""
    simulations, most = log.under(log.routing), max(carried_over or _MOST_KEPT, _ALWAYS_ROOM_FOR)
    kept = simulations[:_FIRST_KEPT] + simulations[_FIRST_KEPT:][_FIRST_KEPT - most :]
    return _Memory(
        routing=dict(log.routing),
        shut_in=sorted(log.shut_in),
        streams=_encoded(np.array([simulation.streams for simulation in kept])),
        noise=_encoded(noise),
        pressures=[dict(simulation.pressures) for simulation in kept],
        dead=[sorted(simulation.dead) for simulation in kept],
    ).model_dump(mode="json")


def recall(memory: JsonValue, log: SimulationLog, problem: AllocationProblem) -> int:
    """Repeats one remembered simulation and, if it agrees, puts them all in the log. Returns how many.

    The repeat is away from the operating point where it can be, so that it tests slopes as well as levels.
    """
    simulations, noise = _decoded(memory, log, len(problem.present))
    here = [one for one in simulations if np.allclose(one.rates, problem.present, _READING_ERROR, 0)]
    options = [one for one in simulations if problem.allows(one.rates)] or here
    if not options or not log.left:
        return 0
    chosen = max(options, key=lambda one: int((one.rates != problem.present).sum()))
    (repeat,) = log.run([(chosen.rates, log.routing)])
    slack = (_DEVIATIONS * noise[:, None] + _ROUNDING) * np.abs(chosen.streams)
    if repeat is None or (np.abs(repeat.streams - chosen.streams) > slack).any():
        return 0
    for simulation in here:
        simulation.streams[:, LIFT_GAS] = problem.present
    log.done[:] = simulations
    return len(simulations)


def _encoded(numbers: Array) -> str:
    return base64.b64encode(numbers.astype("<f8").tobytes()).decode()


def _decoded(document: JsonValue, log: SimulationLog, wells: int) -> tuple[Sequence[Simulation], Array]:
    """No simulations for a memory that is damaged, of another release or of another line-up."""
    try:
        memory = _Memory.model_validate(document)
        streams, noise = (
            np.frombuffer(base64.b64decode(text), "<f8") for text in (memory.streams, memory.noise)
        )
        rows = zip(streams.reshape(-1, wells, 4), memory.pressures, memory.dead, strict=True)
        simulations = [
            Simulation(one.copy(), shown, log.routing, frozenset(dead)) for one, shown, dead in rows
        ]
        if memory.routing == log.routing and frozenset(memory.shut_in) == log.shut_in:
            return simulations, noise.reshape(wells)
    except (ValidationError, ValueError):
        pass
    return [], np.zeros(wells)
