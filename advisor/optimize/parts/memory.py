"""Carries evaluations from one solve to the next, and checks that they still hold."""

import base64
import hashlib
import zlib
from dataclasses import dataclass, field

import numpy as np

from advisor.optimize.parts import kernels
from advisor.optimize.parts.history import History
from advisor.optimize.parts.problem import Array, Memory, PartsProblem, Response
from advisor.optimize.parts.regression import CHANNELS, REMOTE, Regression
from advisor.optimize.parts.sums import Sums
from advisor.optimize.parts.surrogate import Surrogate

_VERSION = 1
_SURPRISE = 8.0
_UNIMPORTANT_CHANGE = 1e-6
_UNIMPORTANT_SLOPE = 1e-4


@dataclass(frozen=True)
class Recollection:
    history: History = field(default_factory=History)
    settled_share: float = 0.0
    """The share of the objective that the earlier solve found too small to chase."""
    answer: Array | None = None
    """Where that solve converged, if it was of the very same problem."""


def fingerprint(problem: PartsProblem, tolerance: float) -> str:
    sums = Sums.of(problem)
    limits = [tolerance, *problem.row_limits, *(limit.upper for limit in problem.output_limits)]
    arrays = (sums.output_weights, sums.variable_weights, problem.lower, problem.upper, problem.rows, limits)
    return hashlib.sha256(b"".join(np.asarray(array, "<f8").tobytes() for array in arrays)).hexdigest()


def remember(recollection: Recollection, problem_fingerprint: str) -> Memory:
    history, answer = recollection.history, recollection.answer
    table = np.column_stack([history.x, history.outputs.reshape(len(history), -1), history.shared])
    return {
        "version": _VERSION,
        "shape": list(history.outputs.shape),
        "samples": base64.b64encode(zlib.compress(table.astype("<f8").tobytes(), 1)).decode(),
        "interacting": history.interacting,
        "repeat_variance": history.repeat_variance,
        "settled_share": recollection.settled_share,
        "problem": problem_fingerprint,
        "answer": None if answer is None else answer.tolist(),
    }


def recall(memory: Memory | None, problem: PartsProblem, problem_fingerprint: str) -> Recollection:
    """A memory that is damaged, or of a problem of another shape, gives nothing."""
    parts, outputs = len(problem.lower), len(problem.output_costs)
    try:
        if memory is None or memory["version"] != _VERSION or list(memory["shape"][1:]) != [parts, outputs]:
            return Recollection()
        table = np.frombuffer(zlib.decompress(base64.b64decode(memory["samples"])), "<f8")
        x, flat, shared = np.split(table.reshape(memory["shape"][0], -1), [parts, parts * (1 + outputs)], 1)
        responses = [
            Response(row.reshape(parts, outputs), states if states.size else None)
            for row, states in zip(flat, shared, strict=True)
        ]
        variance = None if memory["repeat_variance"] is None else float(memory["repeat_variance"])
        history = History(list(x), responses, len(x), bool(memory["interacting"]), variance)
        stands = memory["problem"] == problem_fingerprint and memory["answer"] is not None
        answer = np.array(memory["answer"], dtype=float).reshape(parts) if stands else None
        recollection = Recollection(history, float(memory["settled_share"]), answer)
    except (KeyError, TypeError, ValueError, IndexError, zlib.error):
        return Recollection()
    return recollection if np.isfinite(table).all() else Recollection()


def contradicts(surrogate: Surrogate, x: Array, response: Response) -> bool:
    """Whether an evaluation differs from the surrogate by more than the surrogate's own uncertainty."""
    curves, coupling, regression = surrogate.curves, surrogate.coupling, surrogate.regression
    active = (response.outputs != 0).any(axis=1)
    position = curves.domain.position(x)
    sampled = np.where(regression.data.used, regression.data.positions, np.nan)
    amid_active = (sampled <= position[:, None]).any(axis=1) & (sampled >= position[:, None]).any(axis=1)
    surely_idle = np.where(curves.active.ever, x <= curves.active.idle_below, x <= curves.active.idle_up_to)
    if (active & surely_idle).any() or (~active & amid_active & curves.active.holds(x)).any():
        return True
    compared = active & curves.active.holds(x)
    if coupling is None:
        none = np.zeros((0, regression.weights.shape[1]))
        return _surprising(_errors(regression, position, none, np.zeros(0), response.outputs)[compared])
    changes = coupling.load_changes(x)
    products = coupling.by_load.products(changes)[:, 0]
    lengths = coupling.by_load.products(changes, changes)[:, 0, 0]
    if coupling.states is not None:
        if response.shared is None or response.shared.shape != coupling.shown.center.shape:
            return True
        moved = response.shared - coupling.shown.center
        if _surprising(_errors(coupling.states, 0 * moved, products, lengths, moved[:, None])):
            return True
        products = np.concatenate([coupling.shown.products(moved[None])[:, 0], products])
        lengths = np.concatenate([moved**2 * coupling.shown.metric, lengths])
    return _surprising(_errors(regression, position, products, lengths, response.outputs)[compared])


def _errors(regression: Regression, position: Array, products: Array, lengths: Array, seen: Array) -> Array:
    """(parts, outputs), in standard deviations of the prediction."""
    variances = regression.variances
    covariances = regression.own_covariances(position[:, None])
    covariances += regression.carrier(position[:, None]) * regression.channel_covariances(products)[:, None]
    prior = variances[:, 0] + variances[:, : kernels.SHAPES].sum(axis=1)
    prior += 2 * variances[:, CHANNELS:] @ kernels.response(lengths)
    unknown = np.maximum(prior - (regression.whiten(covariances)[:, 0] ** 2).sum(axis=1), 0.0)
    # A spline misses a corner that it has not met by far more than its variance suggests.
    unknown *= np.where(regression.has_corners, 100.0, 1.0)
    unknown += (
        _UNIMPORTANT_CHANGE**2 + regression.noise_variance + variances[:, REMOTE] * lengths[-1:].sum() ** 2
    )
    # Away from every sample, a slight miss is the model's own error sooner than a change in the problem.
    unknown += (
        _UNIMPORTANT_SLOPE * np.abs(position[:, None] - regression.data.positions).max(axis=0).min()
    ) ** 2
    error = np.abs((covariances @ regression.weights)[:, 0] - seen)
    errors: Array = error / (np.sqrt(unknown)[:, None] * regression.scale + 1e-300)
    return errors


def _surprising(errors: Array) -> bool:
    """One large error, or many moderate ones."""
    many = errors.size >= 12 and np.mean(errors**2) > _SURPRISE
    return bool(many or errors.max(initial=0.0) > _SURPRISE)
