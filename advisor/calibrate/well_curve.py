"""One well's calibrated curve, with its uncertainty."""

from dataclasses import dataclass

import numpy as np

from advisor.calibrate import spline
from advisor.calibrate.curve_set import AnyCurve, continued_oil, no_oil_below
from advisor.calibrate.rounding import significant
from advisor.field.value import Array
from advisor.field.well_model import Correction, CurveBand, WellModel
from advisor.field.wells import Well

# The normal deviate of an 80% range.
RANGE_DEVIATE = 1.2816
_UNTESTED_NOISE = 0.03
_TRIANGLE = np.tril_indices(1 + spline.SIZE)


def packed(factor: Array) -> tuple[float, ...]:
    return significant(factor[_TRIANGLE], 4)


def square_root(covariance: Array) -> Array:
    """The Cholesky factor of a covariance that rounding may have left slightly indefinite."""
    sizes = np.sqrt(np.maximum(np.diag(covariance), 1e-12 * np.abs(np.diag(covariance)).max()))
    values, vectors = np.linalg.eigh(covariance / np.outer(sizes, sizes))
    return np.asarray(sizes[:, None] * np.linalg.cholesky(vectors * np.maximum(values, 1e-10) @ vectors.T))


@dataclass(frozen=True)
class WellCurve:
    start: AnyCurve
    top_rate: float
    weights: Array
    factor: Array
    no_oil_below: float
    test_noise: float

    def at(self, rates: Array) -> tuple[Array, Array]:
        """The oil, and a matrix that takes independent standard normal errors to errors in it."""
        design = spline.design(continued_oil(self.start, rates), rates / self.top_rate)
        oil = np.where(rates < self.no_oil_below, 0.0, np.maximum(design @ self.weights, 0.0))
        return oil, (oil > 0)[:, None] * (design @ self.factor)

    def band(self, low: float, high: float) -> CurveBand:
        rates = spline.spaced_rates(low, high, 25) if high > low else np.array([low])
        oil, errors = self.at(rates)
        half = RANGE_DEVIATE * np.linalg.norm(errors, axis=1)
        return CurveBand(
            lift_gas=significant(rates),
            oil=significant(oil, 5),
            oil_low=significant(np.maximum(oil - half, 0.0), 5),
            oil_high=significant(oil + half, 5),
        )


def corrected_curve(start: AnyCurve, correction: Correction) -> WellCurve:
    factor = np.zeros((1 + spline.SIZE,) * 2)
    factor[_TRIANGLE] = correction.spread
    weights = np.array(correction.weights)
    return WellCurve(
        start, correction.top_rate, weights, factor, correction.no_oil_below, correction.test_noise
    )


def untested_curve(start: AnyCurve, max_rate: float) -> WellCurve:
    """The curve as given, with the doubt that is usual for one that no test has checked."""
    top_rate, usual_share = max(max_rate, 1e-6), 0.25
    size = max(float(continued_oil(start, spline.spaced_rates(0.0, top_rate, 9)).max()), 1e-6)
    covariance = (0.8 * size) ** 2 * spline.shape_covariances(
        spline.shape_trends(usual_share), np.array([0.5])
    )[0]
    covariance[0, 0] = 0.15**2
    weights = np.eye(1, 1 + spline.SIZE)[0]
    return WellCurve(start, top_rate, weights, square_root(covariance), no_oil_below(start), _UNTESTED_NOISE)


def starting_curve(kind: str, well: Well, model: WellModel) -> AnyCurve | None:
    return model.start or (well.curve if kind == "curves" else None)


def curve_of(kind: str, well: Well, model: WellModel) -> WellCurve | None:
    """None for a well with no model, and for an untested well of an external simulator."""
    start = starting_curve(kind, well, model)
    if start is None:
        return None
    return (
        corrected_curve(start, model.correction) if model.correction else untested_curve(start, well.max_rate)
    )
