"""Runs the trust-region loop on per-part models."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from advisor.optimize.evaluator import Budget, Evaluator, Progress, Sample, Score
from advisor.optimize.parts.domain import Domain
from advisor.optimize.parts.knowledge import Knowledge
from advisor.optimize.parts.memory import fingerprint, recall, remember
from advisor.optimize.parts.model import FIRST_RADIUS, PartsModel
from advisor.optimize.parts.problem import Array, Memory, PartsProblem, PartsResult, Response
from advisor.optimize.parts.subproblem import derivatives
from advisor.optimize.parts.sums import Sums
from advisor.optimize.parts.surrogate import Surrogate
from advisor.optimize.polytope import Polytope
from advisor.optimize.projection import project
from advisor.optimize.start import first_sample
from advisor.optimize.stop import Stopped, StopReason
from advisor.optimize.trust_region import Rules, run_trust_region

_RULES = Rules(initial_radius=FIRST_RADIUS, final_radius=0.1, max_radius=4.0, expand_ratio=0.5, expansion=3.0)


class NoEvaluation(RuntimeError):
    """The solve ended before any point inside the bounds and rows had been evaluated."""

    def __init__(self, stop: StopReason, nfev: int, nfailed: int) -> None:
        super().__init__(f"no point within the limits could be evaluated ({stop.value}, {nfailed} failed)")
        self.stop, self.nfev, self.nfailed = stop, nfev, nfailed


def minimize_parts(
    problem: PartsProblem,
    x0: Array,
    *,
    tolerance: float,
    max_evaluations: int,
    time_limit_s: float | None = None,
    known: Sequence[tuple[Array, Response]] = (),
    memory: Memory | None = None,
    batch_size: int = 1,
    progress: Callable[[Progress], object] | None = None,
    cancelled: Callable[[], bool] | None = None,
) -> PartsResult:
    """Minimise from x0 to within `tolerance` in each variable.

    `known` holds evaluations of this same problem that the caller has made, inside the limits or not.
    `memory` comes from an earlier result, and is dropped if fresh evaluations contradict it.
    Raises `EmptyPolytope` if no point meets the bounds and rows, and `NoEvaluation` if none was evaluated.
    """
    x0 = np.array(x0, dtype=float)
    polytope = Polytope.of(problem.lower, problem.upper, problem.rows, problem.row_limits)
    if not (tolerance > 0 and np.isfinite(x0).all() and np.isfinite(polytope.lower).all()):
        raise ValueError("the tolerance must be positive, and the start and the lower bounds finite")
    project(polytope, x0)
    judge = _Judge(problem)
    samples = [Sample(np.array(x, dtype=float), seen) for x, seen in known if judge.is_usable(seen)]
    identity = fingerprint(problem, tolerance)
    recollection = recall(memory, problem, identity)
    domain = Domain.of(polytope, np.array([x0, *(sample.x for sample in samples)]))
    knowledge = Knowledge(problem, domain, recollection)
    for sample in samples:
        knowledge.add(sample.x, sample.observation, sample.x)
    judge.candidates += [sample for sample in samples if polytope.contains(sample.x)]
    model = PartsModel(problem, knowledge, tolerance, batch_size)
    budget = Budget(max_evaluations, time_limit_s, batch_size=batch_size, is_cancelled=cancelled)
    evaluator = Evaluator(judge.evaluate, judge.score, budget, progress)
    if not judge.candidates:
        start = _first_inside(evaluator, model, knowledge, x0)
        knowledge.add(start.x, start.observation, start.x)
    start = min(judge.candidates, key=lambda sample: judge.score(sample.x, sample.observation))
    model.begin(start)
    if (domain.upper > domain.lower).any():
        stop = run_trust_region(model, evaluator, start, _RULES).reason
    else:
        stop = (
            StopReason.INFEASIBLE
            if judge.score(start.x, start.observation).violation
            else StopReason.CONVERGED
        )
    return _result(judge, model, knowledge, evaluator, stop, tolerance, identity)


class _Judge:
    """Screens and scores evaluations, and keeps those that could be the answer."""

    def __init__(self, problem: PartsProblem) -> None:
        self._problem = problem
        self.sums = Sums.of(problem)
        self.limits = np.array([limit.upper for limit in problem.output_limits], dtype=float)
        self.candidates: list[Sample[Response]] = []

    def is_usable(self, response: Response | None) -> bool:
        shape = self.sums.output_weights.shape[1:]
        return (
            response is not None
            and response.outputs.shape == shape
            and bool(np.isfinite(response.outputs).all())
        )

    def evaluate(self, points: Sequence[Array]) -> list[Response | None]:
        responses = [
            r if self.is_usable(r) else None for r in self._problem.evaluate([x.copy() for x in points])
        ]
        self.candidates += [Sample(x, r) for x, r in zip(points, responses, strict=True) if r is not None]
        return responses

    def score(self, x: Array, response: Response) -> Score:
        values = self.sums.values(x, response.outputs)
        excess = np.maximum(values[1:] - self.limits, 0.0) / np.where(
            self.limits != 0, np.abs(self.limits), 1.0
        )
        return Score(float(excess.sum()), float(values[0]))


def _first_inside(
    evaluator: Evaluator[Response], model: PartsModel, knowledge: Knowledge, x0: Array
) -> Sample[Response]:
    """With a memory that holds, the first evaluation can already be a step."""
    domain = knowledge.domain
    spread = domain.size(np.maximum(domain.polytope.clip(x0), domain.typical))
    if knowledge.answer is not None:
        x0 = knowledge.answer
    elif knowledge.history.remembered:
        x0 = model.subproblem().solve(project(domain.polytope, x0, 1 / spread)).x
    try:
        return first_sample(evaluator, domain.polytope, x0, spread)
    except Stopped as stopped:
        raise NoEvaluation(stopped.reason, evaluator.evaluations, evaluator.failures) from None


def _result(
    judge: _Judge,
    model: PartsModel,
    knowledge: Knowledge,
    evaluator: Evaluator[Response],
    stop: StopReason,
    tolerance: float,
    identity: str,
) -> PartsResult:
    best = min(
        judge.candidates, key=lambda s: (judge.score(s.x, s.observation).violation, knowledge.value(s))
    )
    score, surrogate = judge.score(best.x, best.observation), knowledge.surrogate()
    rows = len(knowledge.domain.polytope.limits)
    row_prices, limit_prices = np.zeros(rows), np.zeros(judge.limits.size)
    if not score.violation:
        plan = model.subproblem().descend(best.x)
        row_prices, limit_prices = plan.row_prices[:rows], plan.limit_prices
    totals = surrogate.separate(best.x, _objective_and_totals(judge.sums))
    terms, slopes, _ = derivatives(totals, best.x, tolerance)
    return PartsResult(
        x=best.x,
        fun=score.value,
        response=best.observation,
        nfev=evaluator.evaluations,
        nfailed=evaluator.failures,
        stop=stop,
        limits_met=not score.violation,
        row_prices=row_prices,
        limit_prices=limit_prices,
        slopes=slopes[0],
        output_slopes=slopes[1:].T,
        noise=float(knowledge.noise()[0]),
        trace=[(count, value) for count, value in enumerate(evaluator.trace, 1) if math.isfinite(value)],
        memory=remember(knowledge.recollection(best.x, stop is StopReason.CONVERGED), identity),
        predict=_predictor(surrogate, knowledge, best),
        effects=lambda x: (totals.terms(np.asarray(x, dtype=float)[None])[:, 0] - terms)[1:].T,
    )


def _objective_and_totals(sums: Sums) -> Sums:
    _, parts, outputs = sums.output_weights.shape
    totals = np.broadcast_to(np.eye(outputs)[:, None, :], (outputs, parts, outputs))
    return Sums(
        np.concatenate([sums.output_weights[:1], totals]),
        np.vstack([sums.variable_weights[:1], np.zeros((outputs, parts))]),
    )


def _predictor(
    surrogate: Surrogate, knowledge: Knowledge, best: Sample[Response]
) -> Callable[[Array], Array]:
    """Agrees with the evaluation at the answer, and keeps an output positive if it always was."""
    offset = best.observation.outputs - surrogate.outputs(best.x)
    least = np.where((knowledge.history.outputs >= 0).all(axis=0), 0.0, -np.inf)

    def predict(x: Array) -> Array:
        x = np.asarray(x, dtype=float)
        return np.maximum(surrogate.outputs(x) + offset * surrogate.curves.active.holds(x)[:, None], least)

    return predict
