"""The equations of a field: what a well needs to flow, and what pressure a manifold's flow builds up."""

import numpy as np

from advisor.field.value import Array
from advisor.settings.root import Settings
from advisor.simulate.network.inflow import flowing_pressure
from advisor.simulate.network.interpolation import RATE, LiftTables
from advisor.simulate.network.layout import DEFAULT_SURFACE_KELVIN, Layout, Pipework
from advisor.simulate.network.parameters import (
    WellParameters,
    completion_of,
    configured_parameters,
    stations_of,
)
from advisor.simulate.network.streams import NO_TRUNKS, OpenWells, Trunks, mixture
from advisor.simulate.pipeflow.black_oil import WellStream, bubble_point, gravity_of_api, phases_at
from advisor.simulate.pipeflow.choke import choke_inlet_pressure
from advisor.simulate.pipeflow.correlations import CORRELATIONS
from advisor.simulate.pipeflow.si import GRAVITY, SCALES, STANDARD_KELVIN
from advisor.simulate.pipeflow.traverse import HIGHEST_PA, LOWEST_PA, Mask, Rows, inlet_pressure

# A table does not tell friction from weight, so each factor scales a fixed share of its pressure drop.
# This is a usual one in tubing. In a flowline, all of it is taken as friction.
_TABLE_FRICTION_SHARE = 0.2
# For a well on a lift table that gives no reservoir temperature.
_GEOTHERMAL_KELVIN_PER_M = 0.03


class Hydraulics:
    def __init__(self, settings: Settings) -> None:
        self.layout = Layout(settings)
        self._unit = unit = SCALES[settings.field.units]
        self.tables = LiftTables(list(settings.lift_tables.values()), unit)
        self._tubing_correlation = CORRELATIONS[settings.simulator.tubing_correlation]
        self._flowline_correlation = CORRELATIONS[settings.simulator.flowline_correlation]
        completions, fluid = [completion_of(well) for well in settings.wells], settings.simulator.fluid

        def column(key: str, default: float = np.nan) -> Array:
            return np.array([default if (given := getattr(c, key)) is None else given for c in completions])

        def kelvin(key: str, default: Array | float) -> Array:
            return np.where(np.isnan(column(key)), default, unit.kelvin(column(key)))

        depth_m = np.array([stations_of(settings, each)[-1][1] for each in completions]) * unit.length
        datums = [
            settings.lift_tables[c.lift_table.key].datum if c.lift_table else np.nan for c in completions
        ]
        self._below_datum_m = depth_m - np.array(datums) * unit.length
        self._valve_m = configured_parameters(settings).valve_depth * unit.length
        self._tables_of_known_depth = {
            index: completion for index, completion in enumerate(completions) if completion.table_valve_depth
        }
        self._bubble_pa = column("bubble_point") * unit.pressure
        self._vogel = column("inflow") == "vogel"
        geothermal = STANDARD_KELVIN + _GEOTHERMAL_KELVIN_PER_M * depth_m
        self.reservoir_kelvin = kelvin("reservoir_temperature", geothermal)
        self.wellhead_kelvin = kelvin("wellhead_temperature", DEFAULT_SURFACE_KELVIN)
        self._choke_m = column("choke_diameter") * unit.diameter
        self._tubing_m = column("tubing_diameter", np.inf) * unit.diameter
        self._oil_gravity = gravity_of_api(column("oil_api", fluid.oil_api))
        self._water_gravity = column("water_gravity", fluid.water_gravity)
        self._gas_gravity = column("gas_gravity", fluid.gas_gravity)

    def open_wells(self, routes: Rows, lift_gas: Array, parameters: WellParameters) -> OpenWells:
        """All three hold one element a row, in the field's units."""
        unit, wells = self._unit, self.layout.well_of_route[routes]
        gor, reservoir = parameters.gor * unit.gas_oil_ratio, parameters.reservoir_pressure * unit.pressure
        oil_gravity, gas_gravity = self._oil_gravity[wells], self._gas_gravity[wells]
        estimate = bubble_point(gor, oil_gravity, gas_gravity, self.reservoir_kelvin[wells])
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
            lifted_share=self._lifted_shares(wells, parameters.valve_depth),
            oil_gravity=oil_gravity,
            water_gravity=self._water_gravity[wells],
            gas_gravity=gas_gravity,
        )

    def tubing_table(self, wells: OpenWells) -> Rows:
        """Each row's place in `tables`, or -1."""
        table: Rows = self.layout.tubing_table[self.layout.well_of_route[wells.route]]
        return table

    def on_table(self, wells: OpenWells) -> Mask:
        return self.tubing_table(wells) >= 0

    def tabulated_drawdowns(self, wells: OpenWells) -> Array:
        """For wells on tables: a row of the drawdowns at which each gives its table's rates."""
        table, ends = (
            self.tubing_table(wells),
            [wells.stream(np.full(len(wells.route), at)) for at in (0.0, 1.0)],
        )
        # The table's rate is linear in the liquid's.
        least, most = (self.tables.points(table, end, wells.reservoir_pa)[:, RATE, None] for end in ends)
        shares = np.clip((self.tables.rates(table) - least) / np.maximum(most - least, 1e-30), 0.0, 1.0)
        inflow = wells.reservoir_pa, wells.vogel_below_pa, wells.productivity
        flowing = flowing_pressure(shares.T * (ends[1].oil + ends[1].water), *inflow)
        return (1.0 - flowing / wells.reservoir_pa).T

    def evaluate(
        self,
        wells: OpenWells,
        drawdown: Array,
        manifold_pa: Array,
        pipework: Pipework,
        trunks: Trunks = NO_TRUNKS,
    ) -> tuple[Array, Array]:
        """Each well's shortfall, and the pressure at the inlet of each trunk.

        The shortfall is the bottom-hole pressure needed less that on offer, as a share of the reservoir's.
        """
        stream = wells.stream(drawdown)
        wellhead, built_up = self.surface_pressures(wells, stream, manifold_pa, pipework, trunks)
        needed, on_table = np.empty_like(wellhead), self.on_table(wells)
        if (rows := np.flatnonzero(~on_table)).size:
            needed[rows] = self.traverse(wells.take(rows), stream.take(rows), wellhead[rows], pipework)
        if (rows := np.flatnonzero(on_table)).size:
            needed[rows] = self._table_bottomhole(wells.take(rows), stream.take(rows), wellhead[rows])
        return needed / wells.reservoir_pa - (1.0 - drawdown), built_up

    def surface_pressures(
        self,
        wells: OpenWells,
        stream: WellStream,
        manifold_pa: Array,
        pipework: Pipework,
        trunks: Trunks = NO_TRUNKS,
    ) -> tuple[Array, Array]:
        """At each wellhead, and at the inlet of each trunk.

        Trunks ride along with the flowlines, since a traverse costs much the same for more rows.
        """
        count, outlet = len(manifold_pa), np.concatenate([manifold_pa, trunks.outlet_pa])
        carried = WellStream._make(map(np.concatenate, zip(stream, mixture(trunks.loads), strict=True)))
        paths = np.concatenate([wells.route, len(self.layout.routes) + trunks.manifold])
        friction = np.concatenate([wells.friction, np.ones(len(trunks.manifold))])
        inlet = inlet_pressure(
            outlet, carried, pipework.surface.take(paths), self._flowline_correlation, friction
        )
        table = self.layout.surface_table[paths]
        if (rows := np.flatnonzero(table >= 0)).size:
            inlet[rows] = self._look_up(table[rows], carried.take(rows), outlet[rows], friction[rows])
        return self._before_choke(inlet[:count], stream, self.layout.well_of_route[wells.route]), inlet[
            count:
        ]

    def traverse(
        self,
        wells: OpenWells,
        stream: WellStream,
        wellhead_pa: Array,
        pipework: Pipework,
        down_to_m: Array | None = None,
    ) -> Array:
        """The pressure in tubing that is on no table: at its foot, or at a measured depth."""
        index = self.layout.well_of_route[wells.route]
        tubings = pipework.tubings.take(index)
        if (wells.valve_m != self._valve_m[index]).any():
            tubings = tubings.injected_at(wells.valve_m)
        if down_to_m is not None:
            tubings = tubings.up_to(down_to_m)
        factors = wells.friction, wells.hydrostatic
        return inlet_pressure(wellhead_pa, stream, tubings, self._tubing_correlation, *factors)

    def _lifted_shares(self, wells: Rows, valve_depth: Array) -> Array:
        shares = np.ones(len(wells))
        for well, completion in self._tables_of_known_depth.items():
            depths = np.append(valve_depth[wells == well], completion.table_valve_depth or 0.0)
            vertical = np.interp(depths, *np.array(completion.stations).T) if completion.stations else depths
            shares[wells == well] = vertical[:-1] / max(vertical[-1], 1.0)
        return shares

    def _table_bottomhole(self, wells: OpenWells, stream: WellStream, wellhead_pa: Array) -> Array:
        factor = wells.hydrostatic + _TABLE_FRICTION_SHARE * (wells.friction - wells.hydrostatic)
        at_datum = self._look_up(self.tubing_table(wells), stream, wellhead_pa, factor)
        produced = stream._replace(lift_gas=np.zeros_like(at_datum))
        if (wells.lifted_share != 1).any():
            # Lift gas lightens only the tubing above the point where it enters.
            unlifted = self._look_up(self.tubing_table(wells), produced, wellhead_pa, factor)
            at_datum = np.maximum(unlifted + wells.lifted_share * (at_datum - unlifted), LOWEST_PA)
        index = self.layout.well_of_route[wells.route]
        if not self._below_datum_m[index].any():
            return at_datum
        density = phases_at(produced, at_datum, self.reservoir_kelvin[index]).no_slip_density
        head: Array = density * GRAVITY * self._below_datum_m[index]
        return np.maximum(at_datum + head, LOWEST_PA)

    def _look_up(self, table: Rows, stream: WellStream, outlet_pa: Array, factor: Array) -> Array:
        drop = self.tables.inlet_pa(table, self.tables.points(table, stream, outlet_pa)) - outlet_pa
        return np.clip(outlet_pa + factor * drop, LOWEST_PA, HIGHEST_PA)

    def _before_choke(self, pressure: Array, stream: WellStream, index: Rows) -> Array:
        choked = ~np.isnan(self._choke_m[index])
        if not choked.any():
            return pressure
        choke = self.wellhead_kelvin[index], self._choke_m[index], self._tubing_m[index]
        return np.where(choked, choke_inlet_pressure(pressure, stream, *choke), pressure)
