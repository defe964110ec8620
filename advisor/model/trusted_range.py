"""What a well's evidence supports: what its slope rests on, and how far it may be moved.

It may go as far as the change in its oil stays fairly certain. Falling off the low end of a curve kills a
well, so a cut must be surer than an increase. Where the tests contradict how wells behave, it stays near.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from advisor.field.units import format_amount
from advisor.field.value import Array, Mask
from advisor.model.evidence import WellEvidence
from advisor.model.fit import Posterior
from advisor.model.measurements import Measurements
from advisor.model.prior import Prior
from advisor.model.starting_curves import continued_oil
from advisor.model.well_curves import SHARES

# The standard error of the change in oil, as a share of the well's oil, at which a cut and an increase stop.
_CUT_ERROR, _INCREASE_ERROR = 0.12, 0.2
_CHANCE_OF_DEATH = 0.05
# Beyond tests that have shaped it, a curve rests on a smooth guess, and its error grows this much faster.
_BEND_IF_TESTED = 2.5
# Oil's elasticity to lift gas is 0.1 to 0.4 in most wells; this much doubt leaves it known.
_KNOWN_ELASTICITY = 0.08
# Less than this is no rise at all.
_LEAST_ELASTICITY = 0.03
# Tests within this factor lie at one rate. A well whose tests contradict its model stays within the other.
_ONE_RATE, SMALL_MOVE = 1.15, 1.1
# Of the top rate: a well tested only without lift gas must still be allowed a first step.
_LEAST_RATE = 0.02
# In log oil: a well whose level changed by more has a history that can pass for a slope.
_LARGE_CHANGE = 0.3
# Tests within this many years of each other saw one and the same well.
_ONE_STATE_YEARS = 0.1

_FALLING = "seem to give less oil with more gas, which decline or a change in the well can explain"
_CONFOUNDED = "moved too seldom to tell the effect of gas from changes in the well"
_SCATTERED = "scatter too much to show what more gas gives"


def is_contradiction(note: str) -> bool:
    return note.endswith((_FALLING, _CONFOUNDED))


@dataclass(frozen=True)
class Support:
    known: WellEvidence
    prior: Prior
    measured: Measurements
    posterior: Posterior
    # Rates to oil and its errors, as in WellCurves.at.
    curve: Callable[[Array], tuple[Array, Array]]

    @cached_property
    def _least(self) -> float:
        return _LEAST_RATE * self.known.top_rate

    @cached_property
    def _is_test(self) -> Mask:
        return np.arange(len(self.measured)) < len(self.measured) - len(self.known.steps)

    @cached_property
    def _tests(self) -> Mask:
        """The rows of the tests that count. A test's row is also its point."""
        good = self._is_test & ~self.posterior.outliers
        return good if good.any() else self._is_test

    @cached_property
    def _rates(self) -> Array:
        return self.measured.rates[np.flatnonzero(self._tests)]

    @cached_property
    def basis(self) -> Literal["tests", "gauges"] | None:
        """The evidence that shows the slope best, if any shows it."""
        measured, steps = self.measured, ~self._is_test & ~self.posterior.outliers
        logs = measured.operator @ np.log(measured.rates + self._least)
        by_gauges = np.sum(logs[steps] ** 2 / np.diag(measured.covariance)[steps])
        by_tests = (
            0.0
            if self._doubt_of_tests
            else np.var(logs[self._tests]) * self._tests.sum() / self.posterior.noise**2
        )
        if by_gauges > max(by_tests, _KNOWN_ELASTICITY**-2):
            return "gauges"
        return None if self._doubt_of_tests else "tests"

    @property
    def doubt(self) -> str | None:
        """Why the evidence does not show the slope."""
        return None if self.basis else self._doubt_of_tests

    @cached_property
    def _doubt_of_tests(self) -> str | None:
        if not self._rates.size:
            return "it has no test, and its steps are too small"
        low, high, unit = self._rates.min(), self._rates.max(), self.known.settings.field.units.gas
        span = f"{format_amount(low)}{f' to {format_amount(high)}' * bool(high > low)} {unit}"
        if high - low < (_ONE_RATE - 1) * max(low, self._least):
            return f"its tests lie at nearly one rate ({span})"
        cause = self._cause(low, high)
        return cause and f"its tests at {span} {cause}"

    def _cause(self, low: float, high: float) -> str | None:
        """Judges the mean slope over the tested rates, as the elasticity of oil to lift gas."""
        (oil, errors), rates = self.curve(np.array([low, high])), self._rates
        start = continued_oil(self.prior.start, np.array([low, high]))
        span = np.log((high + self._least) / (low + self._least))
        size = span * max(oil.mean(), 1e-300)
        elasticity, error = (oil[1] - oil[0]) / size, np.linalg.norm(errors[1] - errors[0]) / size
        logs = np.log(rates + self._least)
        by_noise = self.posterior.noise / np.sqrt(len(rates) * logs.var())
        # Rates that moved slowly over months, not up and down, cannot be told from the well's own changes.
        moves, change = np.abs(np.diff(rates)), np.ptp(self.posterior.log_level[self._tests])
        is_slow = np.mean(moves**2) < 0.9 * rates.var() or np.median(moves) < 0.05 * np.ptp(rates)
        is_slow &= np.ptp(self.measured.age_years[np.flatnonzero(self._tests)]) > _ONE_STATE_YEARS
        confounded = is_slow and change > _LARGE_CHANGE
        error = max(np.hypot(error, confounded * _LARGE_CHANGE * change / span), by_noise)
        is_known = error < _KNOWN_ELASTICITY or abs(elasticity) > 4 * error
        if is_known and is_slow and start[1] > start[0] and elasticity < max(2 * error, _LEAST_ELASTICITY):
            is_known, confounded = False, True
        if is_known:
            return None
        values = self.measured.values[self._tests]
        correlation = np.mean((logs - logs.mean()) * values) / max(logs.std() * values.std(), 1e-300)
        if elasticity < 2 * error and correlation < -max(0.3, 2 / np.sqrt(len(rates))):
            return _FALLING
        return _CONFOUNDED if confounded else _SCATTERED

    def rates_allowed(self) -> tuple[float, float]:
        known, least = self.known, self._least
        seen = np.append(self._rates, known.rates_seen[len(known.flowing) :])
        low, high = seen.min(), seen.max()
        if self.doubt and is_contradiction(self.doubt):
            return _widened(self._rates[-1], self._rates[-1], SMALL_MOVE, least)
        grid = SHARES * known.top_rate
        oil, errors = self.curve(np.append(grid, (low, high)))
        size = max(oil[-2:].max(), 1e-300)
        cut, increase = (np.linalg.norm(errors[:-2] - end, axis=1) / size for end in errors[-2:])
        bend = self.prior.unmodelled_bend * (_BEND_IF_TESTED if self.basis == "tests" else 1.0)
        beyond = np.log((grid + least) / (np.clip(grid, low, high) + least))
        cut, increase = np.hypot([cut, increase], bend * beyond**2)
        risk = np.maximum(cut / _CUT_ERROR, self.posterior.chance_of_death / _CHANCE_OF_DEATH)
        lowest = _reach(low, grid[grid < low][::-1], risk[grid < low][::-1])
        highest = _reach(high, grid[grid > high], increase[grid > high] / _INCREASE_ERROR)
        if (percent := known.settings.calibration.max_extrapolation_pct) is not None:
            floor, ceiling = _widened(low, high, 1 + percent / 100, least)
            lowest, highest = max(lowest, floor), min(highest, ceiling)
        return lowest, highest


def _widened(low: float, high: float, factor: float, least: float) -> tuple[float, float]:
    margin = (factor - 1) * least
    return max(min(low / factor, low - margin), 0.0), max(high * factor, high + margin)


def _reach(start: float, rates: Array, risk: Array) -> float:
    """The rate, on the way from `start` through these, at which the risk first reaches 1."""
    rising = np.maximum.accumulate(np.append(0.0, risk)) + 1e-9 * np.arange(len(risk) + 1)
    return float(np.interp(1.0, rising, np.append(start, rates)))
