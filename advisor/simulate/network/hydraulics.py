"""The equations of a field: what a well needs to flow, and what pressure a manifold's flow builds up."""

from typing import NamedTuple

import numpy as np

from advisor.field.value import Array
from advisor.settings.root import Settings
from advisor.simulate.network.inflow import liquid_inflow
from advisor.simulate.network.layout import Layout, Pipework
from advisor.simulate.network.parameters import WellParameters, completion_of, configured_parameters
from advisor.simulate.pipeflow.black_oil import Stream, bubble_point, gravity_of_api
from advisor.simulate.pipeflow.choke import choke_inlet_pressure
from advisor.simulate.pipeflow.correlations import CORRELATIONS
from advisor.simulate.pipeflow.si import SCALES
from advisor.simulate.pipeflow.traverse import Rows, inlet_pressure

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
    hydrostatic: Array
    valve_m: Array
    oil_gravity: Array
    water_gravity: Array
    gas_gravity: Array

    def take(self, rows: Rows) -> "OpenWells":
        return OpenWells._make(column[rows] for column in self)

    def stream(self, drawdown: Array) -> Stream:
        """Drawdown is a share of the reservoir's pressure, from 0 to 1."""
        flowing = self.reservoir_pa * (1.0 - drawdown)
        liquid = liquid_inflow(flowing, self.reservoir_pa, self.vogel_below_pa, self.productivity)
        oil, water = liquid * (1.0 - self.water_cut), liquid * self.water_cut
        gravities = self.oil_gravity, self.water_gravity, self.gas_gravity
        return Stream(oil, water, oil * self.gor, self.lift_gas, *gravities)


class Trunks(NamedTuple):
    """Manifolds, each with a column of `loads_of` to carry to its separator."""

    manifold: Rows
    loads: Array


_NO_TRUNKS = Trunks(np.zeros(0, dtype=np.intp), np.zeros((7, 0)))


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

        self._valve_m = configured_parameters(settings).valve_depth * unit.length
        self._bubble_pa = column("bubble_point") * unit.pressure
        self._vogel = column("inflow") == "vogel"
        self._reservoir_kelvin = unit.kelvin(column("reservoir_temperature"))
        self._wellhead_kelvin = unit.kelvin(column("wellhead_temperature"))
        self._choke_m = column("choke_diameter") * unit.diameter
        self._tubing_m = column("tubing_diameter") * unit.diameter
        self._oil_gravity = gravity_of_api(column("oil_api", fluid.oil_api))
        self._water_gravity = column("water_gravity", fluid.water_gravity)
        self._gas_gravity = column("gas_gravity", fluid.gas_gravity)

    def open_wells(self, routes: Rows, lift_gas: Array, parameters: WellParameters) -> OpenWells:
        """All three hold one element a row, in the field's units."""
        unit, wells = self._unit, self.layout.well_of_route[routes]
        gor, reservoir = parameters.gor * unit.gas_oil_ratio, parameters.reservoir_pressure * unit.pressure
        oil_gravity, gas_gravity = self._oil_gravity[wells], self._gas_gravity[wells]
        estimate = bubble_point(gor, oil_gravity, gas_gravity, self._reservoir_kelvin[wells])
        bubble = np.where(np.isnan(self._bubble_pa[wells]), estimate, self._bubble_pa[wells])
        return OpenWells(
            route=routes,
            lift_gas=lift_gas * unit.gas_rate,
            reservoir_pa=reservoir,
            vogel_below_pa=np.minimum(bubble, reservoir) * self._vogel[wells],
            productivity=parameters.productivity_index * (unit.liquid_rate / unit.pressure),
            water_cut=parameters.water_cut_pct / 100,
            gor=gor,
            friction=parameters.friction_factor,
            hydrostatic=parameters.hydrostatic_factor,
            valve_m=parameters.valve_depth * unit.length,
            oil_gravity=oil_gravity,
            water_gravity=self._water_gravity[wells],
            gas_gravity=gas_gravity,
        )

    def evaluate(
        self,
        wells: OpenWells,
        drawdown: Array,
        manifold_pa: Array,
        pipework: Pipework,
        trunks: Trunks = _NO_TRUNKS,
    ) -> tuple[Array, Array]:
        """Each well's shortfall, and the pressure at the inlet of each trunk.

        The shortfall is the bottom-hole pressure needed less that on offer, as a share of the reservoir's.
        Trunks ride along with the flowlines, since a traverse costs much the same for more rows.
        """
        stream, count = wells.stream(drawdown), len(drawdown)
        upstream = inlet_pressure(
            np.concatenate([manifold_pa, self.layout.separator_pa[trunks.manifold]]),
            Stream._make(map(np.concatenate, zip(stream, _mixture(trunks.loads), strict=True))),
            pipework.surface.take(np.concatenate([wells.route, len(self.layout.routes) + trunks.manifold])),
            self._flowline_correlation,
            np.concatenate([wells.friction, np.ones(len(trunks.manifold))]),
        )
        index = self.layout.well_of_route[wells.route]
        wellhead = self._before_choke(upstream[:count], stream, index)
        tubings = pipework.tubings.take(index)
        if (wells.valve_m != self._valve_m[index]).any():
            tubings = tubings.injected_at(wells.valve_m)
        needed = inlet_pressure(
            wellhead, stream, tubings, self._tubing_correlation, wells.friction, wells.hydrostatic
        )
        return needed / wells.reservoir_pa - (1.0 - drawdown), upstream[count:]

    def _before_choke(self, pressure: Array, stream: Stream, index: Rows) -> Array:
        choked = ~np.isnan(self._choke_m[index])
        if not choked.any():
            return pressure
        choke = self._wellhead_kelvin[index], self._choke_m[index], self._tubing_m[index]
        return np.where(choked, choke_inlet_pressure(pressure, stream, *choke), pressure)
