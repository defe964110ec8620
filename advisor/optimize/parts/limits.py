"""The output limits, and the penalties that put breaking them on one scale with the objective."""

import numpy as np

from advisor.optimize.evaluator import Sample, Score
from advisor.optimize.parts.problem import Array, PartsProblem, Response
from advisor.optimize.parts.subproblem import VIOLATION_PRICE, Plan, Subproblem
from advisor.optimize.parts.sums import Sums

_SPARED_GAIN = 0.02


class OutputLimits:
    def __init__(self, problem: PartsProblem) -> None:
        self.upper = np.array([limit.upper for limit in problem.output_limits], dtype=float)
        self._sums = Sums.of(problem)
        self._penalties = np.zeros(self.upper.size)
        self._misses = np.zeros(self.upper.size)

    def values(self, sample: Sample[Response]) -> Array:
        return self._sums.values(sample.x, sample.observation.outputs)

    def score(self, x: Array, response: Response) -> Score:
        values = self._sums.values(x, response.outputs)
        shares = self._excess(values) / np.where(self.upper != 0, np.abs(self.upper), 1.0)
        return Score(float(shares.sum()), float(values[0]))

    def hold_at(self, sample: Sample[Response]) -> bool:
        return not self._excess(self.values(sample)).any()

    def penalty(self, values: Array) -> float:
        return float(self._penalties @ self._excess(values))

    def merit(self, values: Array) -> float:
        return float(values[0]) + self.penalty(values)

    def gain(self, subproblem: Subproblem, center: Sample[Response], plan: Plan) -> float:
        """The predicted fall in merit, after setting penalties that favour a plan within the limits."""
        here = np.concatenate([subproblem.values(center.x)[:1], self.values(center)[1:]])
        natural = subproblem.sizes[0] / subproblem.sizes[1:]
        self._penalties = np.clip(2 * plan.limit_prices, 0.01 * natural, VIOLATION_PRICE * natural)
        if self.penalty(here) > 0 and not self.penalty(plan.values):
            self._penalties *= max(1.0, 4 * (plan.values[0] - here[0]) / self.penalty(here))
        return self.merit(here) - self.merit(plan.values)

    def can_be_met(self, subproblem: Subproblem, plan: Plan) -> bool:
        natural = subproblem.sizes[0] / subproblem.sizes[1:]
        return bool((plan.limit_prices < 0.99 * VIOLATION_PRICE * natural).all())

    def note_step(self, sample: Sample[Response]) -> None:
        self._misses = self._excess(self.values(sample))

    def spare(self, subproblem: Subproblem, plan: Plan, gain: float) -> Array:
        """How far inside the limits a step aims: giving up a little of its gain lets most steps meet them."""
        prices = np.where(plan.limit_prices > 0, plan.limit_prices, np.inf)
        after_a_miss = np.minimum(2 * self._misses, 1e-6 * subproblem.sizes[1:])
        return _SPARED_GAIN * max(gain, 0.0) / prices + after_a_miss

    def _excess(self, values: Array) -> Array:
        excess: Array = np.maximum(values[1:] - self.upper, 0.0)
        return excess
