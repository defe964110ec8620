"""The samples of a solve, kept so that later models and subproblems need not repeat them."""

import numpy as np

from advisor.optimize.arrays import Matrix, Vector
from advisor.optimize.evaluator import Sample


class SampleHistory:
    """Holds at least the last ``capacity`` samples."""

    def __init__(self, first: Sample[Vector], capacity: int) -> None:
        self._capacity = capacity
        self._points = np.empty((2 * capacity, first.x.size))
        self._outputs = np.empty((2 * capacity, first.observation.size))
        self._count = 0
        self.failed: Matrix = np.empty((0, first.x.size))
        self.additions = 0
        self.fresh = 0
        """How many of the last samples count towards an accurate model. In noise, zero asks for more."""
        self.add(first.x, first.observation)

    @property
    def points(self) -> Matrix:
        return self._points[: self._count]

    @property
    def outputs(self) -> Matrix:
        return self._outputs[: self._count]

    def sample(self, index: int) -> Sample[Vector]:
        return Sample(self.points[index].copy(), self.outputs[index].copy())

    def add(self, x: Vector, outputs: Vector | None) -> None:
        self.additions += 1
        if outputs is None:
            self.failed = np.vstack([self.failed[-self._capacity :], x])
            return
        if self._count == len(self._points):
            self._count = self._capacity
            self._points[: self._count] = self._points[self._count :]
            self._outputs[: self._count] = self._outputs[self._count :]
        self._points[self._count], self._outputs[self._count] = x, outputs
        self._count += 1
        self.fresh += 1
