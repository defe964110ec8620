"""The only door to the black box: it counts every call, keeps the best point and enforces the budget."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from time import monotonic
from typing import Generic, NamedTuple, TypeVar

from advisor.optimize.arrays import Vector
from advisor.optimize.stop import Stopped, StopReason

Observation = TypeVar("Observation")


@dataclass(frozen=True, eq=False)
class Sample(Generic[Observation]):
    x: Vector
    observation: Observation


class Score(NamedTuple):
    """Orders samples: any feasible one (violation 0) beats any other, then the lower value wins."""

    violation: float
    value: float


@dataclass(frozen=True)
class Budget:
    max_evaluations: int | None = None
    time_limit_s: float | None = None
    max_failures_in_a_row: int = 12
    batch_size: int = 1
    """Points handed over at once. Time and cancellation are checked between batches."""
    is_cancelled: Callable[[], bool] | None = None


@dataclass(frozen=True)
class Progress:
    evaluations: int
    failures: int
    elapsed_s: float
    best_x: Vector | None
    best: Score | None


class Evaluator(Generic[Observation]):
    """Runs points through ``evaluate_batch``, which gives None for each that failed.

    An observation whose score is not finite is a failure too. ``on_progress`` hears of every batch, and
    may raise StopIteration to cancel.
    """

    def __init__(
        self,
        evaluate_batch: Callable[[Sequence[Vector]], Sequence[Observation | None]],
        score: Callable[[Vector, Observation], Score],
        budget: Budget,
        on_progress: Callable[[Progress], object] | None = None,
    ) -> None:
        self._evaluate_batch = evaluate_batch
        self._score = score
        self._on_progress = on_progress
        self._started = monotonic()
        self.failures_in_a_row = 0
        self._cancelled = False
        self.budget = budget
        self.evaluations = 0
        self.failures = 0
        self.best: Sample[Observation] | None = None
        self.best_score: Score | None = None
        self.trace: list[float] = []
        """The best feasible value after each evaluation; infinite until there is one."""

    def evaluate(self, points: Sequence[Vector]) -> list[Observation | None]:
        """One result for each point, or for the first few if the budget ends; `Stopped` if for none."""
        results: list[Observation | None] = []
        while len(results) < len(points):
            if (reason := self.stop_reason()) is not None:
                if results:
                    break
                raise Stopped(reason)
            batch = points[len(results) : len(results) + int(min(self.budget.batch_size, self.remaining))]
            observations = self._evaluate_batch(batch)
            results += [self._record(x, seen) for x, seen in zip(batch, observations, strict=True)]
            self._report()
        return results

    @property
    def remaining(self) -> float:
        limit = self.budget.max_evaluations
        return math.inf if limit is None else limit - self.evaluations

    def stop_reason(self) -> StopReason | None:
        """Why no further evaluation may start, if that is so."""
        budget = self.budget
        if self._cancelled or (budget.is_cancelled is not None and budget.is_cancelled()):
            return StopReason.CANCELLED
        if self.failures_in_a_row >= budget.max_failures_in_a_row:
            return StopReason.FAILURES
        if self.remaining <= 0:
            return StopReason.BUDGET
        # The first evaluation always runs, so that there is a point to return.
        if self.evaluations and budget.time_limit_s is not None and self._elapsed_s >= budget.time_limit_s:
            return StopReason.TIME
        return None

    @property
    def _elapsed_s(self) -> float:
        return monotonic() - self._started

    def _record(self, x: Vector, observation: Observation | None) -> Observation | None:
        self.evaluations += 1
        score = None if observation is None else self._score(x, observation)
        if observation is None or score is None or not all(map(math.isfinite, score)):
            self.failures += 1
            self.failures_in_a_row += 1
            observation = None
        else:
            self.failures_in_a_row = 0
            if self.best_score is None or score < self.best_score:
                self.best, self.best_score = Sample(x, observation), score
        best = self.best_score
        self.trace.append(best.value if best is not None and best.violation == 0 else math.inf)
        return observation

    def _report(self) -> None:
        if self._on_progress is None:
            return
        best_x = None if self.best is None else self.best.x
        try:
            self._on_progress(
                Progress(self.evaluations, self.failures, self._elapsed_s, best_x, self.best_score)
            )
        except StopIteration:
            self._cancelled = True
