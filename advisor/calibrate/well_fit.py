"""From one well's tests and starting curve to its stored model."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime

import numpy as np

from advisor.calibrate.curve_set import AnyCurve, continued_oil, no_oil_below
from advisor.calibrate.ratios import gor_and_cut, per_oil, recent_ratio
from advisor.calibrate.regression import Posterior, Regression
from advisor.calibrate.rounding import rounded, significant
from advisor.calibrate.series import MAX_POINTS, Series, below_kick_off
from advisor.calibrate.shape import physical_weights, with_true_scale
from advisor.calibrate.spline import spaced_rates
from advisor.calibrate.support import Support, support_of
from advisor.calibrate.tracing import Trace
from advisor.calibrate.well_curve import corrected_curve, packed, square_root
from advisor.field.curves import TableCurve
from advisor.field.units import format_amount
from advisor.field.value import Array
from advisor.field.well_model import Correction, Residual, WellModel
from advisor.field.well_tests import WellTest
from advisor.field.wells import Well
from advisor.settings.root import Settings


def top_rate_of(well: Well, tests: Sequence[WellTest]) -> float:
    """The highest rate worth modelling. A max_rate far above any test is only a placeholder."""
    tested = max(test.lift_gas for test in tests)
    return rounded(max(min(well.max_rate, 30 * tested or well.max_rate), tested, 1e-6))


class WellFit:
    """Tests are the accepted ones, oldest first, and at least one of them gave oil."""

    def __init__(
        self,
        settings: Settings,
        well: Well,
        tests: Sequence[WellTest],
        as_of: datetime,
        start: AnyCurve | Trace,
        peers: Array | None = None,
    ) -> None:
        self._settings, self.well = settings, well
        self._trace = start if isinstance(start, Trace) else None
        self._start = start.curve if isinstance(start, Trace) else start
        self.borrowed = self._trace is None and start is not well.curve
        top_rate = top_rate_of(well, tests)
        known = self._trace.conditions if self._trace else None
        if self._trace and known is None:
            tests = _within_trace(tests, self._trace)
        conditions = np.ones(len(tests)) if known is None else known
        self._all_tests = tests = tests[-len(conditions) :]
        dry = below_kick_off(tests)
        self._tests = [test for test, is_dry in zip(tests, dry, strict=True) if not is_dry]
        self._conditions = conditions[~np.array(dry)]
        self._dry_rates = [test.lift_gas for test, is_dry in zip(tests, dry, strict=True) if is_dry]
        self._lowest_flowing = min(test.lift_gas for test in tests if test.oil > 0)
        series = Series.of(self._tests, as_of)
        series = replace(series, oil=series.oil / self._conditions).condensed()
        self.regression = Regression(series, self._start, top_rate, peers)

    def model(self, posterior: Posterior) -> WellModel:
        support = support_of(self._settings, self.regression, posterior, self.borrowed)
        gas = recent_ratio(self._tests, "gas", self._trace.gas if self._trace else None)
        water = recent_ratio(self._tests, "water", self._trace.water if self._trace else None)
        factor = square_root(posterior.covariance)
        correction = Correction(
            top_rate=self.regression.top_rate,
            weights=significant(self._physical(posterior, factor)),
            spread=packed(factor),
            no_oil_below=self._no_oil_below(),
            test_noise=rounded(posterior.noise, 3),
            gas_shift=rounded(gas[1]) if gas and self._trace else 0.0,
            water_shift=rounded(water[1]) if water and self._trace else 0.0,
        )
        curve, series = corrected_curve(self._start, correction), self.regression.series
        fitted = curve.at(series.lift_gas)[0] * posterior.level
        gor, water_cut_pct = self._gor_and_cut(gas and gas[0], water and water[0])
        low, high = self._trusted(support, correction)
        return WellModel(
            name=self.well.name,
            basis="borrowed" if self.borrowed else "fitted",
            hold_reason=self._hold_reason(posterior),
            trusted_min=low,
            trusted_max=high,
            notes=tuple(self._notes(posterior, support)),
            last_test=self._all_tests[-1].time,
            error_pct=_error_pct(series.oil[~posterior.outliers], fitted[~posterior.outliers]),
            residuals=self._residuals(curve.at(np.array([t.lift_gas for t in self._shown()]))[0], posterior),
            band=curve.band(*self._drawn_range()),
            tests_used=len(self._all_tests),
            slope_supported=support.doubt is None,
            gor=gor,
            water_cut_pct=water_cut_pct,
            start=self._start
            if isinstance(self._start, TableCurve) and self._start is not self.well.curve
            else None,
            tuning=self._trace.tuning if self._trace else None,
            correction=correction,
        )

    def _drawn_range(self) -> tuple[float, float]:
        if self._trace:
            return self._trace.curve.lift_gas[0], min(self._trace.curve.lift_gas[-1], self.well.max_rate)
        low = min(self.well.min_rate, *(test.lift_gas for test in self._all_tests))
        return low, self.regression.top_rate

    def _physical(self, posterior: Posterior, factor: Array) -> Array:
        low, high = self._drawn_range()
        low = max(low, self._no_oil_below())
        if high <= low * 1.001:
            return posterior.weights
        rates = spaced_rates(low, high, 40)
        design = self.regression.design_at(rates)
        weights = physical_weights(posterior.weights, factor, design, rates, self.regression.scale)
        return with_true_scale(weights, design, rates / self.regression.top_rate) if self._trace else weights

    def _no_oil_below(self) -> float:
        """Where the tests, or else the starting curve, say that the well does not flow."""
        if self._dry_rates:
            return rounded(max(self._dry_rates) + 0.01 * (self._lowest_flowing - max(self._dry_rates)))
        if self._trace:
            dead_up_to = no_oil_below(self._start) if self._trace.curve.oil[0] <= 0 else 0.0
            return min(dead_up_to, self._lowest_flowing)
        rates = spaced_rates(0.0, self.regression.top_rate, 200)
        kick_off = max(rates[np.argmax(continued_oil(self._start, rates) > 0)], no_oil_below(self._start))
        if self.borrowed:
            # Nothing says that the well flows without lift gas.
            kick_off = self.well.min_rate / 2
        return rounded(min(kick_off, 0.7 * self._lowest_flowing))

    def _trusted(self, support: Support, correction: Correction) -> tuple[float, float]:
        low, high = max(support.low, correction.no_oil_below), support.high
        if self._dry_rates:
            low = max(low, min((self._lowest_flowing + correction.no_oil_below) / 2, high))
        return rounded(low, 5), rounded(max(high, low), 5)

    def _gor_and_cut(self, gas: float | None, water: float | None) -> tuple[float | None, float | None]:
        units, usual = self._settings.field.units, self.regression.typical_rate
        given = per_oil(units, self.well.gor, self.well.water_cut_pct)
        if self._trace:
            given = float(np.interp(usual, *self._trace.gas)), float(np.interp(usual, *self._trace.water))
        return gor_and_cut(units, given[0] if gas is None else gas, given[1] if water is None else water)

    def _shown(self) -> list[WellTest]:
        return self._tests[-MAX_POINTS:]

    def _residuals(self, oil_today: Array, posterior: Posterior) -> tuple[Residual, ...]:
        series = self.regression.series
        levels = np.repeat(posterior.level, series.counts.astype(int))[-len(oil_today) :]
        levels *= self._conditions[-len(oil_today) :]
        return tuple(
            Residual(
                time=test.time, lift_gas=test.lift_gas, measured_oil=test.oil, fitted_oil=rounded(oil, 5)
            )
            for test, oil in zip(self._shown(), oil_today * levels, strict=True)
        )

    def _hold_reason(self, posterior: Posterior) -> str | None:
        newest = self._tests[-1]
        if newest.oil <= 0:
            unit = self._settings.field.units.gas
            return f"its newest test gave no oil at {format_amount(newest.lift_gas)} {unit}"
        if self._trace and continued_oil(self._start, np.array([newest.lift_gas]))[0] <= 0:
            return "the simulator gives no oil at the rate of its newest test, which flowed"
        if 100 * posterior.noise > self._settings.calibration.max_scatter_pct:
            return f"its tests scatter by about {posterior.noise:.0%} around the best curve"
        if posterior.outliers.sum() > len(posterior.outliers) / 2:
            return "most of its tests disagree with each other or with its starting model"
        return None

    def _notes(self, posterior: Posterior, support: Support) -> list[str]:
        notes, series = [], self.regression.series
        if support.doubt:
            notes.append(f"the data cannot support a slope: {support.doubt}")
        if posterior.changes:
            first = posterior.changes[-1]
            change = posterior.level[first] / posterior.level[first - 1] - 1
            time = self._tests[-int(series.counts[first:].sum())].time.astimezone(self._settings.field.zone)
            notes.append(f"oil changed by {change:+.0%} around {time:%Y-%m-%d}; the model follows the change")
        if not self.borrowed and not 1 / 3 < self.regression.scale < 3:
            notes.append(
                f"its tests give {self.regression.scale:.2g} times its starting model's oil: check both"
            )
        return notes


def _within_trace(tests: Sequence[WellTest], trace: Trace) -> Sequence[WellTest]:
    """Where the simulator was not probed, a test cannot show how wrong it is."""
    low, high = 0.95 * trace.curve.lift_gas[0], 1.05 * trace.curve.lift_gas[-1]
    within = [test for test in tests if low <= test.lift_gas <= high]
    return within if any(test.oil > 0 for test in within) else tests


def _error_pct(measured: Array, fitted: Array) -> float | None:
    """The root-mean-square residual, as a share of the mean oil."""
    if not measured.any():
        return None
    return round(100 * float(np.sqrt(np.mean((measured - fitted) ** 2)) / measured.mean()), 2)
