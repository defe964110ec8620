"""The options of `minimize`, checked."""

import difflib
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from numbers import Real
from typing import Any, Literal, get_args

import numpy as np

from advisor.optimize.arrays import Vector
from advisor.optimize.black_box import MapLike
from advisor.optimize.problem import numbers
from advisor.optimize.surrogate import ModelKind

Method = Literal["trust-region", "direct-search"]

_SCIPY_NAMES = {"tol": "tolerance", "maxfev": "max_evaluations"}
_IGNORED = ("jac", "hess", "hessp")
_CHOICES = {"method": get_args(Method), "model": get_args(ModelKind), "preset": ("dissertation",)}
_COUNTS = ("max_evaluations", "max_failures_in_a_row", "batch_size")
_AMOUNTS = ("time_limit_s", "evaluation_timeout_s", "constraint_tolerance")
_LENGTHS = ("tolerance", "initial_radius", "scale")


@dataclass(frozen=True)
class Options:
    """docs/solvers.md describes each."""

    method: Method = "trust-region"
    model: ModelKind | None = None
    preset: Literal["dissertation"] | None = None
    max_evaluations: int | None = None
    time_limit_s: float | None = None
    evaluation_timeout_s: float | None = None
    max_failures_in_a_row: int = 30
    tolerance: Vector | None = None
    constraint_tolerance: float = 1e-6
    initial_radius: Vector | None = None
    scale: Vector | None = None
    noise: float | None = None
    workers: int | MapLike = 1
    batch_size: int | None = None
    is_cancelled: Callable[[], bool] | None = None
    disp: bool = False


def read_options(given: Mapping[str, Any], size: int) -> Options:
    known = [field.name for field in fields(Options)]
    checked = {}
    for spelling, value in given.items():
        name = _SCIPY_NAMES.get(spelling, spelling)
        if name not in known and name not in _IGNORED:
            close = difflib.get_close_matches(name, [*known, *_SCIPY_NAMES], n=1)
            hint = f"did you mean {close[0]!r}?" if close else f"the options are {', '.join(known)}"
            raise TypeError(f"unknown option {name!r}; {hint}")
        if value is not None and name in known:
            checked[name] = _checked(name, value, size)
    options = Options(**checked)
    if options.model is not None and options.method != "trust-region":
        raise ValueError("model applies only to method='trust-region'")
    return options


def _checked(name: str, value: Any, size: int) -> Any:
    if name in _CHOICES:
        _require(value in _CHOICES[name], name, " or ".join(map(repr, _CHOICES[name])), value)
    elif name in _COUNTS or (name == "workers" and not callable(value)):
        _require(
            _is_number(value) and value >= 1 and value == int(value), name, "a whole number above 0", value
        )
        return int(value)
    elif name in _AMOUNTS:
        _require(_is_number(value) and value > 0, name, "a number above 0", value)
    elif name == "noise":
        _require(_is_number(value) and value >= 0, name, "a number, at least 0", value)
    elif name == "is_cancelled":
        _require(callable(value), name, "callable", value)
    elif name in _LENGTHS:
        lengths = numbers(value, name).ravel()
        is_valid = lengths.size in (1, size) and bool((np.isfinite(lengths) & (lengths > 0)).all())
        _require(is_valid, name, "a number above 0, or one for each variable", value)
        return np.broadcast_to(lengths, size)
    return value


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)


def _require(holds: bool, name: str, wanted: str, value: Any) -> None:
    if not holds:
        raise ValueError(f"{name} must be {wanted}, not {value!r:.80}")
