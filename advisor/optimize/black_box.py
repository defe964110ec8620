"""Calls to the user's functions, which may raise, hang or return NaN."""

import threading
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from advisor.optimize.arrays import Mask, Vector
from advisor.optimize.problem import Nonlinear, numbers

MapLike = Callable[[Callable[[Vector], Any], Sequence[Vector]], Iterable[Any]]

# Simulators return numbers like this to mean failure, and their squares would overflow.
_LARGEST_OUTPUT = 1e100


@dataclass(frozen=True)
class Call:
    """One evaluation: a list of what each function returned, or why it failed. It can be pickled."""

    objective: Callable[..., Any]
    args: tuple[Any, ...]
    constraints: tuple[Nonlinear, ...]
    timeout_s: float | None
    float_errors: dict[str, Any]
    """The caller's NumPy error settings, which the solver's own must not replace."""

    def __call__(self, x: Vector) -> list[Any] | str:
        if self.timeout_s is None:
            return self._run(x)
        # Python cannot end a thread, so a hung call is left behind; as a daemon it does not block the exit.
        replies: list[list[Any] | str] = []
        thread = threading.Thread(target=lambda: replies.append(self._run(x)), daemon=True)
        thread.start()
        thread.join(self.timeout_s)
        return replies[0] if replies else f"no answer within {self.timeout_s:g} s"

    def _run(self, x: Vector) -> list[Any] | str:
        try:
            with np.errstate(**self.float_errors):
                value = self.objective(x.copy(), *self.args)
                return [value, *(each.function(x.copy(), *each.args) for each in self.constraints)]
        except Exception as error:
            return f"{type(error).__name__}: {error}"


class BlackBox:
    """Gives the outputs at each point: the objective, then a residual for each side of each constraint."""

    def __init__(self, call: Call, map_points: MapLike) -> None:
        self._call = call
        self._map_points = map_points
        self._sizes: list[int] | None = None
        self.is_equality: Mask = np.zeros(0, dtype=bool)
        """For each residual; known once an evaluation has worked."""
        self.last_failure: str | None = None

    def __call__(self, points: Sequence[Vector]) -> list[Vector | None]:
        return [self._outputs(reply) for reply in self._map_points(self._call, points)]

    def violation(self, outputs: Vector) -> float:
        if outputs.size == 1:
            return 0.0
        return float(np.where(self.is_equality, np.abs(outputs[1:]), outputs[1:]).max(initial=0.0))

    def _outputs(self, reply: list[Any] | str) -> Vector | None:
        if isinstance(reply, str):
            self.last_failure = reply
            return None
        value = numbers(reply[0], "the value of fun").ravel()
        if value.size != 1:
            raise ValueError(f"fun must return one number, not {value.size}")
        named = zip(reply[1:], self._call.constraints, strict=True)
        values = [numbers(each, f"the value of {constraint.name}").ravel() for each, constraint in named]
        if not all((np.abs(each) < _LARGEST_OUTPUT).all() for each in (value, *values)):
            self.last_failure = "a value was NaN, infinite or beyond 1e100"
            return None
        return np.concatenate([value, self._residuals(values)]) if values else value

    def _residuals(self, values: list[Vector]) -> Vector:
        self._sizes = self._sizes or [each.size for each in values]
        residuals, is_equality = [], []
        for value, size, constraint in zip(values, self._sizes, self._call.constraints, strict=True):
            expected = size if constraint.lower.size == 1 else constraint.lower.size
            if value.size != expected:
                raise ValueError(
                    f"{constraint.name} returned {value.size} values where {expected} are needed"
                )
            lower, upper = np.broadcast_to(constraint.lower, size), np.broadcast_to(constraint.upper, size)
            has_upper, has_lower = np.isfinite(upper), np.isfinite(lower) & (lower != upper)
            residuals += [(value - upper)[has_upper], (lower - value)[has_lower]]
            is_equality += [(lower == upper)[has_upper], np.zeros(has_lower.sum(), dtype=bool)]
        self.is_equality = np.concatenate(is_equality)
        return np.concatenate(residuals)
