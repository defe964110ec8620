"""Where a solved network reads its lift tables, and whether they can be trusted there."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from advisor.field.lift_table import LiftTable
from advisor.field.units import UnitSystem, format_amount
from advisor.field.value import Array
from advisor.simulate.network.balance import Balance
from advisor.simulate.network.hydraulics import Hydraulics
from advisor.simulate.network.interpolation import LIFT, LiftTables
from advisor.simulate.network.streams import loads_of, mixture
from advisor.simulate.pipeflow.black_oil import WellStream
from advisor.simulate.pipeflow.traverse import Mask, Rows

# A point this little beyond an axis, as a share of the value at its end, is on it but for rounding.
_AXIS_TOLERANCE = 1e-4


class TableUse(NamedTuple):
    """One row for each pipe on a table that carries liquid."""

    # Its well's row in the balance, or -1 for a manifold's pipe.
    row: Rows
    node: Rows
    table: Rows
    points: Array

    @classmethod
    def of(cls, hydraulics: Hydraulics, balance: Balance) -> "TableUse":
        layout, wells, nodes = hydraulics.layout, balance.wells, balance.nodes
        stream, outlet = wells.stream(balance.drawdown), balance.pressure_pa[balance.node_of_well]
        wellhead, _ = hydraulics.surface_pressures(wells, stream, outlet, layout.fine)
        each = np.arange(len(outlet))
        pipes = [
            (each, balance.node_of_well, hydraulics.tubing_table(wells), wellhead, *stream),
            (each, balance.node_of_well, layout.surface_table[wells.route], outlet, *stream),
        ]
        if (moved := wells.lifted_share != 1).any():
            unlifted = stream._replace(lift_gas=np.zeros(len(each)))
            tables = np.where(moved, hydraulics.tubing_table(wells), -1)
            pipes.append((each, balance.node_of_well, tables, wellhead, *unlifted))
        if nodes.manifold is not None:
            trunks = nodes.trunks(balance.pressure_pa, balance.node_of_well, loads_of(stream))
            tables, every = layout.surface_table[len(layout.routes) + trunks.manifold], np.arange(len(nodes))
            pipes.append((np.full_like(every, -1), every, tables, trunks.outlet_pa, *mixture(trunks.loads)))
        row, node, table, outlet, *columns = (np.concatenate(column) for column in zip(*pipes, strict=True))
        carried = WellStream._make(columns)
        used = np.flatnonzero((table >= 0) & (carried.oil + carried.water > 0))
        points = hydraulics.tables.points(table[used], carried.take(used), outlet[used])
        return cls(row[used], node[used], table[used], points)

    def failed(self, tables: LiftTables) -> Mask:
        return tables.touch_failed(self.table, self.points)

    def extrapolations(self, tables: LiftTables, units: UnitSystem) -> Iterator[tuple[int, str]]:
        """Each use that lies beyond an axis, and how."""
        lowest, highest = tables.lowest[self.table], tables.highest[self.table]
        below = self.points < lowest - _AXIS_TOLERANCE * np.where(lowest > 0, lowest, highest)
        beyond = below | (self.points > highest * (1 + _AXIS_TOLERANCE))
        beyond[:, LIFT] &= highest[:, LIFT] > 0
        for use in np.flatnonzero(beyond.any(axis=1)).tolist():
            table = tables.tables[self.table[use]]
            faults = [
                _beyond_axis(table, place, self.points[use, place], units)
                for place in np.flatnonzero(beyond[use]).tolist()
            ]
            yield use, f"{table.name}: {'; '.join(faults)}"


def _beyond_axis(table: LiftTable, place: int, value: float, units: UnitSystem) -> str:
    per_liquid, per_gas = ("Mscf/STB", "STB/Mscf") if units is UnitSystem.FIELD else ("Sm3/Sm3", "Sm3/Sm3")
    name, unit = {
        "OIL": ("oil", units.liquid),
        "LIQ": ("liquid", units.liquid),
        "GAS": ("gas", units.gas),
        "THP": ("outlet pressure", units.pressure),
        "WCT": ("water cut", ""),
        "WOR": ("water-oil ratio", ""),
        "WGR": ("water-gas ratio", per_gas),
        "GOR": ("GOR", per_liquid),
        "GLR": ("gas-liquid ratio", per_liquid),
        "OGR": ("oil-gas ratio", per_gas),
        "GRAT": ("lift gas", units.gas),
        "IGLR": ("lift gas to liquid", per_liquid),
        "TGLR": ("all gas to liquid", per_liquid),
    }[table.types[place]]
    axis = table.axes[place]
    side, end = ("below", axis[0]) if value < axis[0] else ("above", axis[-1])
    value_text, end_text = (
        format_amount(figure) if figure >= 10 else f"{figure:.3g}" for figure in (value, end)
    )
    return f"{name} {value_text} is {side} the table's {end_text} {unit}".rstrip()
