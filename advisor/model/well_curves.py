"""The wells' calibrated curves, with their uncertainty.

    oil(q) = w₀ start(q) + Σ wⱼ Bⱼ(q / top rate),    w ~ N(weights, F F')

`start` is the configured, traced or borrowed curve, and Bⱼ are cubic B-splines. Untested, w is (1, 0, ...).
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from advisor.field.curves import TableCurve
from advisor.field.value import Array, Indices
from advisor.field.well_model import Correction, CurveBand, WellModel
from advisor.field.wells import Well
from advisor.model import spline
from advisor.model.kernels import ShapeKernel
from advisor.model.ratios import per_oil
from advisor.model.rounding import significant
from advisor.model.starting_curves import AnyCurve, StartingCurves, no_oil_below
from advisor.settings.root import Settings

# The normal deviate of an 80% range.
RANGE_DEVIATE = 1.2816
_TRIANGLE = np.tril_indices(1 + spline.SIZE)
# What is usual for a curve that no test has checked: the errors of its level, of its shape and of a test.
_UNTESTED_LEVEL, _UNTESTED_SHAPE, _UNTESTED_NOISE = 0.15, 0.5, 0.03
_BAND_POINTS = 25
SHARES = spline.spaced_rates(0.0, 1.0, 49)


def square_root(covariance: Array) -> Array:
    """The Cholesky factor of a covariance that rounding may have left slightly indefinite."""
    sizes = np.sqrt(np.maximum(np.diag(covariance), 1e-12 * np.abs(np.diag(covariance)).max() + 1e-300))
    values, vectors = np.linalg.eigh(covariance / np.outer(sizes, sizes))
    return np.asarray(sizes[:, None] * np.linalg.cholesky(vectors * np.maximum(values, 1e-10) @ vectors.T))


def packed(factor: Array) -> tuple[float, ...]:
    return significant(factor[_TRIANGLE], 4)


def _untested_factor() -> Array:
    """For a well that gives 1, and runs at a quarter of its top rate."""
    to_weights = np.linalg.pinv(spline.design(0 * SHARES, SHARES))
    return square_root(to_weights @ ShapeKernel(SHARES, 0.25, 1.0).at(_UNTESTED_SHAPE) @ to_weights.T)


class WellCurves:
    """Arrays of rates end in an axis of all the wells, unless `wells` says whose each rate is."""

    def __init__(
        self,
        settings: Settings,
        models: Sequence[WellModel],
        wells: Sequence[Well] = (),
        starts: Sequence[AnyCurve | None] = (),
    ) -> None:
        """`wells` and their `starts` are for models that are still being made."""
        pairs = list(zip(wells or settings.wells, models, strict=True))
        # A model that neither corrects nor draws a curve does not use the configured one.
        self._curves = starts or [
            m.start or (well.curve if m.band or m.correction else None) for well, m in pairs
        ]
        self._models, self._starts, self._all = models, StartingCurves(self._curves), np.arange(len(pairs))
        corrections = [
            model.correction or _unchanged(well.max_rate, no_oil_below(curve))
            for (well, model), curve in zip(pairs, self._curves, strict=True)
        ]
        self.has_curve = np.array([curve is not None for curve in self._curves])
        self.is_fitted = np.array([model.correction is not None for model in models])
        self.top_rates, self._no_oil_below, self.test_noise = np.array(
            [(one.top_rate, one.no_oil_below, one.test_noise) for one in corrections]
        ).T
        is_dead = np.array([model.is_dead for model in models])
        self._weights = np.array([one.weights for one in corrections]) * ~is_dead[:, None]
        self.is_corrected = self.is_fitted | is_dead
        # (wells, 3): oil, gas and water for a unit of oil, and then what they earn.
        self.per_oil = np.array(
            [(1.0, *per_oil(settings.field.units, m.gor, m.water_cut_pct)) for m in models]
        )
        self.oil_values = self.per_oil @ (settings.prices.oil, settings.prices.gas, -settings.prices.water)

    def corrected(self, start_oil: Array, rates: Array, wells: Indices | int | None = None) -> Array:
        wells = self._all if wells is None else wells
        if self.is_corrected.any():
            start_oil = np.vecdot(
                spline.design(start_oil, rates / self.top_rates[wells]), self._weights[wells]
            )
        return np.where(rates < self._no_oil_below[wells], 0.0, np.maximum(start_oil, 0.0))

    def oil(self, rates: Array, wells: Indices | int | None = None) -> Array:
        wells = self._all if wells is None else wells
        return self.corrected(self._starts.oil_at(rates, wells), rates, wells)

    def at(self, rates: Array, wells: Indices | int | None = None) -> tuple[Array, Array]:
        """The oil, and on one more axis what each of some independent standard normal errors does to it."""
        wells = self._all if wells is None else wells
        start = self._starts.oil_at(rates, wells)
        design = spline.design(start, rates / self.top_rates[wells])
        oil = np.maximum(np.vecdot(design, self._weights[wells]), 0.0) * (rates >= self._no_oil_below[wells])
        return oil, np.where(
            oil[..., None] > 0, (design[..., None, :] @ self._factors[wells])[..., 0, :], 0.0
        )

    def streams(self, rates: Array) -> Array:
        """Oil, gas, water and lift gas, on one more axis."""
        return np.concatenate([self.oil(rates)[..., None] * self.per_oil, rates[..., None]], axis=-1)

    def band(self, well: int, low: float, high: float) -> CurveBand:
        rates = spline.spaced_rates(low, high, _BAND_POINTS) if high > low else np.array([low])
        oil, errors = self.at(rates, well)
        half = RANGE_DEVIATE * np.linalg.norm(errors, axis=1)
        return CurveBand(
            lift_gas=significant(rates),
            oil=significant(oil, 5),
            oil_low=significant(np.maximum(oil - half, 0.0), 5),
            oil_high=significant(oil + half, 5),
        )

    @cached_property
    def kick_offs(self) -> Array:
        """The rate at which each well's oil jumps up from nothing, or 0."""
        return np.where(self.oil(self._no_oil_below) > 0, self._no_oil_below, 0.0)

    @cached_property
    def corners(self) -> Array:
        """(any, wells): where straight segments meet, where tables end, and where oil starts."""
        own = [
            ()
            if not isinstance(curve, TableCurve)
            else curve.lift_gas[-1 * (curve.interpolation != "linear") :]
            for curve in self._curves
        ]
        corners = np.tile(self._no_oil_below, (1 + max(map(len, own)), 1))
        for well, rates in enumerate(own):
            corners[: len(rates), well] = rates
        return corners

    @cached_property
    def _factors(self) -> Array:
        factors = np.zeros((len(self._all), *_UNTESTED_FACTOR.shape))
        if not self.is_fitted.all():
            sizes = self._starts.oil_at(SHARES[::6, None] * self.top_rates, self._all).max(axis=0)
            factors += 0.8 * sizes[:, None, None] * _UNTESTED_FACTOR
            factors[:, 0, 0] = _UNTESTED_LEVEL
        for well, model in enumerate(self._models):
            if model.correction:
                factors[well][_TRIANGLE] = model.correction.spread
        return np.asarray(factors)


def _unchanged(max_rate: float, kick_off: float) -> Correction:
    return Correction(
        top_rate=max(max_rate, 1e-6),
        weights=(1.0,) + (0.0,) * spline.SIZE,
        spread=(),
        no_oil_below=kick_off,
        test_noise=_UNTESTED_NOISE,
    )


_UNTESTED_FACTOR = _untested_factor()
