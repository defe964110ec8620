"""What the trust-region loop asks of a model."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Generic

from advisor.optimize.arrays import Vector
from advisor.optimize.evaluator import Observation, Sample
from advisor.optimize.stop import StopReason


@dataclass(frozen=True)
class Region(Generic[Observation]):
    """The model decides what a radius measures; the loop only compares it with the lengths of steps."""

    center: Sample[Observation]
    radius: float
    resolution: float
    """The radius does not fall below this until the model is accurate."""


@dataclass(frozen=True)
class TrialStep:
    x: Vector
    predicted_decrease: float
    """In merit. The loop does not evaluate a step that promises nothing."""
    length: float
    """In the units of the radius."""


class Model(ABC, Generic[Observation]):
    """A model owns its polytope: every point it offers must lie inside."""

    @abstractmethod
    def observe(self, x: Vector, observation: Observation | None, region: Region[Observation]) -> None:
        """Take in an evaluation made for ``region``; None is a failure. The loop's start is not passed."""

    @abstractmethod
    def merit(self, sample: Sample[Observation]) -> float:
        """The number to lower. Asked afresh at each comparison, so it may change as the model learns."""

    @abstractmethod
    def propose(self, region: Region[Observation]) -> TrialStep | None:
        """The best step within the region; None if the model needs geometry points first."""

    @abstractmethod
    def is_accurate(self, region: Region[Observation]) -> bool:
        """Whether a poor step is the fault of the radius rather than of the sample points."""

    @abstractmethod
    def geometry_points(self, region: Region[Observation]) -> Sequence[Vector]:
        """Independent points that would make the model more accurate. With none, the radius shrinks."""

    def criticality(self, region: Region[Observation]) -> float:
        """Equation 3.3 for the model's gradient. Asked only if the rules have a criticality threshold."""
        return math.inf

    def noise(self) -> float:
        """The standard deviation of the merit between evaluations at one point."""
        return 0.0

    def least_radius(self, region: Region[Observation]) -> float:
        """The radius below which noise hides what a sample could show."""
        return 0.0

    def verdict(self, region: Region[Observation], step: TrialStep) -> StopReason | None:
        """A reason to stop before ``step`` is evaluated, without walking down through the radii."""
        return None

    def final_verdict(self, region: Region[Observation]) -> StopReason | float:
        """At the least radius: the reason to stop, or a radius from which to go on."""
        return StopReason.CONVERGED
