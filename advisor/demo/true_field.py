"""A field's true behaviour, with no clock and no socket. The drift, the noise and the past are made up."""

from datetime import datetime
from functools import cached_property, lru_cache
from pathlib import Path

import numpy as np

from advisor.demo.fields import FIELDS, DemoField, Difference, Document
from advisor.demo.roughness import CLEAN, WellTesting
from advisor.field.units import Quantity, convert
from advisor.field.value import Array
from advisor.field.well_tests import WellTest
from advisor.settings.load import parse_settings
from advisor.simulate.simulator import Case, Flows, SimulationFailed, Simulator

# Multi-rate tests and the poor first allocation both lie between these shares of an even split.
_LOWEST_SHARE, _HIGHEST_SHARE = 0.35, 2.3
# Drift levels off, so that a demo left for a decade still has wells.
_DRIFT_YEARS = 5.0
# Routine tests are taken within this share of the present rate; the last two rounds are at it.
_RATE_SPREAD, _ROUNDS_AT_PRESENT_RATE = 0.05, 2
# A well that is only a curve is given this reservoir pressure, and this drawdown at an even share of the gas.
_RESERVOIR_BARA, _DRAWDOWN_BAR = 200.0, 60.0
# Each purpose has its own stream of random numbers, so that none disturbs another.
_PURPOSES = ("errors", "allocation", "test rates", "drift", "test noise", "excursions", "instruments")


class TrueField:
    """The same arguments always give the same answers. Rates are in the order of `wells`."""

    def __init__(
        self, field: str | DemoField, born: datetime, seed: int = 0, testing: WellTesting = CLEAN.testing
    ) -> None:
        self.born = born
        self._field = FIELDS[field] if isinstance(field, str) else field
        self._seed, self._testing = seed, testing
        self.has_valve_fault = self._field.has_valve_fault
        # The true wells on the first day. The daemon never sees these.
        self.settings = parse_settings(self._field.document(), Path())
        self.wells = [well.name for well in self.settings.wells]
        self.lift_gas_available = float(self._field.document()["limits"]["lift_gas"])
        self._bounds = np.array([(well.min_rate, well.max_rate) for well in self.settings.wells]).T
        self._even_share = self.lift_gas_available / len(self.wells)
        self._simulator_on = lru_cache(maxsize=4)(self._build_simulator)
        self.pressure_per_bar = convert(
            1.0, Quantity.PRESSURE, "bara", self.settings.field.units.unit(Quantity.PRESSURE)
        )

    def starting_document(self, *, with_inflow: bool = False) -> Document:
        """Settings as an engineer might have written them a while ago: every well is somewhat wrong.

        `with_inflow` gives a well that is only a curve the two figures that scale its downhole gauge.
        """
        errors = self.random("errors").uniform((0.8, 0.7, 0.75), (1.25, 1.4, 1.2), (len(self.wells), 3))
        document = self._field.differing([Difference(*row) for row in errors.tolist()])
        if with_inflow:
            for well, (pressure, productivity), error in zip(
                document["wells"], self._inflow.T.tolist(), errors[:, 0].tolist(), strict=True
            ):
                well.setdefault(
                    "completion", {"reservoir_pressure": pressure, "productivity_index": productivity * error}
                )
        return document

    def poor_allocation(self) -> Array:
        """Nearly all the gas, shared with no regard to the wells."""
        shares = self.random("allocation").permutation(
            np.geomspace(_LOWEST_SHARE, _HIGHEST_SHARE, len(self.wells))
        )
        rates = np.clip(0.98 * self._even_share * shares / shares.mean(), *self._bounds)
        return np.asarray(np.round(rates, -int(np.log10(self._even_share)) + 1))

    def simulator(self, time: datetime) -> Simulator:
        """The wells as they truly are on that day."""
        return self._simulator_on((time - self.born).days)

    def flows(self, time: datetime, rates: Array) -> Flows:
        return self.simulator(time).simulate(Case(np.asarray(rates, dtype=float)))

    def downhole_pressures(self, time: datetime, flows: Flows) -> Array:
        """By straight-line inflow: p_wf = p_r - liquid / J."""
        reservoir, productivity = self._inflow
        drifted = productivity * self._drift((time - self.born).days)[:, 0]
        pressures: Array = reservoir - (flows.oil + flows.water) / drifted
        return pressures

    def downhole_pressures_at(self, time: datetime, allocations: Array) -> Array:
        """A row for each row of rates. Where a simulation fails, the wells stand at reservoir pressure."""
        distinct, rows = np.unique(allocations, axis=0, return_inverse=True)
        pressures = [
            self._inflow[0] if isinstance(flows, SimulationFailed) else self.downhole_pressures(time, flows)
            for flows in self.simulator(time).simulate_batch([Case(rates) for rates in distinct])
        ]
        return np.array(pressures)[rows.ravel()]

    def value(self, time: datetime, rates: Array) -> float:
        """Money a day."""
        flows = self.flows(time, rates)
        values = self.settings.prices.value(lift_gas=rates, oil=flows.oil, gas=flows.gas, water=flows.water)
        return float(values.sum())

    def well_test(self, well: str, time: datetime, rates: Array) -> WellTest:
        """A noisy test of one well, while the field runs at these rates."""
        return self._measured(self.wells.index(well), time, rates, self.flows(time, rates))

    def test_round(self, end: datetime, rates: Array) -> list[WellTest]:
        """Each well in its turn, all before `end`."""
        flows, count = self.flows(end, rates), len(self.wells)
        return [
            self._measured(index, end - (count - index) * self._testing.spacing, rates, flows)
            for index in range(count)
        ]

    def past_tests(self) -> list[WellTest]:
        """Rounds up to the first day; the last at the poor allocation."""
        testing, random, present = self._testing, self.random("test rates"), self.poor_allocation()
        if testing.multi_rate:
            shares = np.geomspace(_LOWEST_SHARE, _HIGHEST_SHARE, testing.past_rounds - 1)
            earlier = self._even_share * random.permuted(np.tile(shares[:, None], len(self.wells)), axis=0)
        else:
            shape = (testing.past_rounds - _ROUNDS_AT_PRESENT_RATE, len(self.wells))
            earlier = present * random.uniform(1 - _RATE_SPREAD, 1 + _RATE_SPREAD, shape)
        rounds = [*np.clip(earlier, *self._bounds), *[present] * (testing.past_rounds - len(earlier))]
        return [
            test
            for ago, rates in zip(reversed(range(testing.past_rounds)), rounds, strict=True)
            for test in self.test_round(self.born - ago * testing.round_every, rates)
        ]

    def random(self, purpose: str, *which: int) -> np.random.Generator:
        return np.random.default_rng([self._seed, _PURPOSES.index(purpose), *which])

    @cached_property
    def _inflow(self) -> Array:
        """Each well's reservoir pressure and productivity index, on the first day."""
        flows = self.flows(self.born, np.full(len(self.wells), self._even_share))
        per_bar = self.pressure_per_bar
        return np.array(
            [
                (well.completion.reservoir_pressure, well.completion.productivity_index)
                if well.completion
                else (_RESERVOIR_BARA * per_bar, liquid / (_DRAWDOWN_BAR * per_bar))
                for well, liquid in zip(self.settings.wells, flows.oil + flows.water, strict=True)
            ]
        ).T

    def _drift(self, day: int) -> Array:
        """A `Difference` in each row."""
        years = _DRIFT_YEARS * np.tanh(day / 365 / _DRIFT_YEARS)
        per_year = self.random("drift").uniform((-0.25, -0.3, 0.0), (-0.02, 0.1, 0.3), (len(self.wells), 3))
        factors: Array = np.exp(years * per_year)
        return factors

    def _build_simulator(self, day: int) -> Simulator:
        document = self._field.differing([Difference(*row) for row in self._drift(day).tolist()])
        return self._field.simulator(parse_settings(document, Path()))

    def _measured(self, index: int, time: datetime, rates: Array, flows: Flows) -> WellTest:
        true = np.array([flows.oil[index], flows.gas[index], flows.water[index]])
        noise = self.random("test noise", index, int(time.timestamp())).standard_normal(3)
        oil, gas, water = np.round(true * (1 + self._testing.noise * noise), 1).tolist()
        lift_gas = round(float(rates[index]), 1)
        return WellTest(well=self.wells[index], time=time, lift_gas=lift_gas, oil=oil, gas=gas, water=water)
