"""The evaluations so far, and what they prove without any model."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from advisor.optimize.arrays import Mask
from advisor.optimize.parts.problem import Array, Indices, Response

# Above this relative variance, single readings are too noisy to compare.
NOISY_VARIANCE = 1e-8
_SAME_OUTPUT = 1e-11
_FIRST_KEPT = 8
_DECIMAL_UNITS = (1.0, 0.1, 0.01, 0.001)


@dataclass
class History:
    points: list[Array] = field(default_factory=list)
    responses: list[Response] = field(default_factory=list)
    remembered: int = 0
    """So many of the first samples come from an earlier solve."""
    interacting: bool = False
    """A shared state has changed, or a part's outputs while its variable did not: coupling, or noise."""
    repeat_variance: float | None = None
    """The relative variance between two evaluations at nearly one point, once measured."""

    def __len__(self) -> int:
        return len(self.points)

    @property
    def x(self) -> Array:
        return np.array(self.points)

    @property
    def outputs(self) -> Array:
        return np.array([response.outputs for response in self.responses])

    @property
    def shared(self) -> Array:
        """(samples, states); no states unless every evaluation showed the same ones."""
        shown = [response.shared for response in self.responses if response.shared is not None]
        if (
            len(shown) == len(self)
            and len({states.shape for states in shown}) == 1
            and np.isfinite(shown).all()
        ):
            return np.array(shown)
        return np.zeros((len(self), 0))

    @property
    def active(self) -> Mask:
        """(samples, parts): whether the part gave any output at all."""
        return np.asarray((self.outputs != 0).any(axis=2))

    @property
    def rounding_variance(self) -> Array:
        """(parts,): the relative variance that comes of outputs being rounded to a few decimals."""
        outputs = self.outputs
        size, variance = np.abs(outputs).max(axis=0), np.zeros(outputs.shape[1:])
        for column, values in enumerate(outputs.transpose(2, 0, 1)):
            if len(self) < 4 or np.count_nonzero(np.diff(values, axis=0)) < 3:
                continue
            unit = next(
                (u for u in _DECIMAL_UNITS if np.abs(values / u - np.round(values / u)).max() < 1e-6), 0
            )
            variance[:, column] = unit**2 / 12 / np.where(size[:, column] > 0, size[:, column], np.inf) ** 2
        mean: Array = variance.mean(axis=1)
        return mean

    def add(self, x: Array, response: Response) -> None:
        if not self.interacting and len(self) > self.remembered:
            held = self.x[self.remembered :] == x
            change = np.abs(self.outputs[self.remembered :] - response.outputs)
            self.interacting = bool((change > _SAME_OUTPUT * np.abs(response.outputs))[held].any())
        self.points.append(x)
        self.responses.append(response)
        self.interacting = self.interacting or bool(np.ptp(self.shared[self.remembered :], axis=0).any())

    def measure_noise(self, first: Response, second: Response) -> None:
        size = np.abs(self.outputs).max(axis=0)
        flowing = (first.outputs != 0) & (second.outputs != 0)
        change = (first.outputs - second.outputs)[flowing] / size[flowing]
        self.repeat_variance = float(np.mean(change**2) / 2) if change.size else 0.0

    def forget_remembered(self) -> None:
        fresh = list(zip(self.points, self.responses, strict=True))[self.remembered :]
        self.points, self.responses, self.remembered = [], [], 0
        self.interacting, self.repeat_variance = False, None
        for x, response in fresh:
            self.add(x, response)

    def thinned(self, most: int, center: Array) -> "History":
        """The first samples, which span the range, the centre, and the latest."""
        if len(self) <= most:
            return self
        rank = np.arange(len(self), dtype=float)
        rank[:_FIRST_KEPT] = len(self)
        rank[np.abs(self.x - center).sum(axis=1).argmin()] = np.inf
        return self.subset(np.sort(np.argsort(-rank, kind="stable")[:most]))

    def subset(self, kept: Sequence[int] | Indices) -> "History":
        return replace(
            self,
            points=[self.points[i] for i in kept],
            responses=[self.responses[i] for i in kept],
            remembered=sum(int(i < self.remembered) for i in kept),
        )
