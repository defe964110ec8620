"""Looks pressures up in lift tables: linear along each of the five axes, in the table's own variables.

Beyond an axis the end interval is extended, and an axis of one value has no effect. That is the rule of
OPM Flow (its manual, section 12.3), so results match the reservoir simulator that the table was made for.
"""

from collections.abc import Sequence
from itertools import pairwise, product

import numpy as np
from numpy.typing import NDArray

from advisor.field.lift_table import LiftTable
from advisor.field.value import Array
from advisor.simulate.pipeflow.black_oil import WellStream
from advisor.simulate.pipeflow.si import Scales
from advisor.simulate.pipeflow.traverse import Mask, Rows

RATE, OUTLET, WATER, GAS, LIFT = range(5)
# Each axis's variable is a ratio of two sums of these.
_TERMS = ("oil", "water", "gas", "lift gas", "outlet", "one")
_VARIABLES = {
    "OIL": ("oil", "one"),
    "LIQ": ("oil+water", "one"),
    "GAS": ("gas", "one"),
    "THP": ("outlet", "one"),
    "WCT": ("water", "oil+water"),
    "WOR": ("water", "oil"),
    "WGR": ("water", "gas"),
    "GOR": ("gas", "oil"),
    "GLR": ("gas", "oil+water"),
    "OGR": ("oil", "gas"),
    "GRAT": ("lift gas", "one"),
    "IGLR": ("lift gas", "oil+water"),
    "TGLR": ("gas+lift gas", "oil+water"),
}
_CORNERS = np.array(list(product((0, 1), repeat=5)))
# A point that is on a node, but for rounding, does not touch the cell beyond.
_LEAST_WEIGHT = 1e-6


class LiftTables:
    """All of a field's tables in one array, so that a look-up costs no more for many than for one.

    In each method `table` is each row's place among them. A point is a row of five figures, one an axis.
    """

    def __init__(self, tables: Sequence[LiftTable], unit: Scales) -> None:
        self.tables, self._unit = tables, unit
        sizes = np.array([[len(axis) for axis in table.axes] for table in tables], dtype=np.intp).reshape(
            -1, 5
        )
        self._axes = np.full((len(tables), 5, sizes.max(initial=1) + 1), np.inf)
        for number, table in enumerate(tables):
            for place, axis in enumerate(table.axes):
                self._axes[number, place, : len(axis)] = axis
        self._last_cell = np.maximum(sizes - 2, 0)
        self.lowest = self._axes[:, :, 0]
        self.highest = np.take_along_axis(self._axes, sizes[:, :, None] - 1, axis=2)[:, :, 0]
        self._sums = np.array([_sums_of(table) for table in tables])

        counts = sizes.prod(axis=1)
        self._starts = np.cumsum(counts) - counts
        self._strides = counts[:, None] // np.cumprod(sizes, axis=1) * (sizes > 1)
        self._corner_steps = self._strides @ _CORNERS.T
        self._failed = np.concatenate(
            [np.zeros(0, bool), *(np.isnan(table.pressures).ravel() for table in tables)]
        )
        self._pressures = np.concatenate(
            [np.zeros(0, np.float32), *(_filled(table).ravel() for table in tables)]
        )
        self.any_failed = bool(self._failed.any())

    def rates(self, table: Rows) -> Array:
        """Each table's rate axis. Shorter ones end in infinities."""
        return self._axes[table, RATE, :-1]

    def points(self, table: Rows, stream: WellStream, outlet_pa: Array) -> Array:
        unit = self._unit
        terms = np.stack([*stream[:4], outlet_pa, np.ones_like(outlet_pa)], axis=1)
        terms /= [unit.liquid_rate, unit.liquid_rate, unit.gas_rate, unit.gas_rate, unit.pressure, 1.0]
        above, below = np.einsum("rsat,rt->sra", self._sums[table], terms)
        # A ratio to something that does not flow is at an end of its axis.
        end = np.where(above > 0, self.highest[table], self.lowest[table])
        points: Array = np.divide(above, below, out=end, where=below > 0)
        return points

    def inlet_pa(self, table: Rows, points: Array) -> Array:
        corners, shares = self._cells(table, points)
        return _blend(self._pressures[corners].astype(float), 1.0 - shares, shares) * self._unit.pressure

    def touch_failed(self, table: Rows, points: Array) -> Mask:
        corners, shares = self._cells(table, points)
        return _blend(self._failed[corners].astype(float), abs(1.0 - shares), abs(shares)) > _LEAST_WEIGHT

    def _cells(self, table: Rows, points: Array) -> tuple[Rows, Array]:
        """Where each point's 32 corners are stored, and its share of the way across its cell on each axis."""
        own, each = table[:, None], np.arange(5)
        cell = np.minimum(
            (self._axes[table, :, 1:] <= points[:, :, None]).sum(axis=2), self._last_cell[table]
        )
        low, high = self._axes[own, each, cell], self._axes[own, each, cell + 1]
        first = self._starts[table] + (cell * self._strides[table]).sum(axis=1)
        return first[:, None] + self._corner_steps[table], (points - low) / (high - low)


def _blend(corners: Array, lower_weights: Array, upper_weights: Array) -> Array:
    for lower, upper in zip(lower_weights.T, upper_weights.T, strict=True):
        half = corners.shape[1] // 2
        corners = lower[:, None] * corners[:, :half] + upper[:, None] * corners[:, half:]
    return corners[:, 0]


def _sums_of(table: LiftTable) -> Array:
    """(above or below the line, axis, term): 1 where the term is in the sum."""
    sums = np.array(
        [
            [[term in _VARIABLES[of][side].split("+") for term in _TERMS] for of in table.types]
            for side in (0, 1)
        ],
        dtype=float,
    )
    if table.lift_type is None:
        # Lift gas counts once: with no axis of its own, among the produced gas.
        sums[:, :, _TERMS.index("lift gas")] = sums[:, :, _TERMS.index("gas")]
    return sums


def _filled(table: LiftTable) -> NDArray[np.float32]:
    """With failed points replaced, so that a solver can pass them. No answer that touches one is given out.

    Each takes the lower of its sound neighbours along the rate axis, or else loses no pressure. That errs
    towards flow, so that a failed point makes a solve fail, rather than a well seem dead.
    """
    pressures = table.pressures
    if not np.isnan(pressures).any():
        return pressures
    slower, faster = pressures.copy(), pressures.copy()
    for carried in (slower, faster[::-1]):
        for before, here in pairwise(carried):
            np.copyto(here, before, where=np.isnan(here))
    filled = np.fmin(slower, faster)
    outlet = np.array(table.axes[OUTLET], dtype=np.float32)[:, None, None, None]
    return np.where(np.isnan(filled), outlet, filled)
