"""The network's wells one at a time, each against its manifold's pressure while the others run as usual."""

from collections.abc import Mapping, Sequence

import numpy as np

from advisor.field.value import Array, Indices
from advisor.field.well_tests import WellTest
from advisor.model.evidence import Evidence
from advisor.model.ratios import gor_and_cut, per_oil
from advisor.settings.root import Settings
from advisor.simulate.network.parameters import WellParameters, with_parameters
from advisor.simulate.network.simulator import NetworkSimulator
from advisor.simulate.simulator import Case, SimulationFailed

# Of each well's usual rate: the extra gas that shows how pressure rises with it.
_EXTRA_GAS = 0.2
# No well lowers its manifold's pressure below this share by itself.
_LEAST_PRESSURE = 0.7
# A test's own ratio of gas or water to oil counts once it is this far from today's. Less may be noise.
_REAL_CHANGE = 0.3


class SingleWells:
    def __init__(self, settings: Settings, usual_rates: Array) -> None:
        self._settings, self._usual, self._network = settings, usual_rates, NetworkSimulator(settings)
        self.simulations = 0

    def find_pressures(self, parameters: WellParameters, routing: Mapping[str, str]) -> None:
        """Call it first. Raises SimulationFailed."""
        self._parameters, self._routing = parameters, routing
        self._line = self._pressure_line(routing)

    def _pressure_line(self, routing: Mapping[str, str]) -> tuple[Array, Array]:
        """Each well's manifold pressure at the usual rates, and its rise for a unit of lift gas."""
        manifolds = [routing.get(well.name, str(well.manifold)) for well in self._settings.wells]
        extra = _EXTRA_GAS * np.maximum(self._usual, self._usual.mean())
        network = NetworkSimulator(with_parameters(self._settings, self._parameters))
        self.simulations += 2
        pressures = []
        for flows in network.simulate_batch([Case(self._usual, routing), Case(self._usual + extra, routing)]):
            if isinstance(flows, SimulationFailed):
                raise flows
            pressures.append(np.array([flows.manifold_pressures[name] for name in manifolds]))
        groups = np.unique(manifolds, return_inverse=True)[1]
        added = np.maximum(np.bincount(groups, extra)[groups], 1e-9)
        return pressures[0], np.maximum(pressures[1] - pressures[0], 0) / added

    def _pressures(self, line: tuple[Array, Array], wells: Indices, rates: Array) -> Array:
        usual, rise = line[0][wells], line[1][wells] * (rates - self._usual[wells])
        return np.asarray(np.maximum(usual + rise, _LEAST_PRESSURE * usual))

    def flows(self, wells: Indices, rates: Array, variants: Sequence[WellParameters]) -> Array:
        """(oil gas and water, variants, wells, rates), with NaN where a well could not be solved."""
        rows = np.repeat(wells, rates.shape[1])
        parameters = WellParameters(*np.hstack([variant.take(rows) for variant in variants]))
        rows, every_rate = np.tile(rows, len(variants)), np.tile(rates.ravel(), len(variants))
        pressures = self._pressures(self._line, rows, every_rate)
        flows = self._network.solve_wells(rows, every_rate, pressures, parameters, self._routing)
        return np.array([flows.oil, flows.gas, flows.water]).reshape(3, len(variants), *rates.shape)

    def conditions(self, tests: Sequence[Sequence[WellTest]], evidence: Evidence) -> list[Array]:
        """Each test's oil under the routing, pressure and fluid of its time, over that under today's."""
        rows = [(well, test) for well, own in enumerate(tests) for test in own]
        wells, rates = (
            np.array([well for well, _ in rows], dtype=np.intp),
            np.array([t.lift_gas for _, t in rows]),
        )
        today, ratios = self._parameters.take(wells), np.ones(len(rows))
        gor, cut = np.array([self._fluid_then(well, test) for well, test in rows]).reshape(-1, 2).T
        then, measured = (
            today._replace(gor=gor, water_cut_pct=cut),
            np.array([t.manifold_pressure or 0.0 for _, t in rows]),
        )
        differs = (measured > 0) | (gor != today.gor) | (cut != today.water_cut_pct)
        routings = [evidence.routing_at(test.time) for _, test in rows]
        for routing in {frozenset(one.items()): one for one in routings}.values():
            is_past = routing != self._routing
            chosen = np.flatnonzero(np.array([one == routing for one in routings]) & (differs | is_past))
            if not chosen.size:
                continue
            own, at = wells[chosen], rates[chosen]
            pressures = self._pressures(self._pressure_line(routing) if is_past else self._line, own, at)
            pressures = np.where(measured[chosen] > 0, measured[chosen], pressures)
            oil_then = self._network.solve_wells(own, at, pressures, then.take(chosen), routing).oil
            pressures = self._pressures(self._line, own, at)
            oil_today = self._network.solve_wells(own, at, pressures, today.take(chosen), self._routing).oil
            ratios[chosen] = np.where(
                (oil_then > 0) & (oil_today > 0), oil_then / np.maximum(oil_today, 1e-300), 1.0
            )
        return np.split(ratios.clip(0.1, 10), np.cumsum([len(own) for own in tests])[:-1])

    def _fluid_then(self, well: int, test: WellTest) -> tuple[float, float]:
        units, today = (
            self._settings.field.units,
            (self._parameters.gor[well], self._parameters.water_cut_pct[well]),
        )
        usual = per_oil(units, *today)
        gas, water = (
            ratio
            if rate is None or abs(rate / test.oil - ratio) <= _REAL_CHANGE * ratio
            else max(rate / test.oil, 0.0)
            for rate, ratio in zip((test.gas, test.water), usual, strict=True)
        )
        return today if (gas, water) == usual else gor_and_cut(units, gas, water)
