"""The running plant: valves that follow their setpoints, meters, and a test separator. Knows no protocol."""

import math
from collections.abc import Callable, Iterator
from datetime import datetime, timedelta
from typing import NamedTuple

import numpy as np

from advisor.demo.true_field import ROUND_EVERY, TrueField
from advisor.field.units import Quantity
from advisor.field.value import Array, Instant, Value
from advisor.field.well_tests import WellTest
from advisor.simulate.simulator import SimulationFailed

NAMESPACE = "urn:plant"
AVAILABLE_GAS = "Field.AvailableGas"
TOTAL_OIL = "Field.Oil"
# Each role of [wells.tags], and what follows the well's name in its tag.
WELL_TAGS = {
    "setpoint": "SP",
    "measured": "PV",
    "test_lift_gas": "Test.LiftGas",
    "test_oil": "Test.Oil",
    "test_gas": "Test.Gas",
    "test_water": "Test.Water",
}
# Far more often than in a real field, so that a visitor sees tests arrive.
TEST_EVERY = timedelta(minutes=10)
_KEPT_TESTS_PER_WELL = 100
_VALVE_LAG_S = 1.5
_METER_NOISE = 0.002


def node_id(tag: str) -> str:
    return f"nsu={NAMESPACE};s={tag}"


class PlantRecord(Value):
    """What the plant remembers from one run of the demo to the next."""

    born: Instant
    setpoints: dict[str, float]
    tests: tuple[WellTest, ...]


class Sample(NamedTuple):
    tag: str
    time: datetime
    value: float


class Plant:
    def __init__(
        self,
        name: str,
        now: datetime,
        record: PlantRecord | None = None,
        keep: Callable[[PlantRecord], None] = lambda record: None,
    ) -> None:
        self.truth = TrueField(name, record.born if record else now.replace(microsecond=0))
        self._keep = keep
        self._available = self.truth.lift_gas_available
        self._setpoints = self.truth.poor_allocation()
        if record:
            self._setpoints = np.array([record.setpoints[well] for well in self.truth.wells])
        self._tests = list(record.tests) if record else self.truth.past_tests()
        # The wells were also tested while the demo was not running.
        missed = int((now - self._tests[-1].time) / ROUND_EVERY)
        for ago in reversed(range(min(missed, _KEPT_TESTS_PER_WELL))):
            self._tests += self.truth.test_round(now - ago * ROUND_EVERY, self._setpoints)
        self._random = np.random.default_rng(0)
        self._time, self._next_test = now, now + TEST_EVERY
        self._settled_for: tuple[int, bytes] | None = None
        self._settled = np.zeros((4, len(self.truth.wells)))
        self._flowing = self._settle(now)
        self._remember()

    def writable_tags(self) -> dict[str, float]:
        setpoints = zip(self.truth.wells, self._setpoints.tolist(), strict=True)
        return {AVAILABLE_GAS: self._available} | {f"{well}.SP": rate for well, rate in setpoints}

    def unit(self, tag: str) -> str:
        quantity = Quantity.LIQUID_RATE if tag.endswith((".Oil", ".Water")) else Quantity.GAS_RATE
        return self.truth.settings.field.units.unit(quantity)

    def write(self, tag: str, value: float) -> None:
        if tag == AVAILABLE_GAS:
            self._available = value
        else:
            self._setpoints[self.truth.wells.index(tag.removesuffix(".SP"))] = value
            self._remember()

    def past(self) -> Iterator[Sample]:
        """What the historian holds at the start, each tag's samples in order."""
        for test in self._tests:
            yield from _test_samples(test)
        for tag, value in self.writable_tags().items():
            yield Sample(tag, self._time - timedelta(hours=6), value)
        for minutes in range(300, -1, -20):
            yield from self._meters(self._time - timedelta(minutes=minutes))

    def advance(self, now: datetime) -> Iterator[Sample]:
        elapsed_s, self._time = max((now - self._time).total_seconds(), 0.0), now
        settled = self._settle(now)
        self._flowing = settled + (self._flowing - settled) * math.exp(-elapsed_s / _VALVE_LAG_S)
        yield from self._meters(now)
        if now >= self._next_test:
            self._next_test = now + TEST_EVERY
            well = self.truth.wells[
                (self.truth.wells.index(self._tests[-1].well) + 1) % len(self.truth.wells)
            ]
            self._tests.append(self.truth.well_test(well, now.replace(microsecond=0), settled[0]))
            self._remember()
            yield from _test_samples(self._tests[-1])

    def _settle(self, now: datetime) -> Array:
        """The lift gas, oil, gas and water that each well is heading for. A shortage is shared by all."""
        wanted = self._setpoints.sum()
        rates = self._setpoints * (self._available / wanted if wanted > self._available else 1.0)
        case = ((now - self.truth.born).days, rates.tobytes())
        if case != self._settled_for:
            self._settled_for = case
            try:
                flows = self.truth.flows(now, rates)
                self._settled = np.array([rates, flows.oil, flows.gas, flows.water])
            except SimulationFailed:
                # Someone wrote an absurd rate. The valve follows it, and production stays as it was.
                self._settled = np.array([rates, *self._settled[1:]])
        return self._settled

    def _meters(self, time: datetime) -> Iterator[Sample]:
        lift_gas, oil = self._flowing[:2]
        metered = lift_gas * (1 + _METER_NOISE * self._random.standard_normal(lift_gas.size))
        for well, rate, well_oil in zip(self.truth.wells, metered.tolist(), oil.tolist(), strict=True):
            yield Sample(f"{well}.PV", time, round(rate, 3))
            yield Sample(f"{well}.Oil", time, round(well_oil, 3))
        totals = self._flowing.sum(axis=1).round(3).tolist()
        for tag, total in zip(("Field.LiftGas", TOTAL_OIL, "Field.Gas", "Field.Water"), totals, strict=True):
            yield Sample(tag, time, total)
        yield Sample(AVAILABLE_GAS, time, self._available)

    def _remember(self) -> None:
        del self._tests[: -_KEPT_TESTS_PER_WELL * len(self.truth.wells)]
        setpoints = dict(zip(self.truth.wells, self._setpoints.tolist(), strict=True))
        self._keep(PlantRecord(born=self.truth.born, setpoints=setpoints, tests=tuple(self._tests)))


def _test_samples(test: WellTest) -> Iterator[Sample]:
    for figure in ("lift_gas", "oil", "gas", "water"):
        yield Sample(f"{test.well}.{WELL_TAGS[f'test_{figure}']}", test.time, getattr(test, figure))
