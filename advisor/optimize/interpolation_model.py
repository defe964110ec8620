"""The general model: linear, diagonal or least-change quadratic, from nothing but the sampled outputs."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np

from advisor.optimize.arrays import Matrix, Vector, max_norm
from advisor.optimize.evaluator import Sample
from advisor.optimize.failure_edge import avoid_failures
from advisor.optimize.history import SampleHistory
from advisor.optimize.merit import Merit
from advisor.optimize.model import Model, Region, TrialStep
from advisor.optimize.pivots import Elimination, Surroundings
from advisor.optimize.polytope import Polytope
from advisor.optimize.quadratics import Quadratics
from advisor.optimize.surrogate import ModelKind, PolynomialSurrogate

_FARTHEST_RADII = 1e3
_LEAST_SIGNAL_TO_NOISE = 0.5
_ORDINARY_CURVATURE_RATIO = 30.0


@dataclass(frozen=True)
class Sampling:
    kind: ModelKind = "quadratic"
    pivot_threshold: float = 1 / 16
    reach: float = 5.0
    """Samples within this many radii count towards an accurate model."""
    points_at_once: int | None = 1
    """Geometry points to ask for together; None is all that are missing."""
    adapts_axes: bool = True


class InterpolationModel(Model[Vector]):
    """Observations are vectors of outputs. The polytope must have an interior: see `reduce_space`."""

    def __init__(self, polytope: Polytope, history: SampleHistory, sampling: Sampling) -> None:
        self.merit_function = Merit.unconstrained()
        self.output_noise = np.zeros(history.outputs.shape[1])
        self._polytope = polytope
        self._history = history
        self._sampling = sampling
        self._surrogate = PolynomialSurrogate(sampling.kind, history.outputs.shape[1], polytope.dimension)
        self._axes = np.ones(polytope.dimension)
        self._resolution = math.inf
        self._next_adaptation = 0
        self._offered: tuple[Region[Vector] | None, int] = None, 0
        self.has_first_design = False
        self._fitted: tuple[Region[Vector], int, Quadratics] | None = None

    def observe(self, x: Vector, observation: Vector | None, region: Region[Vector]) -> None:
        self._history.add(x, observation)
        if observation is not None:
            self._surrogate.judge(x, observation)

    def merit(self, sample: Sample[Vector]) -> float:
        """In noise a lucky sample would never be beaten, so the fit speaks for samples near it."""
        if self.output_noise.any() and self._fitted is not None:
            region = self._fitted[0]
            fitted = self.fit(region).at((sample.x - region.center.x) / self._widths(region))
            limit = 3 * self.output_noise
            return self.merit_function(
                np.clip(fitted, sample.observation - limit, sample.observation + limit)
            )
        return self.merit_function(sample.observation)

    def propose(self, region: Region[Vector]) -> TrialStep | None:
        if not self.has_first_design:
            if not self.is_accurate(region):
                return None
            self.has_first_design = True
        if region.resolution != self._resolution or self._history.additions >= self._next_adaptation:
            self._resolution = region.resolution
            self._next_adaptation = self._history.additions + 2 * self._polytope.dimension + 5
            self._adapt_axes(region)
        models, around = self.fit(region), self._surroundings(region)
        step = self.merit_function.best_step(
            models, avoid_failures(around.allowed, around.known, around.failed)
        )
        before, after = self.merit_function(models.values), self.merit_function(models.at(step))
        decrease = before - after if before - after > 2 * np.finfo(float).eps * abs(before) else 0.0
        return TrialStep(self._point(region, step), decrease, region.radius * max_norm(step))

    def is_accurate(self, region: Region[Vector]) -> bool:
        return next(self._missing_steps(region), None) is None

    def geometry_points(self, region: Region[Vector]) -> Sequence[Vector]:
        count = self._sampling.points_at_once if self.has_first_design else None
        points = [self._point(region, step) for step in islice(self._missing_steps(region), count)]
        self._offered = region, self._offered_for(region) + len(points)
        return points

    def criticality(self, region: Region[Vector]) -> float:
        if not self.has_first_design:
            return math.inf
        models = self.fit(region)
        gradient = self.merit_function.sensitivities(models.values) @ models.gradients / self._widths(region)
        return self._polytope.criticality(region.center.x, gradient)

    def noise(self) -> float:
        if self._fitted is None:
            return float(self.output_noise[0])
        return float(
            np.linalg.norm(self.merit_function.sensitivities(self._fitted[2].values) * self.output_noise)
        )

    def least_radius(self, region: Region[Vector]) -> float:
        rounding = 1e-14 * max_norm(region.center.x / self._axes)
        if not self.output_noise.any():
            return rounding
        models = self.fit(region)
        weights = self.merit_function.sensitivities(models.values)
        curvature = np.abs(np.diag(np.tensordot(weights, models.hessians, 1))).mean()
        signal = max(0.5 * curvature, 0.01 * max_norm(weights @ models.gradients), 1e-300)
        return max(
            rounding, region.radius * min(1.0, math.sqrt(_LEAST_SIGNAL_TO_NOISE * self.noise() / signal))
        )

    def fit(self, region: Region[Vector]) -> Quadratics:
        """The outputs as functions of the step, in which the trust region is the unit box."""
        if self._fitted is not None:
            last, additions, models = self._fitted
            if last == region and additions == self._history.additions:
                return models
        known = self._steps(region, self._history.points)
        chosen = self._fitting_points(known)
        steps = np.vstack([np.zeros(known.shape[1]), known[chosen]])
        outputs = np.vstack([region.center.observation, self._history.outputs[chosen]])
        widths = self._widths(region)
        models = self._surrogate.fit(region.center.x, widths, steps, outputs, self._relative_noise(widths))
        self._fitted = region, self._history.additions, models
        return models

    def slopes(self, region: Region[Vector]) -> Matrix:
        """The gradient of each output at the centre."""
        return self.fit(region).gradients / self._widths(region)

    def _relative_noise(self, widths: Vector) -> float:
        if not self.output_noise.any() or self._fitted is None:
            return 0.0
        hessians = self._surrogate.latest().stretched(widths).hessians
        curvature = 0.5 * np.sqrt((hessians**2).sum(axis=(1, 2)) / widths.size)
        return float((self.output_noise / np.maximum(curvature, self.output_noise + 1e-300)).max())

    def _fitting_points(self, known: Matrix) -> list[int]:
        """Points that span the basis, near ones for choice, and for a full quadratic the next nearest too."""
        kind, size = self._sampling.kind, known.shape[1]
        distances = np.linalg.norm(known, axis=1)
        elimination = Elimination(known, with_squares=kind == "diagonal")
        elimination.take_known(1 / np.maximum(distances, 1.0) ** 3, threshold=1e-14)
        most = min((size + 1) * (size + 2), 4 * size + 20) if kind == "quadratic" else 0
        if self.output_noise.any():
            most = 10 * size + 30
        is_spare = (distances > 0) & (distances < _FARTHEST_RADII)
        is_spare[elimination.chosen] = False
        spare = np.flatnonzero(is_spare)[np.argsort(distances[is_spare], kind="stable")]
        return [*elimination.chosen, *spare[: max(0, most - 1 - len(elimination.chosen))]]

    def _offered_for(self, region: Region[Vector]) -> int:
        last, count = self._offered
        return count if last == region else 0

    def _missing_steps(self, region: Region[Vector]) -> Iterator[Vector]:
        # In a sliver of the polytope, or among failures, more points may never reach the threshold.
        if self._offered_for(region) > 3 * self._polytope.dimension:
            return iter(())
        sampling, around = self._sampling, self._surroundings(region)
        distances = np.abs(around.known).max(axis=1)
        is_near = distances <= sampling.reach * (1 + 1e-9)
        is_near[: max(0, is_near.size - self._history.fresh)] = False
        wants_squares = not self.has_first_design or bool(self.output_noise.any())
        with_squares = sampling.kind == "diagonal" or (sampling.kind == "quadratic" and wants_squares)
        elimination = Elimination(around.known[is_near], with_squares)
        worth = 1 / np.maximum(distances[is_near], 1.0) ** (2 if with_squares else 1)
        elimination.take_known(worth, sampling.pivot_threshold)
        return elimination.new_points(around, worth, sampling.pivot_threshold)

    def _adapt_axes(self, region: Region[Vector]) -> None:
        """Narrow the region along variables that curve far more sharply than the rest."""
        if not self._sampling.adapts_axes or self._sampling.kind == "linear":
            return
        models = self.fit(region).stretched(1 / self._widths(region))
        curvatures = np.abs(np.diagonal(models.hessians, axis1=1, axis2=2))
        weights = np.abs(self.merit_function.sensitivities(models.values))
        # With its slope added, a variable that does not curve cannot make all the others look sharp.
        sizes = weights @ (curvatures + np.abs(models.gradients) / max(1.0, region.radius))
        if not sizes.any():
            return
        ordinary = _ORDINARY_CURVATURE_RATIO * max(sizes.min(), 1e-24 * sizes.max())
        change = np.clip(np.sqrt(ordinary / np.maximum(sizes, ordinary)) / self._axes, 0.1, 10.0)
        if max_norm(np.log2(change)) > 1:
            self._axes, self._fitted = self._axes * change, None

    def _surroundings(self, region: Region[Vector]) -> Surroundings:
        def predict(step: Vector) -> float:
            return self.merit_function(self.fit(region).at(step)) if self.has_first_design else 0.0

        return Surroundings(
            self._steps(region, self._history.points),
            self._steps(region, self._history.failed),
            self._polytope.steps_from(region.center.x, self._widths(region)),
            predict,
        )

    def _widths(self, region: Region[Vector]) -> Vector:
        return region.radius * self._axes

    def _steps(self, region: Region[Vector], points: Matrix) -> Matrix:
        return (points - region.center.x) / self._widths(region)

    def _point(self, region: Region[Vector], step: Vector) -> Vector:
        return self._polytope.clip(region.center.x + self._widths(region) * step)
