"""The equations of a field: what a well needs to flow, and what pressure a manifold's flow builds up."""

from typing import NamedTuple

import numpy as np

from advisor.field.value import Array
from advisor.settings.root import Settings
from advisor.simulate.network.inflow import liquid_inflow
from advisor.simulate.network.layout import Layout, Pipework
from advisor.simulate.network.parameters import WellParameters, completion_of
from advisor.simulate.pipeflow.black_oil import Stream, bubble_point, gravity_of_api
from advisor.simulate.pipeflow.choke import choke_inlet_pressure
from advisor.simulate.pipeflow.correlations import CORRELATIONS
from advisor.simulate.pipeflow.si import SCALES
from advisor.simulate.pipeflow.traverse import Rows, inlet_pressure

# Rows traversed at once: enough to hide numpy's overhead, few enough to stay in the cache.
_CHUNK = 2048
# Gives a manifold with no flow a fluid.
_TRACE = 1e-18


class OpenWells(NamedTuple):
    """Wells in SI, each on a route and at a lift-gas rate. One well may appear many times."""

    route: Rows
    lift_gas: Array
    reservoir_pa: Array
    vogel_below_pa: Array
    productivity: Array
    water_cut: Array
    gor: Array
    friction: Array
    oil_gravity: Array
    water_gravity: Array
    gas_gravity: Array

    def take(self, rows: Rows | slice) -> "OpenWells":
        return OpenWells._make(column[rows] for column in self)

    def stream(self, drawdown: Array) -> Stream:
        """Drawdown is a share of the reservoir's pressure, from 0 to 1."""
        flowing = self.reservoir_pa * (1.0 - drawdown)
        liquid = liquid_inflow(flowing, self.reservoir_pa, self.vogel_below_pa, self.productivity)
        oil, water = liquid * (1.0 - self.water_cut), liquid * self.water_cut
        gravities = self.oil_gravity, self.water_gravity, self.gas_gravity
        return Stream(oil, water, oil * self.gor, self.lift_gas, *gravities)


def loads_of(stream: Stream) -> Array:
    """Seven rows that add up when streams join: the four rates, and each phase's rate times its gravity."""
    masses = stream.oil * stream.oil_gravity, stream.water * stream.water_gravity
    return np.stack([*stream[:4], *masses, (stream.gas + stream.lift_gas) * stream.gas_gravity])


def _mixture(loads: Array) -> Stream:
    oil, water, gas, lift_gas, oil_mass, water_mass, gas_mass = loads
    oil_gravity = (oil_mass + 0.85 * _TRACE) / (oil + _TRACE)
    water_gravity = (water_mass + _TRACE) / (water + _TRACE)
    gas_gravity = (gas_mass + 0.7 * _TRACE) / (gas + lift_gas + _TRACE)
    return Stream(oil, water, gas, lift_gas, oil_gravity, water_gravity, gas_gravity)


class Hydraulics:
    def __init__(self, settings: Settings) -> None:
        self.layout = Layout(settings)
        self._unit = unit = SCALES[settings.field.units]
        self._tubing_correlation = CORRELATIONS[settings.simulator.tubing_correlation]
        self._flowline_correlation = CORRELATIONS[settings.simulator.flowline_correlation]
        completions, fluid = [completion_of(well) for well in settings.wells], settings.simulator.fluid

        def column(key: str, default: float = np.nan) -> Array:
            return np.array([default if (given := getattr(c, key)) is None else given for c in completions])

        self._reservoir_pa = column("reservoir_pressure") * unit.pressure
        self._bubble_pa = column("bubble_point") * unit.pressure
        self._vogel = column("inflow") == "vogel"
        self._reservoir_kelvin = np.array([unit.kelvin(each.reservoir_temperature) for each in completions])
        self._wellhead_kelvin = np.array([unit.kelvin(each.wellhead_temperature) for each in completions])
        self._choke_m = column("choke_diameter") * unit.diameter
        self._tubing_m = column("tubing_diameter") * unit.diameter
        self._oil_gravity = gravity_of_api(column("oil_api", fluid.oil_api))
        self._water_gravity = column("water_gravity", fluid.water_gravity)
        self._gas_gravity = column("gas_gravity", fluid.gas_gravity)

    def open_wells(self, routes: Rows, lift_gas: Array, parameters: WellParameters) -> OpenWells:
        """All three hold one element a row, in the field's units."""
        unit, wells = self._unit, self.layout.well_of_route[routes]
        gor = parameters.gor * unit.gas_oil_ratio
        oil_gravity, gas_gravity = self._oil_gravity[wells], self._gas_gravity[wells]
        estimate = bubble_point(gor, oil_gravity, gas_gravity, self._reservoir_kelvin[wells])
        bubble = np.where(np.isnan(self._bubble_pa[wells]), estimate, self._bubble_pa[wells])
        return OpenWells(
            route=routes,
            lift_gas=lift_gas * unit.gas_rate,
            reservoir_pa=self._reservoir_pa[wells],
            vogel_below_pa=np.minimum(bubble, self._reservoir_pa[wells]) * self._vogel[wells],
            productivity=parameters.productivity_index * (unit.liquid_rate / unit.pressure),
            water_cut=parameters.water_cut_pct / 100,
            gor=gor,
            friction=parameters.friction_factor,
            oil_gravity=oil_gravity,
            water_gravity=self._water_gravity[wells],
            gas_gravity=gas_gravity,
        )

    def shortfall(self, wells: OpenWells, drawdown: Array, manifold_pa: Array, pipework: Pipework) -> Array:
        """The bottom-hole pressure needed less that on offer, as a share of the reservoir's."""
        needed = np.empty_like(drawdown)
        for start in range(0, len(drawdown), _CHUNK):
            rows = slice(start, start + _CHUNK)
            needed[rows] = self._bottomhole(wells.take(rows), drawdown[rows], manifold_pa[rows], pipework)
        return needed / wells.reservoir_pa - (1.0 - drawdown)

    def _bottomhole(self, wells: OpenWells, drawdown: Array, manifold_pa: Array, pipework: Pipework) -> Array:
        stream, index = wells.stream(drawdown), self.layout.well_of_route[wells.route]
        flowlines, tubings = pipework.flowlines.take(wells.route), pipework.tubings.take(index)
        wellhead = inlet_pressure(manifold_pa, stream, flowlines, self._flowline_correlation, wells.friction)
        choked = ~np.isnan(self._choke_m[index])
        if choked.any():
            choke = self._wellhead_kelvin[index], self._choke_m[index], self._tubing_m[index]
            wellhead = np.where(choked, choke_inlet_pressure(wellhead, stream, *choke), wellhead)
        return inlet_pressure(wellhead, stream, tubings, self._tubing_correlation, wells.friction)

    def manifold_pressure(self, manifolds: Rows, loads: Array, pipework: Pipework) -> Array:
        separators, trunks = self.layout.separator_pa[manifolds], pipework.trunks.take(manifolds)
        return inlet_pressure(
            separators, _mixture(loads), trunks, self._flowline_correlation, np.ones(len(manifolds))
        )
