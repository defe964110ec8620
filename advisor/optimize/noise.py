"""Estimate noise from samples so close together that the function itself cannot tell them apart."""

import numpy as np

from advisor.optimize.arrays import Vector
from advisor.optimize.evaluator import Evaluator, Sample
from advisor.optimize.polytope import Polytope
from advisor.optimize.quadratic_step import nearest_step

_SPACING = 1e-7
_PROBES = 6


def estimate_noise(
    evaluator: Evaluator[Vector], polytope: Polytope, center: Sample[Vector], radius: float
) -> Vector:
    """The standard deviation of each output. A smooth function costs two evaluations, and gives zeros.

    The probes are not repeats, so the repeatable error of an iterative simulator counts as noise too.
    """
    allowed = polytope.steps_from(center.x, radius)
    target = np.random.default_rng(0).uniform(0.5, 1.0, center.x.size)
    direction = max(nearest_step(allowed, target), nearest_step(allowed, -target), key=np.linalg.norm)
    places, outputs = [0], [center.observation]
    noise = np.zeros(center.observation.size)
    for batch in ([1, 2], range(3, _PROBES + 1)):
        points = [center.x + _SPACING * radius * place * direction for place in batch]
        for place, seen in zip(batch, evaluator.evaluate(points), strict=False):
            if seen is not None:
                places.append(place)
                outputs.append(seen)
        if len(places) > 2:
            noise = _scatter_about_a_line(np.array(places, dtype=float), np.array(outputs))
            if not noise.any():
                break
    return noise


def _scatter_about_a_line(places: Vector, outputs: Vector) -> Vector:
    changes = outputs - outputs[0]
    line = np.column_stack([np.ones(places.size), places])
    misfit = changes - line @ np.linalg.lstsq(line, changes)[0]
    scatter = np.sqrt((misfit**2).sum(axis=0) / (places.size - 2))
    # Rounding and curvature leave a trace too, far below what would trouble a model.
    trace = 1e-12 * np.maximum(np.abs(outputs).max(axis=0), 1e-3) + 1e-3 * np.abs(changes).max(axis=0)
    return np.where(scatter > trace, scatter, 0.0)
