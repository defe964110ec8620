"""Screening of a well's tests against each other: outliers, and the lasting changes that are not."""

from collections.abc import Sequence

import numpy as np

from advisor.calibrate.borrowing import borrowed_curve
from advisor.calibrate.habits import SCREENING
from advisor.calibrate.regression import Posterior, Regression
from advisor.calibrate.series import Series, below_kick_off
from advisor.calibrate.slips import power_of_ten
from advisor.calibrate.verdict import AWAITS_REPEAT, Verdict, flag, reject
from advisor.calibrate.well_fit import top_rate_of
from advisor.field.units import format_amount
from advisor.field.well_tests import WellTest
from advisor.field.wells import Well
from advisor.settings.root import Settings

# A long history is judged a window at a time, with some tests on each side for context.
_WINDOW, _CONTEXT = 24, 6
_SIGMAS = 3.5
# More tests than this in a row that are ten times off are taken at their word, and flagged.
_LONGEST_SLIP = 3


def find_outliers(settings: Settings, well: Well, tests: Sequence[WellTest]) -> dict[int, Verdict]:
    """Verdicts by position, for the tests that need one. Tests come oldest first."""
    judged = [index for index, dry in enumerate(below_kick_off(tests)) if not dry]
    verdicts: dict[int, Verdict] = {}
    for stop in range(len(judged), 0, -_WINDOW):
        first = max(min(stop - _WINDOW, len(judged)) - _CONTEXT, 0)
        places = judged[first : max(stop + _CONTEXT, _WINDOW)]
        found = _judge_window(settings, well, [tests[place] for place in places], tests[-1])
        verdicts |= {places[i]: verdict for i, verdict in found.items() if stop - _WINDOW <= first + i < stop}
    return verdicts


def _judge_window(
    settings: Settings, well: Well, tests: Sequence[WellTest], newest: WellTest
) -> dict[int, Verdict]:
    curve = well.curve if settings.simulator.kind == "curves" else None
    # Of two tests that disagree, only a starting curve can say which is wrong.
    if not any(test.oil > 1e-9 for test in tests) or (curve is None and len(tests) < 3):
        return {}
    series, top_rate = Series.of(tests, tests[-1].time), top_rate_of(well, tests)
    if _plainly_clean(series, top_rate, settings.calibration.min_outlier_pct / 100):
        return {}
    fit = Regression(series, curve or borrowed_curve(None, top_rate, tests), top_rate)
    posterior = fit.solve(SCREENING, settled=0.25)
    verdicts: dict[int, Verdict] = {}
    for first in posterior.changes:
        verdicts |= _lasting_change(tests, posterior, first, newest)
    for index in np.flatnonzero(posterior.outliers).tolist():
        expected = float(posterior.fitted[index])
        doubt = np.sqrt(max(fit.design[index] @ posterior.covariance @ fit.design[index], 0.0))
        least = (
            max(settings.calibration.min_outlier_pct / 100, _SIGMAS * min(posterior.noise, 0.15)) * expected
        )
        if abs(tests[index].oil - expected) > max(least, min(2.5 * doubt, 0.7 * expected)):
            verdicts[index] = _outlier(settings, tests[index], expected, tests[index] is newest)
    return verdicts


def _plainly_clean(series: Series, top_rate: float, least_outlier: float) -> bool:
    """Spares most tests the full fit: each is well predicted by the others, and none jumps."""
    if len(series) < 6 or series.oil.min() <= 0:
        return False
    logs = np.log(series.lift_gas + 0.02 * top_rate)
    terms = np.vander(logs - logs.mean(), 3)
    hat = terms @ np.linalg.solve(terms.T @ terms + 1e-3 * np.eye(3), terms.T)
    oil = np.log(series.oil / series.oil[-1])
    misses = (oil - hat @ oil) / np.maximum(1 - np.diag(hat), 1e-3)
    jumps = np.abs(np.diff(misses))
    # Noise is judged by the jumps, where there are enough of them.
    noise = min(float(np.sort(jumps)[len(jumps) // 2]), 0.1) if len(series) >= 16 else 0.0
    return bool(max(np.abs(misses).max(), jumps.max() / 1.2) < max(0.8 * least_outlier, 3 * noise))


def _outlier(settings: Settings, test: WellTest, expected: float, is_newest: bool) -> Verdict:
    unit = settings.field.units.liquid
    figures = f"oil is {format_amount(test.oil)} {unit} where about {format_amount(expected)} was expected"
    if expected > 0 and power_of_ten(test.oil / expected, within=0.15):
        return reject(f"slipped decimal or unit: {figures}")
    pending = AWAITS_REPEAT if is_newest else ""
    return reject(f"outlier: {figures}{pending}")


def _lasting_change(
    tests: Sequence[WellTest], posterior: Posterior, first: int, newest: WellTest
) -> dict[int, Verdict]:
    factor = float(posterior.level[first] / posterior.level[first - 1])
    following = [change for change in posterior.changes if change > first]
    if power_of_ten(factor):
        slip = f"oil is {factor:.2g} times that of the tests before"
        stop = following[0] if following else len(tests)
        if stop - first <= _LONGEST_SLIP and (following or tests[-1] is newest):
            return dict.fromkeys(range(first, stop), reject(f"slipped decimal or unit: {slip}"))
        returns = any(first - _LONGEST_SLIP <= change < first for change in posterior.changes)
        return {} if returns else {first: flag(f"lasting change: {slip}; check the unit")}
    if abs(factor - 1) < 0.1:
        return {}
    before, after = _water_cut(tests[max(first - 2, 0) : first]), _water_cut(tests[first : first + 2])
    cause = ""
    if before is not None and after is not None and after > before + 0.05 and factor < 1:
        cause = f", and water cut rose from {before:.0%} to {after:.0%}: water breakthrough"
    return {first: flag(f"lasting change: oil moved by {factor - 1:+.0%} and stayed there{cause}")}


def _water_cut(tests: Sequence[WellTest]) -> float | None:
    measured = [(test.water, test.water + test.oil) for test in tests if test.water is not None]
    liquid = sum(liquid for _, liquid in measured)
    return sum(water for water, _ in measured) / liquid if liquid > 0 else None
