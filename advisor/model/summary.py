"""From a well's posterior to its stored model."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from advisor.field.curves import TableCurve
from advisor.field.units import format_amount
from advisor.field.well_model import Correction, Residual, StepResidual, WellModel
from advisor.field.well_tests import WellTest
from advisor.model.evidence import WellEvidence
from advisor.model.fit import Posterior
from advisor.model.from_gauges import step_error
from advisor.model.from_tests import MOST_ROWS, runs_of
from advisor.model.measurements import Measurements
from advisor.model.prior import Prior
from advisor.model.projection import CurveProjection
from advisor.model.ratios import gor_and_cut, recent_ratio
from advisor.model.rounding import rounded, significant
from advisor.model.starting_curves import continued_oil
from advisor.model.trusted_range import Support
from advisor.model.well_curves import WellCurves, packed


@dataclass(frozen=True)
class WellSummary:
    known: WellEvidence
    prior: Prior
    measured: Measurements
    posterior: Posterior

    def model(self) -> WellModel:
        known, prior, trace = self.known, self.prior, self.prior.trace
        gas, water = (
            recent_ratio(known.flowing, name, getattr(trace, name, None)) for name in ("gas", "water")
        )
        given = (
            [np.interp(known.usual_rate, *ratios) for ratios in (trace.gas, trace.water)]
            if trace
            else known.per_oil
        )
        gor, cut = gor_and_cut(
            known.settings.field.units, gas[0] if gas else given[0], water[0] if water else given[1]
        )
        is_borrowed = trace is None and prior.start is not known.well.curve
        weights, factor = self._projection.weights()
        model = WellModel(
            name=known.well.name,
            basis="borrowed" if is_borrowed else "fitted",
            start=prior.start
            if isinstance(prior.start, TableCurve) and prior.start is not known.well.curve
            else None,
            correction=Correction(
                top_rate=known.top_rate,
                weights=significant(weights),
                spread=packed(factor),
                no_oil_below=self._projection.no_oil_below,
                test_noise=rounded(self.posterior.noise, 3),
                gas_shift=rounded(gas[1]) if gas and trace else 0.0,
                water_shift=rounded(water[1]) if water and trace else 0.0,
            ),
        )
        curves = WellCurves(known.settings, [model], [known.well])
        support = Support(known, prior, self.measured, self.posterior, lambda rates: curves.at(rates, 0))
        (low, high), oil = self._trusted(support), float(curves.oil(np.array([known.usual_rate]))[0])
        residuals, error = self._residuals(curves), step_error(known, oil)
        details = {
            "hold_reason": self._hold_reason(),
            "is_dead": known.is_dead,
            "trusted_min": low,
            "trusted_max": high,
            "notes": tuple(self._notes(support, is_borrowed)),
            "last_test": known.tests[-1].time if known.tests else None,
            "error_pct": self._error_pct(),
            "residuals": residuals,
            "step_residuals": self._step_residuals(oil),
            "band": curves.band(
                0, min(known.well.min_rate, *known.rates_seen, *known.dry_rates), known.top_rate
            ),
            "tests_used": len(self._tests) + len(known.tests) - len(known.flowing),
            "slope_supported": support.basis is not None,
            "slope_basis": support.basis or prior.basis,
            "step_error": error and rounded(error, 3),
            "gor": gor,
            "water_cut_pct": cut,
            "tuning": trace and trace.tuning,
        }
        return model.model_copy(update=details)

    @cached_property
    def _tests(self) -> list[WellTest]:
        conditions = self.prior.conditions
        return self.known.flowing if conditions is None else self.known.flowing[-len(conditions) :]

    @cached_property
    def _runs(self) -> list[slice]:
        return runs_of(self._tests)

    @cached_property
    def _projection(self) -> CurveProjection:
        return CurveProjection(self.known, self.prior, self.posterior)

    def _trusted(self, support: Support) -> tuple[float, float]:
        low, high = support.rates_allowed()
        low = max(low, self._projection.no_oil_below)
        if self.known.dry_rates:
            low = max(low, min((min(self.known.rates_seen) + self._projection.no_oil_below) / 2, high))
        return rounded(low, 5), rounded(max(high, low), 5)

    def _residuals(self, curves: WellCurves) -> tuple[Residual, ...]:
        shown, counts = self._tests[-MOST_ROWS:], [run.stop - run.start for run in self._runs]
        if not shown:
            return ()
        levels = np.repeat(np.exp(self.posterior.log_level[: len(counts)]), counts)[-len(shown) :]
        if self.prior.conditions is not None:
            levels *= self.prior.conditions[-len(shown) :]
        fitted = curves.oil(np.array([test.lift_gas for test in shown]), 0) * levels
        return tuple(
            Residual(
                time=test.time, lift_gas=test.lift_gas, measured_oil=test.oil, fitted_oil=rounded(oil, 5)
            )
            for test, oil in zip(shown, fitted, strict=True)
        )

    def _step_residuals(self, oil: float) -> tuple[StepResidual, ...]:
        measured, first = self.measured, len(self._runs)
        figures = (
            oil
            * np.array([measured.values, np.sqrt(np.diag(measured.covariance)), self.posterior.fitted]).T[
                first:
            ]
        )
        return tuple(
            StepResidual(
                time=step.time,
                gauge=step.gauge,
                measured_oil_change=seen,
                standard_error=error,
                fitted_oil_change=fit,
            )
            for step, (seen, error, fit) in zip(
                self.known.steps, (significant(row, 4) for row in figures), strict=True
            )
        )

    def _error_pct(self) -> float | None:
        """The root-mean-square residual, as a share of the mean oil."""
        rows = np.flatnonzero(~self.posterior.outliers[: len(self._runs)])
        oil, fitted = np.exp(self.measured.values[rows]), np.exp(self.posterior.fitted[rows])
        return (
            round(100 * float(np.sqrt(np.mean((oil - fitted) ** 2)) / oil.mean()), 2) if rows.size else None
        )

    def _hold_reason(self) -> str | None:
        known, outliers = self.known, self.posterior.outliers[: len(self._runs)]
        if known.is_dead:
            rate = f"{format_amount(known.tests[-1].lift_gas)} {known.settings.field.units.gas}"
            return f"its newest test gave no oil at {rate}"
        if (
            self.prior.trace
            and self._tests
            and continued_oil(self.prior.start, np.array([self._tests[-1].lift_gas])) <= 0
        ):
            return "the simulator gives no oil at the rate of its newest test, which flowed"
        if self._tests and 100 * self.posterior.noise > known.settings.calibration.max_scatter_pct:
            return f"its tests scatter by about {self.posterior.noise:.0%} around the best curve"
        if outliers.sum() > len(outliers) / 2:
            return "most of its tests disagree with each other or with its starting model"
        return None

    def _notes(self, support: Support, is_borrowed: bool) -> list[str]:
        notes, posterior = (
            [f"the data cannot support a slope: {support.doubt}"] if support.doubt else [],
            self.posterior,
        )
        if posterior.changes:
            first = posterior.changes[-1]
            change = np.expm1(posterior.log_level[first] - posterior.log_level[first - 1])
            time = self._tests[self._runs[first].start].time.astimezone(self.known.settings.field.zone)
            notes.append(f"oil changed by {change:+.0%} around {time:%Y-%m-%d}; the model follows the change")
        if not is_borrowed and not 1 / 3 < self._projection.scale < 3:
            notes.append(
                f"its tests give {self._projection.scale:.2g} times its starting model's oil: check both"
            )
        return notes
