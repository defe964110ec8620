"""Runs the trust-region loop on per-part models."""

from collections.abc import Callable, Sequence

import numpy as np

from advisor.optimize.evaluator import Budget, Evaluator, Progress, Sample
from advisor.optimize.parts.domain import Domain
from advisor.optimize.parts.knowledge import Knowledge
from advisor.optimize.parts.limits import OutputLimits
from advisor.optimize.parts.memory import fingerprint, recall
from advisor.optimize.parts.model import FIRST_RADIUS, PartsModel
from advisor.optimize.parts.problem import Array, Memory, PartsProblem, PartsResult, Response
from advisor.optimize.parts.report import report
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
    polytope = _checked_polytope(problem, x0, tolerance)
    samples = [Sample(np.array(x, dtype=float), seen) for x, seen in known if _is_usable(problem, seen)]
    domain = Domain.of(polytope, np.array([x0, *(sample.x for sample in samples)]))
    identity = fingerprint(problem, tolerance)
    knowledge = Knowledge(problem, domain, recall(memory, problem, identity))
    for sample in samples:
        knowledge.add(sample.x, sample.observation, sample.x)
    candidates = [sample for sample in samples if polytope.contains(sample.x)]

    def evaluate(points: Sequence[Array]) -> list[Response | None]:
        responses = [r if _is_usable(problem, r) else None for r in problem.evaluate([*map(np.copy, points)])]
        candidates.extend(Sample(x, r) for x, r in zip(points, responses, strict=True) if r is not None)
        return responses

    score = OutputLimits(problem).score
    budget = Budget(max_evaluations, time_limit_s, batch_size=batch_size, is_cancelled=cancelled)
    evaluator = Evaluator(evaluate, score, budget, progress)
    model = PartsModel(problem, knowledge, tolerance, budget)
    if not candidates:
        first = _first_inside(evaluator, model, knowledge, x0)
        knowledge.add(first.x, first.observation, first.x)
    start = min(candidates, key=lambda sample: score(sample.x, sample.observation))
    model.begin(start, evaluator.evaluations)
    if (domain.upper > domain.lower).any():
        stop = run_trust_region(model, evaluator, start, _RULES).reason
    else:
        stop = StopReason.INFEASIBLE if score(start.x, start.observation).violation else StopReason.CONVERGED
    best = min(candidates, key=lambda s: (score(s.x, s.observation).violation, knowledge.value(s)))
    return report(
        best, score(best.x, best.observation), stop, model.subproblem(), knowledge, evaluator, identity
    )


def _checked_polytope(problem: PartsProblem, x0: Array, tolerance: float) -> Polytope:
    polytope = Polytope.of(problem.lower, problem.upper, problem.rows, problem.row_limits)
    if not tolerance > 0:
        raise ValueError(f"the tolerance must be positive, not {tolerance}")
    if not x0.size or x0.shape != polytope.lower.shape:
        raise ValueError(f"the start has {x0.size} values for {polytope.dimension} parts")
    if not np.isfinite([x0, polytope.lower]).all():
        raise ValueError("the start and the lower bounds must be finite")
    project(polytope, x0)
    return polytope


def _is_usable(problem: PartsProblem, response: Response | None) -> bool:
    shape = (len(problem.lower), len(problem.output_costs))
    return (
        response is not None and response.outputs.shape == shape and bool(np.isfinite(response.outputs).all())
    )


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
