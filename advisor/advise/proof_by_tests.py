"""The oil that a move added, as later well tests show it.

A moved well's later tests are compared with what it would have given at its old rate: its model of that day,
less its decline. Each well's decline is the slope of log(test / model) over the tests that the advice did not
touch, drawn towards the field's as in a one-way random-effects model.
"""

from collections.abc import Sequence
from datetime import datetime, timedelta

import numpy as np

from advisor.advise.applied_moves import AppliedMoves, ExtraOil
from advisor.field.value import Array, Indices
from advisor.field.well_tests import WellTest
from advisor.model.evidence import YEAR_S
from advisor.model.well_curves import WellCurves

# As shares of a well's oil in a year: the doubt in a field's decline, in one well's, and its wandering.
_FIELD_DECLINE, _WELL_DECLINE, _WANDER = 0.3, 0.1, 0.04
DECLINE_HISTORY = timedelta(days=240)
# A test counts when its rate is within this share of the applied one.
_NEAR = 0.2


def extra_oil_by_tests(moves: AppliedMoves, tests: Sequence[WellTest], applied_at: datetime) -> ExtraOil:
    curves, places, before, after = moves.curves, moves.places, moves.before, moves.after
    count, fitted_s = len(places), (moves.fitted_at or applied_at).timestamp()
    rows = [
        (place, (test.time.timestamp() - fitted_s) / YEAR_S, test.lift_gas, test.oil, test.time > applied_at)
        for test in tests
        if (place := places.get(test.well)) is not None and curves.is_fitted[place]
    ]
    columns = np.array(rows, float).reshape(-1, 5).T
    wells, (years, rates, measured) = columns[0].astype(np.intp), columns[1:4]
    touched = (columns[4] > 0) & (before != after)[wells]
    later = touched & (np.abs(rates - after[wells]) <= _NEAR * after[wells])
    counts = np.bincount(wells[later], minlength=count)
    if not later.any():
        return ExtraOil.unknown(count)

    def mean(values: Array) -> Array:
        sums = np.zeros((count, *values.shape[1:]))
        np.add.at(sums, wells[later], values)
        return np.asarray((sums.T / np.maximum(counts, 1)).T)

    (old, new), (old_errors, new_errors) = curves.at(np.array([before, after]))
    modelled, errors = curves.at(rates[later], wells[later])
    # Tests are seldom at exactly the applied rate; the model bridges the small gap.
    seen = mean(measured[later]) + new - mean(modelled)
    elapsed = np.maximum(mean(years[later]), 0.0)
    variance = np.sum((new_errors - mean(errors) - old_errors) ** 2, axis=1)
    variance += (curves.test_noise * seen) ** 2 / np.maximum(counts, 1) + (_WANDER * old) ** 2 * elapsed
    declines, own_errors, shared_errors = _declines(
        curves, wells[~touched], years[~touched], rates[~touched], measured[~touched]
    )
    per_decline = old * elapsed
    return ExtraOil(
        oil=seen - old + per_decline * declines,
        variance=np.where(counts > 0, variance + (per_decline * own_errors) ** 2, np.inf),
        shared_error=per_decline * shared_errors,
    )


def _declines(
    curves: WellCurves, wells: Indices, years: Array, rates: Array, measured: Array
) -> tuple[Array, Array, Array]:
    """Each well's yearly decline, its own standard error, and that which it has from the field's."""
    modelled = curves.oil(rates, wells)
    flowing = (modelled > 0) & (measured > 0)
    logs = np.log(measured[flowing] / modelled[flowing])
    declines, precisions = _trends(wells[flowing], years[flowing], logs, curves.test_noise)
    own_share = precisions * _WELL_DECLINE**2 / (1 + precisions * _WELL_DECLINE**2)
    field_precision = own_share.sum() / _WELL_DECLINE**2 + _FIELD_DECLINE**-2
    field_decline = own_share @ declines / _WELL_DECLINE**2 / field_precision
    return (
        own_share * declines + (1 - own_share) * field_decline,
        _WELL_DECLINE * np.sqrt(1 - own_share),
        (1 - own_share) / np.sqrt(field_precision),
    )


def _trends(wells: Indices, years: Array, logs: Array, test_noise: Array) -> tuple[Array, Array]:
    """Each well's yearly decline by least squares, and the precision of that figure."""

    def total(values: Array) -> Array:
        return np.bincount(wells, values, len(test_noise)).astype(float)

    counts, first, last = total(np.ones(len(wells))), *np.outer([np.inf, -np.inf], np.ones(len(test_noise)))
    np.minimum.at(first, wells, years)
    np.maximum.at(last, wells, years)
    has_trend = last > first
    years, logs = (one - (total(one) / np.maximum(counts, 1))[wells] for one in (years, logs))
    squares, spans = np.where(has_trend, total(years**2), 1.0), np.where(has_trend, last - first, 1.0)
    slopes = total(years * logs) / squares
    # A well that changed abruptly fits no line, and then says little of decline.
    misfits = total((logs - slopes[wells] * years) ** 2) / np.maximum(counts - 2, 1)
    variances = np.maximum(test_noise**2, misfits) / squares + _WANDER**2 / spans
    return -slopes * has_trend, has_trend / variances
