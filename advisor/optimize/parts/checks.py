"""Evaluations that test the structure of the problem instead of trusting the model."""

import numpy as np

from advisor.optimize.arrays import Mask
from advisor.optimize.evaluator import Sample
from advisor.optimize.parts.knowledge import Knowledge
from advisor.optimize.parts.probes import Prober
from advisor.optimize.parts.problem import Array, Response
from advisor.optimize.polytope import Polytope

_OPENING_DISTANCE = 0.7
_OPENING_PROBES = 3
_CLOSING_DISTANCE = 0.05
_PROMPT_HOLDS = 3
_SAMPLES_BETWEEN_HOLDS = 12


class Checks:
    def __init__(self, knowledge: Knowledge, prober: Prober) -> None:
        self._knowledge = knowledge
        self._prober = prober
        self._free = knowledge.domain.upper > knowledge.domain.lower
        self._opening_held = prober.some(self._free, 0.5)
        self._opened = self._last_held = self._holds = 0
        self._closed = False
        self._repeat: tuple[Array, Response] | None = None
        self._opening: list[Array] = []
        self._closing: Array | None = None

    @property
    def have_opened(self) -> bool:
        return bool(self._knowledge.history.remembered) or self._opened >= _OPENING_PROBES

    def observe(self, x: Array, response: Response) -> None:
        if self._repeat is not None and x is self._repeat[0]:
            self._knowledge.history.measure_noise(self._repeat[1], response)
        self._opened += any(x is probe for probe in self._opening)
        self._closed |= x is self._closing

    def before_modelling(self, polytope: Polytope, center: Sample[Response], batch: int) -> list[Array]:
        """Wide probes to start with. Two hold half the parts still: any that changes feels the others."""
        history = self._knowledge.history
        if history.interacting and history.repeat_variance is None:
            self._repeat = (self._prober.repeat(polytope, center.x), center.observation)
            return [self._repeat[0]]
        if self.have_opened:
            return [self._holding(polytope, center.x)] if self._is_hold_due() else []
        halves = [self._opening_held, ~self._opening_held & (self._free.sum() > 1)]
        probes: list[Array] = []
        for number in range(self._opened, min(self._opened + batch, _OPENING_PROBES)):
            held = halves[number] if number < 2 and not history.interacting else ~self._free
            seen = np.array([*history.points, *probes])
            probes.append(self._prober.spread(polytope, center.x, _OPENING_DISTANCE, held, seen))
        self._opening = probes
        return probes

    def before_stopping(self, polytope: Polytope, center: Sample[Response]) -> list[Array]:
        """Tests at the answer that the parts are still independent, and that remembered curves still hold."""
        history = self._knowledge.history
        if not history.remembered:
            if self._closed or not self._can_hold:
                return []
            self._closing = self._holding(polytope, center.x)
            return [self._closing]
        # One point shows that the levels still hold; a second is needed for the slopes.
        fresh = history.x[history.remembered :]
        if self._closed or len(np.unique(fresh, axis=0)) > 1:
            return []
        self._closing = self._prober.spread(polytope, center.x, _CLOSING_DISTANCE, ~self._free, fresh)
        return [self._closing]

    @property
    def _can_hold(self) -> bool:
        return not self._knowledge.history.interacting and self._free.sum() > 1

    def _is_hold_due(self) -> bool:
        """Coupling that the opening probes missed passes for corners, so parts with corners are tested."""
        history = self._knowledge.history
        wait = 2 if self._holds < _PROMPT_HOLDS and not history.remembered else _SAMPLES_BETWEEN_HOLDS
        waited = len(history) - max(history.remembered, self._last_held)
        return self._can_hold and waited >= wait and bool(self._cornered().any())

    def _cornered(self) -> Mask:
        return self._free & self._knowledge.surrogate().regression.has_corners

    def _holding(self, polytope: Polytope, x: Array) -> Array:
        history, cornered = self._knowledge.history, self._cornered()
        self._last_held, self._holds = len(history), self._holds + 1
        held = cornered if cornered.sum() == 1 else self._prober.some(cornered, 0.5)
        held = held | self._prober.some(self._free & ~cornered, 0.5)
        return self._prober.spread(polytope, x, _CLOSING_DISTANCE, held, history.x)
