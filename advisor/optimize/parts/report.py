"""What the final model says about the answer: prices, slopes and predictions."""

import math
from collections.abc import Callable

import numpy as np

from advisor.optimize.evaluator import Evaluator, Sample, Score
from advisor.optimize.parts.knowledge import Knowledge
from advisor.optimize.parts.memory import remember
from advisor.optimize.parts.problem import Array, PartsResult, Response
from advisor.optimize.parts.subproblem import Subproblem, derivatives
from advisor.optimize.parts.sums import Sums
from advisor.optimize.stop import StopReason


def report(
    best: Sample[Response],
    score: Score,
    stop: StopReason,
    subproblem: Subproblem,
    knowledge: Knowledge,
    evaluator: Evaluator[Response],
    fingerprint: str,
) -> PartsResult:
    rows = len(knowledge.domain.polytope.limits)
    row_prices, limit_prices = np.zeros(rows), np.zeros(subproblem.limits.size)
    if not score.violation:
        plan = subproblem.descend(best.x)
        row_prices, limit_prices = plan.row_prices[:rows], plan.limit_prices
    totals = subproblem.surrogate.separate(best.x, _objective_and_totals(knowledge.sums))
    terms, slopes, _ = derivatives(totals, best.x, subproblem.tolerance)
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
        memory=remember(knowledge.recollection(best.x, stop is StopReason.CONVERGED), fingerprint),
        predict=_predictor(knowledge, best),
        effects=lambda x: (totals.terms(np.asarray(x, dtype=float)[None])[:, 0] - terms)[1:].T,
    )


def _objective_and_totals(sums: Sums) -> Sums:
    _, parts, outputs = sums.output_weights.shape
    totals = np.broadcast_to(np.eye(outputs)[:, None, :], (outputs, parts, outputs))
    return Sums(
        np.concatenate([sums.output_weights[:1], totals]),
        np.vstack([sums.variable_weights[:1], np.zeros((outputs, parts))]),
    )


def _predictor(knowledge: Knowledge, best: Sample[Response]) -> Callable[[Array], Array]:
    """Agrees with the evaluation at the answer, and keeps an output positive if it always was."""
    surrogate = knowledge.surrogate()
    offset = best.observation.outputs - surrogate.outputs(best.x)
    least = np.where((knowledge.history.outputs >= 0).all(axis=0), 0.0, -np.inf)

    def predict(x: Array) -> Array:
        x = np.asarray(x, dtype=float)
        like_the_answer = surrogate.curves.active.holds(x) == surrogate.curves.active.holds(best.x)
        outputs: Array = np.maximum(surrogate.outputs(x) + offset * like_the_answer[:, None], least)
        return outputs

    return predict
