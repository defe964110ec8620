"""Screening of a well's tests against each other: outliers, and the lasting changes that are not."""

from collections.abc import Sequence
from itertools import groupby

import numpy as np

from advisor.field.units import format_amount
from advisor.field.well_tests import WellTest
from advisor.model.evidence import WellEvidence, below_kick_off
from advisor.model.fit import Posterior, WellFit
from advisor.model.from_tests import from_tests
from advisor.model.hyperparameters import SCREENING
from advisor.model.prior import PHYSICS_BESIDE_OWN, prior_of
from advisor.model.screening.slips import power_of_ten
from advisor.model.screening.verdict import AWAITS_REPEAT, OUTLIER, SLIPPED, ScreeningVerdict, flag, reject
from advisor.settings.root import Settings, WellSettings

# A long history is judged a window at a time, with some tests on each side for context.
_WINDOW, _CONTEXT = 24, 6
_SIGMAS = 3.5
# More tests than this in a row that are ten times off are taken at their word, and flagged.
_LONGEST_SLIP = 3


def find_outliers(
    settings: Settings, well: WellSettings, tests: Sequence[WellTest]
) -> dict[int, ScreeningVerdict]:
    """Verdicts by position, for the tests that need one. Tests come oldest first."""
    judged, verdicts = [index for index, test in enumerate(tests) if test.oil > 0], _without_oil(tests)
    for stop in range(len(judged), 0, -_WINDOW):
        first = max(min(stop - _WINDOW, len(judged)) - _CONTEXT, 0)
        places = judged[first : max(stop + _CONTEXT, _WINDOW)]
        found = _judge_window(WellEvidence(settings, well, [tests[place] for place in places]), tests[-1])
        verdicts |= {places[i]: verdict for i, verdict in found.items() if stop - _WINDOW <= first + i < stop}
    return verdicts


def _without_oil(tests: Sequence[WellTest]) -> dict[int, ScreeningVerdict]:
    """At a rate at which the well has flowed, one such test may be wrong. Two in a row are believed."""
    verdicts: dict[int, ScreeningVerdict] = {}
    judged = [index for index, dry in enumerate(below_kick_off(tests)) if not dry]
    if not any(test.oil > 0 for test in tests):
        return verdicts
    for has_oil, run in groupby(judged, key=lambda index: tests[index].oil > 0):
        first, *others = run
        if not has_oil and others:
            verdicts[first] = flag("lasting change: the well gave no oil, in more than one test")
        elif not has_oil:
            pending = AWAITS_REPEAT if first == len(tests) - 1 else ""
            verdicts[first] = reject(f"{OUTLIER}: no oil, at a rate at which the well flows{pending}")
    return verdicts


def _judge_window(known: WellEvidence, newest: WellTest) -> dict[int, ScreeningVerdict]:
    tests, curve, least_share = (
        known.tests,
        known.well.curve,
        known.settings.calibration.min_outlier_pct / 100,
    )
    # Of two tests that disagree, only a starting curve can say which is wrong.
    if len(tests) < (3 if curve is None else 2) or _plainly_clean(known, least_share):
        return {}
    measured = from_tests(tests, tests[-1].time)
    posterior = WellFit(
        prior_of(known, curve, PHYSICS_BESIDE_OWN), measured, measured.rates, SCREENING
    ).alone()
    verdicts: dict[int, ScreeningVerdict] = {}
    for first in posterior.changes:
        verdicts |= _lasting_change(tests, posterior, first, newest)
    for index in np.flatnonzero(posterior.outliers).tolist():
        expected, doubt = (
            float(np.exp(posterior.fitted[index])),
            np.sqrt(max(posterior.covariance[index, index], 0.0)),
        )
        least = max(least_share, _SIGMAS * min(posterior.noise, 0.15)) * expected
        if abs(tests[index].oil - expected) > max(least, min(2.5 * doubt, 0.7 * expected)):
            verdicts[index] = _outlier(known.settings, tests[index], expected, tests[index] is newest)
    return verdicts


def _plainly_clean(known: WellEvidence, least_outlier: float) -> bool:
    """Spares most tests the full fit: each is well predicted by the others, and none jumps."""
    if len(known.tests) < 6:
        return False
    logs, oil = np.log([(test.lift_gas + 0.02 * known.top_rate, test.oil) for test in known.tests]).T
    terms, oil = np.vander(logs - logs.mean(), 3), oil - oil[-1]
    hat = terms @ np.linalg.solve(terms.T @ terms + 1e-3 * np.eye(3), terms.T)
    misses = (oil - hat @ oil) / np.maximum(1 - np.diag(hat), 1e-3)
    jumps = np.abs(np.diff(misses))
    # Noise is judged by the jumps, where there are enough of them.
    noise = min(float(np.sort(jumps)[len(jumps) // 2]), 0.1) if len(oil) >= 16 else 0.0
    return bool(max(np.abs(misses).max(), jumps.max() / 1.2) < max(0.8 * least_outlier, 3 * noise))


def _outlier(settings: Settings, test: WellTest, expected: float, is_newest: bool) -> ScreeningVerdict:
    unit = settings.field.units.liquid
    figures = f"oil is {format_amount(test.oil)} {unit} where about {format_amount(expected)} was expected"
    if expected > 0 and power_of_ten(test.oil / expected, within=0.15):
        return reject(f"{SLIPPED}: {figures}")
    pending = AWAITS_REPEAT if is_newest else ""
    return reject(f"{OUTLIER}: {figures}{pending}")


def _lasting_change(
    tests: Sequence[WellTest], posterior: Posterior, first: int, newest: WellTest
) -> dict[int, ScreeningVerdict]:
    factor = float(np.exp(posterior.log_level[first] - posterior.log_level[first - 1]))
    following = [change for change in posterior.changes if change > first]
    if power_of_ten(factor):
        slip = f"oil is {factor:.2g} times that of the tests before"
        stop = following[0] if following else len(tests)
        if stop - first <= _LONGEST_SLIP and (following or tests[-1] is newest):
            return dict.fromkeys(range(first, stop), reject(f"{SLIPPED}: {slip}"))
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
