"""Progress for the caller: SciPy's callback convention, and a line on the terminal."""

import inspect
import sys
from collections.abc import Callable
from typing import Any

from scipy.optimize import OptimizeResult

_SECONDS_BETWEEN_LINES = 0.5


class Reporter:
    def __init__(self, callback: Callable[..., Any] | None, display: bool) -> None:
        if callback is not None and not callable(callback):
            raise TypeError(f"callback must be callable, not {type(callback).__name__}")
        self._callback = callback
        self._wants_result = callback is not None and _parameter_names(callback) == ["intermediate_result"]
        self._display = display
        self._next_line_s = 0.0

    @property
    def is_wanted(self) -> bool:
        return self._display or self._callback is not None

    def progress(self, state: OptimizeResult, elapsed_s: float) -> None:
        if self._display and elapsed_s >= self._next_line_s:
            self._next_line_s = elapsed_s + _SECONDS_BETWEEN_LINES
            print(_line(state), end="\r" if sys.stderr.isatty() else "\n", file=sys.stderr, flush=True)
        if self._callback is None:
            return
        if self._wants_result:
            self._callback(intermediate_result=state)
        else:
            self._callback(state.x)

    def finish(self, result: OptimizeResult) -> None:
        if self._display:
            print(_line(result), result.message, sep="\n", file=sys.stderr)


def _line(state: OptimizeResult) -> str:
    counts = f"{state.nfev:6d} evaluations, {state.nfail} failed"
    return f"{counts}; best {state.fun:<17.10g} violation {state.maxcv:<8.2g}"


def _parameter_names(function: Callable[..., Any]) -> list[str]:
    try:
        return list(inspect.signature(function).parameters)
    except (TypeError, ValueError):  # Some built-in functions have no signature.
        return []
