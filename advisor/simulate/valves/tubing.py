"""A well from its reservoir up to its live wellhead pressure, with lift gas entering at a chosen depth."""

from typing import NamedTuple

import numpy as np

from advisor.field.value import Array
from advisor.field.wells import Well
from advisor.settings.root import Settings
from advisor.settings.simulator import Manifold
from advisor.simulate.network.balance import Balance
from advisor.simulate.network.hydraulics import Hydraulics
from advisor.simulate.network.nodes import Nodes
from advisor.simulate.network.parameters import completion_of, configured_parameters, stations_of
from advisor.simulate.network.table_use import TableUse
from advisor.simulate.pipeflow.black_oil import WellStream, phases_at
from advisor.simulate.pipeflow.si import GRAVITY, SCALES

_WELLHEAD = "wellhead"


class TubingFlow(NamedTuple):
    """One row a rate and depth of injection, in SI. A row that could not be solved is NaN."""

    stream: WellStream
    bottomhole_pa: Array
    # One column a valve.
    at_valves_pa: Array


class Tubing:
    """Valves are counted from the top."""

    def __init__(self, settings: Settings, well: Well, wellhead_pa: float) -> None:
        self._unit = unit = SCALES[settings.field.units]
        completion, alone = completion_of(well), _alone(settings, well, wellhead_pa / unit.pressure)
        self._hydraulics, self._parameters = Hydraulics(alone), configured_parameters(alone)
        self.wellhead_pa, self._on_table = wellhead_pa, completion.lift_table is not None
        self.wellhead_kelvin = float(self._hydraulics.wellhead_kelvin[0])
        self.reservoir_kelvin = float(self._hydraulics.reservoir_kelvin[0])
        self.valves = sorted(completion.valves, key=lambda valve: valve.depth)
        self._depths = np.array([valve.depth for valve in self.valves])
        measured, vertical = np.array(stations_of(settings, completion)).T
        # Only below a table's datum can a valve lie past the last station.
        beyond = np.maximum(self._depths - measured[-1], 0.0)
        self.vertical_m = np.maximum(
            (np.interp(self._depths, measured, vertical) + beyond) * unit.length, 1.0
        )
        self.reservoir_m = max(float(vertical[-1]) * unit.length, 1.0)

    def flow(self, lift_gas: Array, valve: int | None = None) -> TubingFlow:
        """With each rate, in the field's units, entering at that valve, or else at the valve of its row."""
        rows, each = np.zeros(len(lift_gas), dtype=np.intp), np.arange(len(lift_gas))
        entry = np.minimum(each, len(self.valves) - 1) if valve is None else rows + valve
        hydraulics = self._hydraulics
        parameters = self._parameters.take(rows)._replace(valve_depth=self._depths[entry])
        wells = hydraulics.open_wells(rows, lift_gas, parameters)
        balance = Balance(hydraulics, wells, each, Nodes(np.full(len(rows), self.wellhead_pa)))
        stream, bottomhole = wells.stream(balance.drawdown), wells.reservoir_pa * (1 - balance.drawdown)

        # Below the gas, and all through a well that is dead, the reservoir's own fluid sets the gradient.
        produced = wells.stream(np.maximum(balance.drawdown, 1e-6))._replace(lift_gas=0.0 * lift_gas)
        phases = phases_at(produced, bottomhole, np.full(len(rows), self.reservoir_kelvin))
        density = np.where(balance.drawdown > 0, phases.no_slip_density, phases.liquid_density)
        from_below = bottomhole[:, None] - GRAVITY * np.outer(density, self.reservoir_m - self.vertical_m)
        from_below = np.maximum(from_below, self.wellhead_pa)
        if self._on_table:
            # A table gives only the two ends, so pressure is taken as linear above the gas.
            gradient = (from_below[each, entry] - self.wellhead_pa) / self.vertical_m[entry]
            flowing = np.maximum(self.wellhead_pa + np.outer(gradient, self.vertical_m), from_below)
        else:
            pairs, down_to = np.repeat(each, len(self.valves)), np.tile(self._depths, len(rows))
            flowing = hydraulics.traverse(
                wells.take(pairs),
                stream.take(pairs),
                np.full(len(pairs), self.wellhead_pa),
                hydraulics.layout.fine,
                down_to * self._unit.length,
            ).reshape(from_below.shape)
        at_valves = np.where(balance.drawdown[:, None] > 0, flowing, from_below)
        at_valves[~balance.converged] = np.nan
        if hydraulics.tables.any_failed:
            use = TableUse.of(hydraulics, balance)
            at_valves[use.row[use.failed(hydraulics.tables)]] = np.nan
        return TubingFlow(stream, bottomhole, at_valves)


def scaled_rise(tubing_pa: Array, wellhead_pa: float, factor: Array | float) -> Array:
    """The pressures in tubing that is so much heavier."""
    return wellhead_pa + factor * (tubing_pa - wellhead_pa)


def _alone(settings: Settings, well: Well, wellhead_pressure: float) -> Settings:
    """A network of that one well, which ends at its wellhead."""
    completion = completion_of(well)
    bare = completion.injecting_at(max(valve.depth for valve in completion.valves)).model_copy(
        update={"flowlines": {}, "flowline_tables": {}, "choke_diameter": None}
    )
    wellhead = Manifold(name=_WELLHEAD, separator_pressure=wellhead_pressure)
    keys = [completion.lift_table.key] if completion.lift_table else []
    return settings.model_copy(
        update={
            "wells": (well.model_copy(update={"completion": bare, "manifold": _WELLHEAD, "routes": ()}),),
            "simulator": settings.simulator.model_copy(update={"manifolds": (wellhead,)}),
            "lift_tables": {key: settings.lift_tables[key] for key in keys},
        }
    )
