"""Evaluations that test the structure of the problem instead of trusting the model."""

import numpy as np

from advisor.optimize.evaluator import Sample
from advisor.optimize.parts.knowledge import Knowledge
from advisor.optimize.parts.probes import Prober
from advisor.optimize.parts.problem import Array, Response
from advisor.optimize.polytope import Polytope

_OPENING_DISTANCE = 0.7
_OPENING_PROBES = 3
_CLOSING_DISTANCE = 0.05


class Checks:
    def __init__(self, knowledge: Knowledge, prober: Prober) -> None:
        self._knowledge = knowledge
        self._prober = prober
        self._free = knowledge.domain.upper > knowledge.domain.lower
        self._opening_held = prober.some(self._free, 0.5)
        self._opened = 0
        self._closed = 0
        self._repeat: tuple[Array, Response] | None = None
        self._pending: list[tuple[Array, bool]] = []

    def observe(self, x: Array, response: Response) -> None:
        if self._repeat is not None and x is self._repeat[0]:
            self._knowledge.history.measure_noise(self._repeat[1], response)
        for point, opening in self._pending:
            if point is x:
                self._opened += opening
                self._closed += not opening

    def before_modelling(self, polytope: Polytope, center: Sample[Response], batch: int) -> list[Array]:
        """Wide probes to start with. Two hold half the parts still: any that changes feels the others."""
        history = self._knowledge.history
        if history.interacting and history.repeat_variance is None:
            self._repeat = (self._prober.repeat(polytope, center.x), center.observation)
            return [self._repeat[0]]
        if history.remembered or self._opened >= _OPENING_PROBES:
            return []
        halves = [self._opening_held, ~self._opening_held & (self._free.sum() > 1)]
        probes: list[Array] = []
        for number in range(self._opened, min(self._opened + batch, _OPENING_PROBES)):
            held = halves[number] if number < 2 and not history.interacting else ~self._free
            seen = np.array([*history.points, *probes])
            probes.append(self._prober.spread(polytope, center.x, _OPENING_DISTANCE, held, seen))
        self._pending = [(probe, True) for probe in probes]
        return probes

    def before_stopping(self, polytope: Polytope, center: Sample[Response]) -> list[Array]:
        """Tests at the answer that the parts are still independent, and that remembered curves still hold."""
        history = self._knowledge.history
        fresh = history.x[history.remembered :]
        if history.remembered:
            # One point shows that the levels still hold; a second is needed for the slopes.
            due, share_held = len(np.unique(fresh, axis=0)) < 2 and not self._closed, 0.0
        else:
            due, share_held = not (self._closed or history.interacting) and self._free.sum() > 1, 0.5
        if not due:
            return []
        held = self._prober.some(self._free, share_held)
        probe = self._prober.spread(polytope, center.x, _CLOSING_DISTANCE, held, fresh)
        self._pending = [(probe, False)]
        return [probe]
