"""The shape that a field's wells have in common, and starting curves for the wells that have none."""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import isotonic_regression

from advisor.calibrate.curve_set import continued_oil
from advisor.calibrate.rounding import significant
from advisor.calibrate.spline import SHARES
from advisor.field.curves import TableCurve
from advisor.field.value import Array
from advisor.field.well_tests import WellTest


def common_shape(curves: Sequence[Array]) -> Array | None:
    """The mean of curves sampled at SHARES, each scaled to a peak of 1, with diminishing returns."""
    shapes = [np.maximum(curve, 0.0) / curve.max() for curve in curves if curve.max() > 0]
    if not shapes:
        return None
    mean, widths = np.mean(shapes, axis=0), np.diff(SHARES)
    slopes = isotonic_regression(np.diff(mean) / widths, weights=widths, increasing=False).x
    return np.asarray(mean[0] + np.append(0.0, np.cumsum(slopes * widths)))


def common_shape_of_traces(traces: Sequence[tuple[TableCurve, float]]) -> Array | None:
    """The same for (curve, top rate) pairs that cover only some rates, from their mean elasticity."""
    logs = np.log(SHARES + 0.01)
    totals, counts = np.zeros((2, len(SHARES) - 1))
    for curve, top_rate in traces:
        rates = SHARES * top_rate
        oil = continued_oil(curve, rates)
        known = (rates >= curve.lift_gas[0]) & (rates <= curve.lift_gas[-1]) & (oil > 0.3 * max(curve.oil))
        both = known[1:] & known[:-1]
        totals += both * np.diff(np.log(np.where(known, oil, 1.0))) / np.diff(logs)
        counts += both
    covered = np.flatnonzero(counts)
    if not covered.size:
        return None
    elasticities = np.interp(np.arange(len(counts)), covered, totals[covered] / counts[covered])
    return common_shape([np.exp(np.append(0.0, np.cumsum(np.clip(elasticities, -2, 2) * np.diff(logs))))])


def borrowed_curve(shape: Array | None, top_rate: float, tests: Sequence[WellTest]) -> TableCurve:
    """The shape, scaled to the tests. Without one, a textbook curve that is still rising where they lie."""
    flowing = [test for test in tests if test.oil > 0][-9:]
    tested, oil = np.array([(test.lift_gas, test.oil) for test in flowing]).T
    if shape is None:
        usual = max(float(np.median(tested)) / top_rate, 0.02)
        shape = 0.3 + np.log1p(SHARES / (0.08 * usual)) - SHARES / max(4 * usual, 0.6)
    shape = np.maximum(shape, 0.0)
    at_tests = np.maximum(np.interp(tested / top_rate, SHARES, shape), 0.05 * shape.max())
    scale = np.median(oil / at_tests)
    return TableCurve(lift_gas=significant(SHARES * top_rate), oil=significant(scale * shape))
