"""The one trust-region loop: Algorithm 3.2 of Giuliani (2013), for any model."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Generic

from advisor.optimize.arrays import Vector
from advisor.optimize.evaluator import Evaluator, Observation, Sample
from advisor.optimize.model import Model, Region, TrialStep
from advisor.optimize.stop import Stopped, StopReason

_MAX_IDLE_ITERATIONS = 500


@dataclass(frozen=True)
class Rules:
    """How the radius moves. The dissertation's symbols are in brackets."""

    initial_radius: float
    final_radius: float
    max_radius: float = math.inf
    accept_ratio: float = 0.0
    """[eta 0] A step that achieves more than this share of its predicted decrease may be taken."""
    success_ratio: float = 0.1
    """[eta 1] Below this share, the model is improved or the radius shrinks."""
    expand_ratio: float = 0.7
    expansion: float = 2.0
    contraction: float = 0.5
    criticality_threshold: float = 0.0
    """[epsilon c] Zero leaves the detection of a stationary point to ``short_step``."""
    criticality_radius_factor: float = 10.0
    """[mu]"""
    criticality_restore_factor: float = 9.0
    """[beta]"""
    short_step: float = 0.0
    """A step below this share of the resolution is not worth an evaluation."""
    resolution_contraction: float | None = None
    """With a factor, the radius shrinks freely down to a resolution, and only that waits for an accurate
    model, as in Powell's solvers. With None the two are one, as in the dissertation."""
    follow_steps: bool = True
    """Size the next radius from the length of the step rather than from the last radius."""
    take_any_decrease: bool = True
    """Move to any better sample: geometry points, and weak steps of an inaccurate model, too."""


@dataclass(frozen=True)
class Outcome(Generic[Observation]):
    center: Sample[Observation]
    reason: StopReason
    radius: float
    iterations: int


def run_trust_region(
    model: Model[Observation], evaluator: Evaluator[Observation], start: Sample[Observation], rules: Rules
) -> Outcome[Observation]:
    """Lower the model's merit from ``start``, a feasible sample that the model already knows."""
    return _Loop(model, evaluator, start, rules).run()


class _Loop(Generic[Observation]):
    def __init__(
        self,
        model: Model[Observation],
        evaluator: Evaluator[Observation],
        start: Sample[Observation],
        rules: Rules,
    ) -> None:
        self._model = model
        self._evaluator = evaluator
        self._rules = rules
        self._center = start
        self._radius = self._resolution = rules.initial_radius

    @property
    def _region(self) -> Region[Observation]:
        return Region(self._center, self._radius, self._resolution)

    def run(self) -> Outcome[Observation]:
        iterations = idle = 0
        try:
            while idle < _MAX_IDLE_ITERATIONS:
                evaluations = self._evaluator.evaluations
                iterations += 1
                self._iterate()
                idle = idle + 1 if self._evaluator.evaluations == evaluations else 0
            reason = StopReason.STALLED
        except Stopped as stopped:
            reason = stopped.reason
        return Outcome(self._center, reason, self._radius, iterations)

    def _iterate(self) -> None:
        self._criticality_step()
        step = self._model.propose(self._region)
        if step is None:
            if not self._improve_model():
                self._refine()
        elif (reason := self._model.verdict(self._region, step)) is not None:
            raise Stopped(reason)
        elif step.predicted_decrease > 0 and step.length >= self._rules.short_step * self._resolution:
            self._try(step)
        else:
            self._resize(0.1 * self._radius, may_refine=False)
            if self._model.is_accurate(self._region) or not self._improve_model():
                self._refine()

    def _criticality_step(self) -> None:
        """Algorithm 2.4. Its measure is equation 3.3, which vanishes at a constrained optimum too."""
        rules, model = self._rules, self._model
        if not rules.criticality_threshold or model.criticality(self._region) > rules.criticality_threshold:
            return
        radius_before = self._radius
        while True:
            while not model.is_accurate(self._region) and self._improve_model():
                pass
            measure = model.criticality(self._region)
            if self._radius <= rules.criticality_radius_factor * measure:
                break
            self._radius = self._resolution
            self._refine()
        self._resize(max(self._radius, min(rules.criticality_restore_factor * measure, radius_before)))

    def _try(self, step: TrialStep) -> None:
        rules, model, before = self._rules, self._model, self._region
        was_accurate = model.is_accurate(before)
        trials = self._sample([step.x])
        decrease = model.merit(self._center) - model.merit(trials[0]) if trials else -math.inf
        # A shortfall that noise could explain says nothing against the radius.
        allowance = 2 * model.noise()
        ratio = (decrease + allowance) / (step.predicted_decrease + allowance) if decrease > 0 else -1.0
        succeeded = ratio >= rules.success_ratio
        if succeeded or (ratio > rules.accept_ratio and (was_accurate or rules.take_any_decrease)):
            self._center = trials[0]
        length = step.length if rules.follow_steps else self._radius
        if not succeeded:
            self._recover(length, was_accurate, moved=self._center is not before.center)
        elif ratio >= rules.expand_ratio:
            self._resize(max(rules.contraction * self._radius, rules.expansion * length))
        else:
            self._resize(max(rules.contraction * self._radius, length))

    def _recover(self, length: float, was_accurate: bool, moved: bool) -> None:
        """After a poor step, blame the sample points if they can be improved, and otherwise the radius."""
        if self._rules.resolution_contraction is None:
            if was_accurate or not self._improve_model():
                self._radius = min(self._radius, max(length, 0.1 * self._radius))
                self._refine()
            return
        was_at_resolution = min(self._radius, length) <= self._resolution * (1 + 1e-9)
        self._resize(self._rules.contraction * length)
        if not self._model.is_accurate(self._region) and self._improve_model():
            return
        if was_at_resolution and not moved:
            self._refine()

    def _resize(self, radius: float, may_refine: bool = True) -> None:
        """Change the radius without going below what the model has earned."""
        radius = min(radius, self._rules.max_radius)
        if self._rules.resolution_contraction is not None:
            self._radius = radius if radius > 1.5 * self._resolution else self._resolution
        elif may_refine:
            self._radius = self._resolution = max(radius, min(self._radius, self._least_radius()))

    def _refine(self) -> None:
        """The model is as good as it gets here and finds nothing: look closer, or finish."""
        rules, least = self._rules, self._least_radius()
        if self._resolution <= least:
            verdict = self._model.final_verdict(self._region)
            if isinstance(verdict, StopReason):
                raise Stopped(verdict)
            self._radius = self._resolution = verdict
        elif rules.resolution_contraction is None:
            self._radius = self._resolution = max(rules.contraction * self._radius, least)
        else:
            finer = rules.resolution_contraction * self._resolution
            finer = finer if finer > 2 * least else least
            self._radius, self._resolution = max(rules.contraction * self._resolution, finer), finer

    def _least_radius(self) -> float:
        return max(self._rules.final_radius, self._model.least_radius(self._region))

    def _improve_model(self) -> bool:
        points = self._model.geometry_points(self._region)
        if not len(points):
            return False
        samples = self._sample(points)
        if self._rules.take_any_decrease:
            self._center = min([self._center, *samples], key=self._model.merit)
        return True

    def _sample(self, points: Sequence[Vector]) -> list[Sample[Observation]]:
        results = list(zip(points, self._evaluator.evaluate(points), strict=False))
        for x, observation in results:
            self._model.observe(x, observation, self._region)
        return [Sample(x, observation) for x, observation in results if observation is not None]
