"""SciPy's ways of stating a problem, checked and brought to one form."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

from advisor.optimize.arrays import Matrix, Vector
from advisor.optimize.polytope import Polytope

MAX_VARIABLES = 1000
_INFINITE_BOUND = 1e20


@dataclass(frozen=True)
class Nonlinear:
    """``lower <= function(x, *args) <= upper``; the limits may be one number for all components."""

    name: str
    function: Callable[..., Any]
    args: tuple[Any, ...]
    lower: Vector
    upper: Vector


@dataclass(frozen=True)
class Problem:
    x0: Vector
    polytope: Polytope
    nonlinear: tuple[Nonlinear, ...]


def read_problem(x0: Any, bounds: Any, constraints: Any) -> Problem:
    start = np.atleast_1d(numbers(x0, "x0"))
    if start.ndim != 1 or start.size == 0 or not np.isfinite(start).all():
        raise ValueError("x0 must be a non-empty, one-dimensional array of finite numbers")
    if start.size > MAX_VARIABLES:
        raise ValueError(f"x0 has {start.size} variables; the most is {MAX_VARIABLES}")
    lower, upper = _read_bounds(bounds, start.size)
    rows: list[Vector] = []
    limits: list[float] = []
    is_equality: list[bool] = []
    nonlinear = []
    for index, constraint in enumerate(_listed(constraints)):
        name = f"constraints[{index}]"
        if not isinstance(constraint, LinearConstraint):
            nonlinear.append(_read_nonlinear(constraint, name))
            continue
        matrix = _read_matrix(constraint, name, start.size)
        for row, low, high in zip(
            matrix, *_read_range(constraint.lb, constraint.ub, name, len(matrix)), strict=True
        ):
            sides = [(row, high)] if low == high else [(row, high), (-row, -low)]
            for side, limit in sides:
                if np.isfinite(limit):
                    rows.append(side)
                    limits.append(limit)
                    is_equality.append(low == high)
    return Problem(start, Polytope.of(lower, upper, rows, limits, is_equality), tuple(nonlinear))


def numbers(value: Any, name: str) -> Vector:
    try:
        if np.iscomplexobj(value):
            raise TypeError("complex")
        return np.array(value, dtype=float)
    except (TypeError, ValueError):
        raise ValueError(f"{name} must hold real numbers, not {value!r:.80}") from None


def _listed(constraints: Any) -> list[Any]:
    if constraints is None:
        return []
    is_many = isinstance(constraints, Iterable) and not isinstance(constraints, Mapping | str)
    return list(constraints) if is_many else [constraints]


def _read_bounds(bounds: Any, size: int) -> tuple[Vector, Vector]:
    if bounds is None:
        return _read_range(-np.inf, np.inf, "bounds", size)
    if isinstance(bounds, Bounds):
        return _read_range(bounds.lb, bounds.ub, "bounds", size)
    try:
        pairs = [(-np.inf if low is None else low, np.inf if high is None else high) for low, high in bounds]
    except (TypeError, ValueError):
        raise ValueError(
            "bounds must be a scipy.optimize.Bounds, or a (lower, upper) pair per variable"
        ) from None
    return _read_range([low for low, _ in pairs], [high for _, high in pairs], "bounds", size)


def _read_range(lower: Any, upper: Any, name: str, size: int | None) -> tuple[Vector, Vector]:
    low, high = numbers(lower, name).ravel(), numbers(upper, name).ravel()
    size = max(low.size, high.size) if size is None else size
    for side in (low, high):
        if side.size not in (1, size):
            raise ValueError(f"{name} has {side.size} limits where {size} are needed")
    low, high = np.broadcast_to(low, size), np.broadcast_to(high, size)
    for index in np.flatnonzero(~(low <= high) | (low == np.inf) | (high == -np.inf)):
        raise ValueError(f"{name}: no number lies between {low[index]} and {high[index]} (entry {index})")
    return np.where(low <= -_INFINITE_BOUND, -np.inf, low), np.where(high >= _INFINITE_BOUND, np.inf, high)


def _read_matrix(constraint: LinearConstraint, name: str, size: int) -> Matrix:
    matrix = np.atleast_2d(
        numbers(constraint.A.toarray() if sparse.issparse(constraint.A) else constraint.A, name)
    )
    if matrix.shape[1] != size:
        raise ValueError(f"{name} has {matrix.shape[1]} columns, but x0 has {size} variables")
    if not np.isfinite(matrix).all():
        raise ValueError(f"{name} has a coefficient that is not finite")
    return matrix


def _read_nonlinear(constraint: Any, name: str) -> Nonlinear:
    if isinstance(constraint, NonlinearConstraint):
        function, args, lower, upper = constraint.fun, (), constraint.lb, constraint.ub
    elif isinstance(constraint, Mapping):
        kind = str(constraint.get("type")).lower()
        if kind not in ("eq", "ineq"):
            raise ValueError(f"{name} needs a 'type' of 'eq' or 'ineq', not {constraint.get('type')!r}")
        function, args = constraint.get("fun"), tuple(constraint.get("args", ()))
        lower, upper = 0.0, 0.0 if kind == "eq" else np.inf
    else:
        raise TypeError(
            f"{name} must be a LinearConstraint, a NonlinearConstraint or a dict, not {constraint!r:.40}"
        )
    if not callable(function):
        raise TypeError(f"{name} needs a callable 'fun'")
    return Nonlinear(name, function, args, *_read_range(lower, upper, name, None))
