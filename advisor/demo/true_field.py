"""A field's true behaviour, with no clock and no socket. The drift, the noise and the past are made up."""

from datetime import datetime, timedelta
from functools import lru_cache
from pathlib import Path

import numpy as np

from advisor.demo.fields import FIELDS, Difference, Document
from advisor.field.value import Array
from advisor.field.well_tests import WellTest
from advisor.settings.load import parse_settings
from advisor.simulate.simulator import Case, Flows, Simulator

TEST_NOISE = 0.02
ROUND_EVERY = timedelta(days=14)
_PAST_ROUNDS = 10
_ONE_TEST_TAKES = timedelta(hours=6)
# Past tests and the poor first allocation both lie between these shares of an even split.
_LOWEST_SHARE, _HIGHEST_SHARE = 0.35, 2.3
# Drift levels off, so that a demo left for a decade still has wells.
_DRIFT_YEARS = 5.0


class TrueField:
    """The same arguments always give the same answers. Rates are in the order of `wells`."""

    def __init__(self, name: str, born: datetime, seed: int = 0) -> None:
        self.born = born
        self._field = FIELDS[name]
        self._seed = seed
        # The true wells on the first day. The daemon never sees these.
        self.settings = parse_settings(self._field.document(), Path())
        self.wells = [well.name for well in self.settings.wells]
        self.lift_gas_available = float(self._field.document()["limits"]["lift_gas"])
        self._bounds = np.array([(well.min_rate, well.max_rate) for well in self.settings.wells]).T
        self._even_share = self.lift_gas_available / len(self.wells)
        self._simulator_on = lru_cache(maxsize=4)(self._build_simulator)

    def starting_document(self) -> Document:
        """Settings as an engineer might have written them a while ago: every well is somewhat wrong."""
        errors = self._random(0).uniform((0.8, 0.7, 0.75), (1.25, 1.4, 1.2), (len(self.wells), 3))
        return self._field.differing([Difference(*row) for row in errors.tolist()])

    def poor_allocation(self) -> Array:
        """Nearly all the gas, shared with no regard to the wells."""
        shares = self._random(1).permutation(np.geomspace(_LOWEST_SHARE, _HIGHEST_SHARE, len(self.wells)))
        rates = np.clip(0.98 * self._even_share * shares / shares.mean(), *self._bounds)
        return np.asarray(np.round(rates, -int(np.log10(self._even_share)) + 1))

    def simulator(self, time: datetime) -> Simulator:
        """The wells as they truly are on that day."""
        return self._simulator_on((time - self.born).days)

    def flows(self, time: datetime, rates: Array) -> Flows:
        return self.simulator(time).simulate(Case(np.asarray(rates, dtype=float)))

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
            self._measured(index, end - (count - index) * _ONE_TEST_TAKES, rates, flows)
            for index in range(count)
        ]

    def past_tests(self) -> list[WellTest]:
        """Fortnightly rounds up to the first day, over a range of rates; the last at the poor allocation."""
        shares = np.geomspace(_LOWEST_SHARE, _HIGHEST_SHARE, _PAST_ROUNDS - 1)
        shuffled = self._random(2).permuted(np.tile(shares[:, None], len(self.wells)), axis=0)
        rounds = [*np.clip(self._even_share * shuffled, *self._bounds), self.poor_allocation()]
        return [
            test
            for ago, rates in zip(reversed(range(_PAST_ROUNDS)), rounds, strict=True)
            for test in self.test_round(self.born - ago * ROUND_EVERY, rates)
        ]

    def _random(self, *purpose: int) -> np.random.Generator:
        return np.random.default_rng([self._seed, *purpose])

    def _build_simulator(self, day: int) -> Simulator:
        years = _DRIFT_YEARS * np.tanh(day / 365 / _DRIFT_YEARS)
        per_year = self._random(3).uniform((-0.25, -0.3, 0.0), (-0.02, 0.1, 0.3), (len(self.wells), 3))
        document = self._field.differing([Difference(*row) for row in np.exp(years * per_year).tolist()])
        return self._field.simulator(parse_settings(document, Path()))

    def _measured(self, index: int, time: datetime, rates: Array, flows: Flows) -> WellTest:
        true = np.array([flows.oil[index], flows.gas[index], flows.water[index]])
        noise = self._random(4, index, int(time.timestamp())).standard_normal(3)
        oil, gas, water = np.round(true * (1 + TEST_NOISE * noise), 1).tolist()
        lift_gas = round(float(rates[index]), 1)
        return WellTest(well=self.wells[index], time=time, lift_gas=lift_gas, oil=oil, gas=gas, water=water)
