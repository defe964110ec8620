"""The `network` simulator."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from advisor.field.value import Array
from advisor.settings.root import Settings
from advisor.simulate.network.balance import Balance
from advisor.simulate.network.checks import check_network
from advisor.simulate.network.hydraulics import Hydraulics
from advisor.simulate.network.nodes import Nodes
from advisor.simulate.network.parameters import WellParameters, configured_parameters
from advisor.simulate.network.streams import OpenWells
from advisor.simulate.network.table_use import TableUse
from advisor.simulate.pipeflow.si import SCALES
from advisor.simulate.pipeflow.traverse import Mask, Rows
from advisor.simulate.simulator import BatchSimulator, Case, Flows, Outcome, SimulationFailed

# Cases are solved together up to this many wells in all; more would save no time.
_WELLS_AT_ONCE = 1024


class _Lineup(NamedTuple):
    """A case's open wells."""

    wells: Rows
    routes: Rows
    lift_gas: Array


class NetworkSimulator(BatchSimulator):
    """Keeps nothing between calls, so the same case always gives the same flows."""

    def __init__(self, settings: Settings) -> None:
        check_network(settings)
        self._settings = settings
        self._unit = SCALES[settings.field.units]
        self._hydraulics = Hydraulics(settings)
        self._layout = self._hydraulics.layout
        self._index = {well.name: index for index, well in enumerate(settings.wells)}
        self._usual_routes = np.array(
            [self._layout.routes[index, str(well.manifold)] for index, well in enumerate(settings.wells)]
        )
        self._closed = False
        self.parameters = configured_parameters(settings)

    def simulate_batch(self, cases: Sequence[Case]) -> list[Outcome]:
        """The cases are solved as one large field, which costs far less than one after another."""
        outcomes: dict[int, Outcome] = {}
        lineups: dict[int, _Lineup] = {}
        for number, case in enumerate(cases):
            try:
                lineups[number] = self._lineup(case)
            except SimulationFailed as failure:
                outcomes[number] = failure
        numbers, at_once = list(lineups), max(_WELLS_AT_ONCE // len(self._index), 1)
        for start in range(0, len(numbers), at_once):
            group = numbers[start : start + at_once]
            outcomes.update(zip(group, self._solve([lineups[number] for number in group]), strict=True))
        return [outcomes[number] for number in range(len(cases))]

    def solve_wells(
        self,
        wells: Rows,
        lift_gas: Array,
        manifold_pressure: Array,
        parameters: WellParameters | None = None,
        routing: Mapping[str, str] | None = None,
    ) -> Flows:
        """Single wells, each against a fixed pressure at the end of its flowline.

        Every array holds one element a row; `wells` is each row's index in the settings, and may repeat.
        A dead row flows 0 and has the reservoir's pressure at its foot.
        A row that did not converge, or would rest on a failed point of a lift table, is NaN.
        """
        wells = np.asarray(wells, dtype=np.intp)
        tuned = self.parameters.take(wells) if parameters is None else parameters
        rows = self._hydraulics.open_wells(self._routes(routing or {})[wells], lift_gas, tuned)
        nodes = Nodes(manifold_pressure * self._unit.pressure)
        balance = Balance(self._hydraulics, rows, np.arange(len(wells)), nodes)
        drawdown = np.where(balance.converged, balance.drawdown, np.nan)
        drawdown[[node for node, _ in self._failed_points(balance)]] = np.nan
        oil, gas, water = self._rates(rows, drawdown)
        return Flows(oil, gas, water, bottomhole_pressure=tuned.reservoir_pressure * (1.0 - drawdown))

    def table_warnings(self, case: Case) -> list[str]:
        """Where this case rests on more than its lift tables hold. Raises SimulationFailed for a bad case."""
        if not self._settings.lift_tables:
            return []
        balance, tables = self._balance([self._lineup(case)]), self._hydraulics.tables
        use = TableUse.of(self._hydraulics, balance)
        warnings = [
            f"The flow of {self._user(balance, use, index)} is extrapolated from {how}."
            for index, how in use.extrapolations(tables, self._settings.field.units)
        ]
        for index, table in zip(
            self._layout.well_of_route[balance.wells.route],
            self._hydraulics.tubing_table(balance.wells),
            strict=True,
        ):
            if table >= 0 and tables.tables[table].lift_type is None:
                warnings.append(
                    f"The lift gas of well {self._settings.wells[index].name} is counted as produced gas,"
                    f" since {tables.tables[table].name} has no lift axis."
                )
        return list(dict.fromkeys(warnings))

    def close(self) -> None:
        self._closed = True

    def _lineup(self, case: Case) -> _Lineup:
        lift_gas = np.asarray(case.lift_gas, dtype=float)
        if lift_gas.shape != (len(self._index),):
            raise SimulationFailed(f"the network has {len(self._index)} wells, but got {lift_gas.size} rates")
        is_open = np.ones(len(lift_gas), dtype=bool)
        is_open[[self._well_index(name) for name in case.shut_in]] = False
        # A solver that ends on a bound of 0 can be a rounding error below it.
        for index in np.flatnonzero(is_open & ~((lift_gas > -1e-9) & (lift_gas < 1e15))):
            raise SimulationFailed(
                f"well {self._settings.wells[index].name} cannot take {lift_gas[index]:g} of lift gas"
            )
        return _Lineup(
            np.flatnonzero(is_open), self._routes(case.routing)[is_open], np.maximum(lift_gas[is_open], 0.0)
        )

    def _well_index(self, name: str) -> int:
        if name not in self._index:
            raise SimulationFailed(f"the network has no well {name}")
        return self._index[name]

    def _routes(self, routing: Mapping[str, str]) -> Rows:
        routes = self._usual_routes.copy()
        for name, manifold in routing.items():
            index = self._well_index(name)
            if (index, manifold) not in self._layout.routes:
                raise SimulationFailed(f"well {name} has no route to manifold {manifold}")
            routes[index] = self._layout.routes[index, manifold]
        return routes

    def _solve(self, lineups: list[_Lineup]) -> list[Outcome]:
        if self._closed:
            return [SimulationFailed("the simulator was stopped") for _ in lineups]
        balance, count = self._balance(lineups), len(self._layout.manifold_names)
        rates = np.zeros((len(lineups), 3, len(self._index)))
        wells = self._layout.well_of_route[balance.wells.route]
        rates[balance.node_of_well // count, :, wells] = self._rates(balance.wells, balance.drawdown).T
        pressures = balance.pressure_pa.reshape(-1, count) / self._unit.pressure
        outcomes = list(map(self._outcome, lineups, rates, pressures, balance.converged.reshape(-1, count)))
        for node, cause in self._failed_points(balance):
            outcomes[node // count] = SimulationFailed(cause)
        return outcomes

    def _balance(self, lineups: list[_Lineup]) -> Balance:
        """Each case has its own copy of every manifold, one case after another."""
        layout, count = self._layout, len(self._layout.manifold_names)
        wells, routes, lift_gas = (np.concatenate(columns) for columns in zip(*lineups, strict=True))
        rows = self._hydraulics.open_wells(routes, lift_gas, self.parameters.take(wells))
        firsts = count * np.arange(len(lineups))
        node_of_row = (
            np.repeat(firsts, [len(each.wells) for each in lineups]) + layout.manifold_of_route[routes]
        )
        manifolds = np.tile(np.arange(count), len(lineups))
        onward = np.where(layout.next_manifold < 0, -1, firsts[:, None] + layout.next_manifold).ravel()
        nodes = Nodes(layout.separator_pa[manifolds], manifolds, onward)
        return Balance(self._hydraulics, rows, node_of_row, nodes)

    def _failed_points(self, balance: Balance) -> Iterator[tuple[int, str]]:
        """Each node whose answer touches a failed point of a table, and the cause."""
        tables = self._hydraulics.tables
        if tables.any_failed:
            use = TableUse.of(self._hydraulics, balance)
            for index in np.flatnonzero(use.failed(tables)).tolist():
                user, table = self._user(balance, use, index), tables.tables[use.table[index]]
                yield use.node[index], f"{user} would flow beside a failed point of {table.name}"

    def _user(self, balance: Balance, use: TableUse, index: int) -> str:
        layout, row = self._layout, use.row[index]
        if row < 0:
            return f"manifold {layout.manifold_names[use.node[index] % len(layout.manifold_names)]}"
        return f"well {self._settings.wells[layout.well_of_route[balance.wells.route[row]]].name}"

    def _rates(self, rows: OpenWells, drawdown: Array) -> Array:
        stream, unit = rows.stream(drawdown), self._unit
        return np.stack(
            [stream.oil / unit.liquid_rate, stream.gas / unit.gas_rate, stream.water / unit.liquid_rate]
        )

    def _outcome(self, lineup: _Lineup, rates: Array, pressures: Array, converged: Mask) -> Outcome:
        names = self._layout.manifold_names
        if unsettled := [name for name, settled in zip(names, converged, strict=True) if not settled]:
            return SimulationFailed(f"the network did not converge at manifold {', '.join(unsettled)}")
        oil, gas, water = rates
        dead = lineup.wells[(oil + water)[lineup.wells] == 0]
        return Flows(
            oil,
            gas,
            water,
            manifold_pressures=dict(zip(names, pressures.tolist(), strict=True)),
            dead=frozenset(self._settings.wells[index].name for index in dead),
        )
