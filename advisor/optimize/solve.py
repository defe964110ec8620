"""One call of `minimize`, from a checked problem to its result."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import count

import numpy as np
from scipy.optimize import OptimizeResult

from advisor.optimize.arrays import Vector, max_norm
from advisor.optimize.augmented_lagrangian import solve_with_constraints
from advisor.optimize.black_box import BlackBox
from advisor.optimize.evaluator import Budget, Evaluator, Progress, Sample, Score
from advisor.optimize.merit import Merit
from advisor.optimize.options import Options
from advisor.optimize.polytope import EmptyPolytope
from advisor.optimize.presets import Preset, choose_preset
from advisor.optimize.problem import Problem
from advisor.optimize.projection import project
from advisor.optimize.reduced_space import reduce_space
from advisor.optimize.reporting import Reporter
from advisor.optimize.scaling import balancing_factors, factors_above_noise, typical_sizes
from advisor.optimize.search import Search
from advisor.optimize.start import first_sample
from advisor.optimize.stop import Stopped, StopReason

_EVALUATIONS_PER_VARIABLE = {"trust-region": 1000, "direct-search": 20_000}
_UNBOUNDED_DISTANCE = 1e18
_MOST_RESCALINGS = 7


def solve(problem: Problem, black_box: BlackBox, options: Options, reporter: Reporter) -> OptimizeResult:
    preset = choose_preset(options)
    if (scale := _given_scale(options, preset, problem.x0.size)) is None:
        scale = typical_sizes(problem.polytope, problem.x0)
    try:
        start = project(problem.polytope, problem.x0, (scale.min() / scale) ** 2)
    except EmptyPolytope:
        result = _result(problem.x0, math.nan, problem.polytope.violation(problem.x0), 0, 0)
        return _ended(
            result, StopReason.INFEASIBLE, "The bounds and the linear constraints contradict each other."
        )
    if _given_scale(options, preset, start.size) is None:
        scale = np.maximum(scale, typical_sizes(problem.polytope, start))
    return _Solve(replace(problem, x0=start), scale, black_box, options, reporter).run(preset)


def _given_scale(options: Options, preset: Preset, size: int) -> Vector | None:
    if options.scale is not None:
        return options.scale
    if not preset.adapts:
        return np.ones(size)
    return None if options.initial_radius is None else options.initial_radius / preset.rules.initial_radius


class _Solve:
    def __init__(
        self, problem: Problem, scale: Vector, black_box: BlackBox, options: Options, reporter: Reporter
    ) -> None:
        self._space = reduce_space(problem.polytope, problem.x0, scale)
        self._black_box = black_box
        self._options = options
        self._reporter = reporter
        self._search: Search | None = None
        budget = Budget(
            options.max_evaluations or _EVALUATIONS_PER_VARIABLE[options.method] * problem.x0.size,
            options.time_limit_s,
            options.max_failures_in_a_row,
            options.batch_size or 1,
            options.is_cancelled,
        )
        self._evaluator = Evaluator(
            self._evaluate, self._score, budget, self._report if reporter.is_wanted else None
        )

    def run(self, preset: Preset) -> OptimizeResult:
        try:
            self._descend(preset)
            reason = StopReason.CONVERGED
        except Stopped as stopped:
            reason = stopped.reason
        result = self._state(self._answer(reason))
        if self._search is not None:
            result.update(nit=self._search.iterations, noise=float(self._search.noise[0]))
        return _ended(result, *self._explained(reason, result))

    def _descend(self, preset: Preset) -> None:
        zero = np.zeros(self._space.inner.dimension)
        start = first_sample(
            self._evaluator, self._space.inner, zero, zero + self._fitted(preset).rules.initial_radius
        )
        if zero.size == 0:
            return
        search = self._balanced_search(start, preset)
        if start.observation.size > 1:
            solve_with_constraints(search, self._black_box.is_equality, self._options.constraint_tolerance)
        else:
            search.move_to_best(Merit.unconstrained())
            search.descend(Merit.unconstrained(), search.rules.initial_radius, search.rules.final_radius)
        # A function that has stopped working also looks like one that cannot be lowered.
        while self._evaluator.failures_in_a_row:
            search.sample(search.center.x)

    def _balanced_search(self, start: Sample[Vector], preset: Preset) -> Search:
        """Survey the start; while that shows the scale to be far out, rescale and survey again."""
        may_balance = _given_scale(self._options, preset, 0) is None
        for rescalings in count():
            self._search = search = Search(
                self._space.inner, self._evaluator, start, self._fitted(preset), self._options
            )
            search.measure_noise()
            if preset.adapts or start.observation.size > 1:
                search.survey()
            if not preset.adapts or rescalings == _MOST_RESCALINGS:
                break
            factors = factors_above_noise(search.history, search.polytope, search.noise)
            if may_balance and (factors == 1).all():
                factors = balancing_factors(search.history, search.polytope, search.noise)
            if (factors == 1).all():
                break
            self._space = self._space.stretched(factors)
            start = replace(start, x=start.x / factors)
            if (best := self._evaluator.best) is not None:
                self._evaluator.best = replace(best, x=best.x / factors)
        return search

    def _fitted(self, preset: Preset) -> Preset:
        """The preset with the caller's lengths, which are in the units of x, and batch size."""
        options, first, final = self._options, preset.rules.initial_radius, preset.rules.final_radius
        movement = np.abs(self._space.basis).max(axis=1, initial=0.0)
        if movement.any() and options.initial_radius is not None:
            first = 1 / max_norm(movement / options.initial_radius)
        if movement.any() and options.tolerance is not None:
            # The distance left to the minimum can be a few times the last radius.
            final = (0.2 if preset.adapts else 1.0) / max_norm(movement / options.tolerance)
        at_once = preset.sampling.points_at_once and self._evaluator.budget.batch_size
        return replace(
            preset,
            rules=replace(preset.rules, initial_radius=first, final_radius=min(first, final)),
            sampling=replace(preset.sampling, points_at_once=at_once),
        )

    def _evaluate(self, points: Sequence[Vector]) -> list[Vector | None]:
        if not all(max_norm(z) < _UNBOUNDED_DISTANCE for z in points):
            raise Stopped(StopReason.UNBOUNDED)
        return self._black_box([self._space.expand(z) for z in points])

    def _score(self, z: Vector, outputs: Vector) -> Score:
        violation = self._black_box.violation(outputs)
        return Score(violation if violation > self._options.constraint_tolerance else 0.0, float(outputs[0]))

    def _answer(self, reason: StopReason) -> Sample[Vector] | None:
        """The best sample; but in noise that is merely the luckiest, and a converged centre is better."""
        search = self._search
        if search is not None and reason is StopReason.CONVERGED and search.noise.any():
            return search.center
        return self._evaluator.best

    def _explained(self, reason: StopReason, result: OptimizeResult) -> tuple[StopReason, str]:
        if self._evaluator.best is None:
            if not self._evaluator.failures:
                return reason, "Nothing was evaluated."
            reason = reason if reason is StopReason.CANCELLED else StopReason.FAILURES
            return reason, f"No evaluation worked. The last failure: {self._black_box.last_failure}"
        if reason is StopReason.FAILURES:
            return reason, f"The last failure: {self._black_box.last_failure}"
        if result.maxcv > self._options.constraint_tolerance:
            reason = StopReason.INFEASIBLE if reason in (StopReason.CONVERGED, StopReason.STALLED) else reason
            return reason, f"The point returned breaks a nonlinear constraint by {result.maxcv:.3g}."
        if reason is StopReason.CONVERGED and result.noise:
            return reason, f"Noise of about {result.noise:.2g} in the objective limits the accuracy."
        return reason, ""

    def _report(self, progress: Progress) -> None:
        if self._evaluator.best is not None:
            self._reporter.progress(self._state(self._evaluator.best), progress.elapsed_s)

    def _state(self, sample: Sample[Vector] | None) -> OptimizeResult:
        counts = self._evaluator.evaluations, self._evaluator.failures
        if sample is None:
            return _result(self._space.origin, math.nan, math.nan, *counts)
        outputs = sample.observation
        return _result(
            self._space.expand(sample.x), float(outputs[0]), self._black_box.violation(outputs), *counts
        )


def _result(x: Vector, value: float, violation: float, evaluations: int, failures: int) -> OptimizeResult:
    return OptimizeResult(x=x, fun=value, maxcv=violation, nfev=evaluations, nfail=failures, nit=0, noise=0.0)


def _ended(result: OptimizeResult, reason: StopReason, detail: str) -> OptimizeResult:
    result.update(
        success=reason is StopReason.CONVERGED,
        status=list(StopReason).index(reason),
        stop=reason.value,
        message=f"{reason.message} {detail}".strip(),
    )
    return result
