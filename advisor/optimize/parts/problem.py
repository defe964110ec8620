"""A minimisation whose evaluations show each part's outputs, and its result."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from advisor.optimize.stop import StopReason

Array = NDArray[np.float64]
Indices = NDArray[np.int_]
Memory = dict[str, Any]


@dataclass(frozen=True)
class Response:
    """One evaluation: the (n, k) outputs of the parts, and the (m,) shared states if they are shown."""

    outputs: Array
    shared: Array | None = None


@dataclass(frozen=True)
class OutputLimit:
    """sum(output_weights * outputs) + variable_weights @ x <= upper."""

    output_weights: Array
    variable_weights: Array
    upper: float


@dataclass(frozen=True)
class PartsProblem:
    """Minimise sum(outputs @ output_costs) + variable_costs @ x, where part i has the one variable x[i].

    `evaluate` takes a batch of points and gives None for each that failed. Every point lies within
    the bounds and meets rows @ x <= row_limits. `groups[i]` is the index of the shared state that
    part i feels, or -1 if that is unknown. Parts may affect each other whatever is shown.
    """

    evaluate: Callable[[Sequence[Array]], Sequence[Response | None]]
    output_costs: Array
    variable_costs: Array
    lower: Array
    upper: Array
    rows: Array
    row_limits: Array
    output_limits: Sequence[OutputLimit] = ()
    groups: Indices | None = None


@dataclass(frozen=True)
class PartsResult:
    """The best point evaluated, and what the final model says about it.

    Prices are the fall in the objective for one more unit of a limit. Slopes are derivatives in
    x[i] of the whole objective, and of each output's total over all parts, with coupling included.
    `nfev` counts the calls made by the solver, failed ones too, and not the caller's known points.
    `noise` is the estimated standard deviation of one evaluation of the objective.
    """

    x: Array
    fun: float
    response: Response
    nfev: int
    nfailed: int
    stop: StopReason
    limits_met: bool
    row_prices: Array
    limit_prices: Array
    slopes: Array
    output_slopes: Array
    noise: float
    trace: list[tuple[int, float]]
    memory: Memory
    predict: Callable[[Array], Array]
    """The (n, k) outputs at a point, from the model."""
    effects: Callable[[Array], Array]
    """The (n, k) change in each output's total if part i alone moved to its place in a point."""
