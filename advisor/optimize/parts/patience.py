"""Notices doubt that evaluations do not reduce."""

from dataclasses import replace

import numpy as np

from advisor.optimize.parts.doubt import Doubt

_ROUNDS_OF_GRACE = 10
_EVALUATIONS_TO_HALVE = 40


class Patience:
    def __init__(self, parts: int) -> None:
        self._least_own = np.full(parts, np.inf)
        self._rounds = np.zeros(parts)
        self._least_open_gain, self._least_at = np.inf, 0

    def discounted(self, doubt: Doubt) -> Doubt:
        """With coupling, the model may be unable to say whether a bend is a part's own or its state's.

        No probe settles that and the answer does not depend on it, so such doubt fades.
        """
        halved = (doubt.own > 0) & (doubt.own < 0.5 * self._least_own)
        self._least_own = np.where(halved, doubt.own, self._least_own)
        self._rounds = np.where(
            halved, np.minimum(self._rounds, _ROUNDS_OF_GRACE / 2), self._rounds + (doubt.own > 0)
        )
        fading = 0.5 ** np.maximum(self._rounds - _ROUNDS_OF_GRACE, 0.0)
        return replace(doubt, own=np.where(doubt.must_visit, doubt.own, doubt.own * fading))

    def has_run_out(self, open_gain: float, evaluations: int, coupled: bool) -> bool:
        """Whether the gain in sight or in doubt has long failed to halve."""
        if open_gain < 0.5 * self._least_open_gain:
            self._least_open_gain, self._least_at = open_gain, evaluations
        learning_cross_effects = 2 * self._rounds.size * coupled
        return evaluations - self._least_at > _EVALUATIONS_TO_HALVE + learning_cross_effects
