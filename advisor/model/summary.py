"""From a well's posterior to its stored model."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from advisor.field.curves import TableCurve
from advisor.field.units import format_amount
from advisor.field.value import Array
from advisor.field.well_model import Correction, Residual, StepResidual, WellModel
from advisor.field.well_tests import WellTest
from advisor.model import spline
from advisor.model.evidence import WellEvidence
from advisor.model.fit import Posterior
from advisor.model.from_gauges import step_error
from advisor.model.from_tests import MOST_ROWS, runs_of
from advisor.model.measurements import Measurements
from advisor.model.prior import Prior
from advisor.model.ratios import gor_and_cut, recent_ratio
from advisor.model.rounding import rounded, significant
from advisor.model.screening.verdict import AWAITS_REPEAT
from advisor.model.starting_curves import AnyCurve, continued_oil, no_oil_below
from advisor.model.trusted_range import Support
from advisor.model.well_curves import SHARES, WellCurves, packed, square_root

# A newest test with less than this share of the oil before it may be of a dying well.
_DYING = 0.25
# The spline is fitted where the starting curve gives this share of its best, if that is a simulator's.
_FLOWING = 0.3
# Weights that settle what the curve leaves open: on the starting curve's scale, and on the spline's bends.
_PULL_TO_SCALE, _SMOOTHING = 1e-3, 1e-3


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
        weights, factor = self._weights()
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
                no_oil_below=self._no_oil_below,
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

    def _weights(self) -> tuple[Array, Array]:
        """The posterior as a correction, by least squares, and a square root of its covariance."""
        posterior, rates = self.posterior, SHARES * self.known.top_rate
        design = spline.design(continued_oil(self.prior.start, rates), SHARES)
        start, size = design[:, 0], max(posterior.oil.max(), 1e-300)
        used = (rates >= self._no_oil_below) & (posterior.oil > 0)
        if self.prior.trace:
            used &= start >= min(_FLOWING * start.max(), np.interp(self.known.usual_rate, rates, start))
        bends = _SMOOTHING * np.diff(np.eye(spline.SIZE), 2, axis=0)
        to_spline = np.linalg.pinv(np.vstack([design[:, 1:] * used[:, None], bends]))[:, : len(rates)] * used
        # A simulator alone knows how wells affect each other, and this weight scales those effects too.
        scale = self._scale
        if not self.prior.trace:
            # What the spline cannot follow, such as corners, is kept as far as the posterior has it.
            rough_start, rough = (
                (oil - design[:, 1:] @ to_spline @ oil) * used for oil in (scale * start, posterior.oil)
            )
            pull = (_PULL_TO_SCALE * size) ** 2
            scale *= max(float((rough_start @ rough + pull) / (rough_start @ rough_start + pull)), 0.0)
        weights = np.append(scale, to_spline @ (posterior.oil - scale * start))
        factor = np.zeros((1 + spline.SIZE,) * 2)
        factor[1:, 1:] = square_root(to_spline @ posterior.covariance @ to_spline.T)
        return weights, factor

    @cached_property
    def _scale(self) -> float:
        """The well's oil over its starting curve's, at the rates seen."""
        rates = np.array(self.known.rates_seen)
        start = continued_oil(self.prior.start, rates).clip(0).sum()
        oil = np.interp(rates, SHARES * self.known.top_rate, self.posterior.oil).sum()
        return float(oil / start) if start > 0 else 1.0

    @cached_property
    def _no_oil_below(self) -> float:
        """Where the tests, or else the starting curve, say that the well does not flow."""
        known, start, lowest = self.known, self.prior.start, min(self.known.rates_seen)
        if known.dry_rates:
            return rounded(max(known.dry_rates) + 0.01 * (lowest - max(known.dry_rates)))
        if self.prior.trace:
            return 0.0
        rates = SHARES * known.top_rate
        kick_off = max(rates[max(int(np.argmax(self.posterior.oil > 0)) - 1, 0)], no_oil_below(start))
        # Nothing says that a well with no curve flows without lift gas.
        return rounded(min(kick_off if start is known.well.curve else known.well.min_rate / 2, 0.7 * lowest))

    def _trusted(self, support: Support) -> tuple[float, float]:
        low, high = support.rates_allowed()
        low = max(low, self._no_oil_below)
        if self.known.dry_rates:
            low = max(low, min((min(self.known.rates_seen) + self._no_oil_below) / 2, high))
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
        if not is_borrowed and not 1 / 3 < self._scale < 3:
            notes.append(f"its tests give {self._scale:.2g} times its starting model's oil: check both")
        return notes


def unfitted_model(
    known: WellEvidence, start: AnyCurve | None, has_simulator: bool, failure: str | None
) -> WellModel:
    well, has_model = known.well, start is not None or has_simulator
    model = WellModel(
        name=well.name,
        basis="configured" if has_model else "none",
        last_test=known.tests[-1].time if known.tests else None,
        slope_basis="configured" if has_model else None,
        gor=well.gor,
        water_cut_pct=well.water_cut_pct,
        start=start if isinstance(start, TableCurve) and start is not well.curve else None,
    )
    curves = WellCurves(known.settings, [model], [well], [start])
    # Tests below kick-off only confirm a curve that gives nothing there.
    expected = (
        start is not None and not curves.oil(np.array([test.lift_gas for test in known.tests]), 0).any()
    )
    is_dead = bool(known.tests) and not known.flowing and not expected
    if not known.flowing:
        hold_reason = (
            "its tests gave no oil"
            if is_dead
            else None
            if has_model
            else "it has neither a curve nor an accepted well test"
        )
    elif failure:
        hold_reason = f"the simulator failed while the well was being calibrated: {failure}"
    else:
        hold_reason = "the simulator gives no oil at the rates of its tests, or too few calls were allowed"
    band = curves.band(0, well.min_rate, well.max_rate) if start else None
    return model.model_copy(
        update={"hold_reason": hold_reason, "is_dead": is_dead or known.is_dead, "band": band}
    )


def with_doubtful_test(model: WellModel, known: WellEvidence) -> WellModel:
    """A newest test that was rejected may be the first sign of a lasting change, or of a dead well."""
    if (test := known.doubtful) is None or not known.flowing or model.is_dead:
        return model
    may_be_dead = test.oil < _DYING * known.flowing[-1].oil
    if not (may_be_dead or (test.reason or "").endswith(AWAITS_REPEAT)):
        return model
    return model.model_copy(update={"retest_at": test.lift_gas, "may_be_dead": may_be_dead})
