"""The curves from which the wells start, configured or traced, evaluated together."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from scipy.interpolate import PchipInterpolator

from advisor.field.curves import FormulaCurve, TableCurve
from advisor.field.value import Array, Indices

AnyCurve = FormulaCurve | TableCurve


def _dry_points(table: TableCurve) -> int:
    """How many points come before the last one at which the well does not yet flow."""
    return max(next((index for index, oil in enumerate(table.oil) if oil > 0), 0) - 1, 0)


def no_oil_below(curve: AnyCurve | None) -> float:
    """The rate under which a table gives nothing, by definition."""
    return curve.lift_gas[_dry_points(curve)] if isinstance(curve, TableCurve) else 0.0


@lru_cache(maxsize=8192)
def _cubics(table: TableCurve) -> Array:
    """A row for each piece: where it starts, then its coefficients from the constant up."""
    rates, oil = np.array(table.lift_gas), np.array(table.oil)
    rows = np.zeros((len(rates), 5))
    rows[:, 0], rows[:, 1] = rates, oil
    slopes = np.diff(oil) / np.diff(rates)
    if table.interpolation == "linear":
        rows[:-1, 2] = slopes
    else:
        rows[:-1, 1:] = PchipInterpolator(rates, oil).c[::-1].T
    dry = _dry_points(table)
    lead_in = [rates[dry], oil[dry], slopes[dry], 0.0, 0.0]
    return np.vstack([lead_in, rows[dry:]])


class StartingCurves:
    """Curves continued smoothly below the rate at which they start to flow, even to negative oil.

    A correction can then move that rate. Whoever wants real oil cuts the curve off again.
    """

    def __init__(self, curves: Sequence[AnyCurve | None]) -> None:
        self._formulas = np.array(
            [(c.c1, c.c2, c.c3, c.c4) if isinstance(c, FormulaCurve) else (0.0,) * 4 for c in curves]
        ).T
        self._is_table = np.array([isinstance(curve, TableCurve) for curve in curves])
        tables = {
            index: _cubics(curve) for index, curve in enumerate(curves) if isinstance(curve, TableCurve)
        }
        if tables:
            self._cubics = np.vstack(list(tables.values()))
            # Complex numbers sort by real part first, so one search serves every table, with no rounding.
            self._keys = np.concatenate(
                [well + 1j * np.r_[-1.0, rows[1:, 0]] for well, rows in tables.items()]
            )

    def oil_at(self, rates: Array, wells: Indices | int) -> Array:
        rates = np.maximum(rates, 0.0)
        c1, c2, c3, c4 = self._formulas[:, wells]
        oil: Array = c1 + c2 * rates + c3 * rates**2 + c4 * np.log1p(rates)
        if not self._is_table.any():
            return oil
        rows = np.searchsorted(self._keys, wells + 1j * rates, side="right") - 1
        start, constant, linear, square, cube = np.moveaxis(self._cubics[rows], -1, 0)
        past = rates - start
        return np.where(
            self._is_table[wells], constant + past * (linear + past * (square + past * cube)), oil
        )


def continued_oil(curve: AnyCurve, rates: Array) -> Array:
    return StartingCurves([curve]).oil_at(rates, 0)
