"""The running plant: valves that follow their setpoints, meters, and a test separator. Knows no protocol."""

from collections.abc import Callable, Iterator
from datetime import datetime, timedelta

import numpy as np

from advisor.demo import valve_fault
from advisor.demo.fields import DemoField, Document
from advisor.demo.instruments import HOUR, DownholeGauges, Outages, SupplyWander, lagged
from advisor.demo.past import GAUGE_HISTORY, SetpointChange, past_excursions, setpoints_before, with_repeats
from advisor.demo.roughness import CLEAN, Roughness
from advisor.demo.tags import AVAILABLE_GAS, GAUGE_TAGS, TOTAL_OIL, WELL_TAGS, TagValue, node_id
from advisor.demo.true_field import TrueField
from advisor.field.value import Array, Instant, Value
from advisor.field.well_tests import WellTest
from advisor.simulate.simulator import SimulationFailed

_KEPT_TESTS_PER_WELL = 100
# The hours before the start have closer rows, as a cycle looks at them for swings and scatter.
_RECENT_PAST, _RECENT_ROWS_EVERY = timedelta(hours=5), timedelta(minutes=5)
# After a long sleep of the machine, the gap is filled with no more rows than this.
_MOST_STEPS = 500
# A setpoint's range reaches this far past its well's max_rate.
_SPAN_PER_MAX_RATE = 1.25
_LARGEST_RATE = 1e9


class SavedPlant(Value):
    """What the plant remembers from one run of the demo to the next."""

    born: Instant
    setpoints: dict[str, float]
    tests: tuple[WellTest, ...]
    changes: tuple[SetpointChange, ...] = ()
    is_rough: bool = False


class Plant:
    def __init__(
        self,
        field: str | DemoField,
        now: datetime,
        record: SavedPlant | None = None,
        keep: Callable[[SavedPlant], None] = lambda record: None,
        roughness: Roughness = CLEAN,
        seed: int = 0,
    ) -> None:
        born = record.born if record else now.replace(microsecond=0)
        self.truth = truth = TrueField(field, born, seed, roughness.testing)
        self._keep, self._roughness, self._random = keep, roughness, truth.random("instruments")
        self._nominal_supply = truth.lift_gas_available
        self._wander = SupplyWander(roughness.supply_wander, self._random)
        rates = [record.setpoints[well] for well in truth.wells] if record else truth.poor_allocation()
        self.setpoints = np.array([self._held(f"{w}.SP", r) for w, r in zip(truth.wells, rates, strict=True)])
        self._tests = list(record.tests) if record else truth.past_tests()
        self._changes = list(record.changes) if record else []
        if roughness.gauges and not record:
            self._changes = past_excursions(truth, self.setpoints, self._tests)
        # The wells were also tested while the demo was not running.
        every = roughness.testing.round_every
        for ago in reversed(range(min(int((now - self._tests[-1].time) / every), _KEPT_TESTS_PER_WELL))):
            self._tests += truth.test_round(now - ago * every, self.setpoints)
        self._test_every = roughness.testing.live_every or every / len(truth.wells)
        self._time, self._next_test = now, now + self._test_every
        self._settled_for: tuple[int, bytes] | None = None
        self._settled = np.zeros((5, len(truth.wells)))
        self._flowing = self._settle(now)
        self._gauges = DownholeGauges(self._flowing[4], truth.pressure_per_bar, self._random)
        self._suffixes = WELL_TAGS | (GAUGE_TAGS if roughness.gauges else {})
        live = [suffix for role, suffix in self._suffixes.items() if not role.startswith("test_")]
        tags = [f"{well}.{suffix}" for well in truth.wells for suffix in live]
        self.outages = Outages(tags, roughness.outage_every, now, self._random)
        self.bad_tags: frozenset[str] = frozenset()
        # The newest row of each tag that is archived only when it changes, and when others were archived.
        self._steady_rows: dict[str, TagValue] = {}
        self._meters_archived = self._gauges_archived = now
        self._remember()

    @property
    def supply(self) -> float:
        return self._nominal_supply * (1 + self._wander.share)

    def starting_document(self) -> Document:
        """The daemon's settings for this plant, with its tags."""
        document = self.truth.starting_document(with_inflow=self._roughness.gauges)
        wells = [
            well | {"tags": {role: node_id(f"{well['name']}.{end}") for role, end in self._suffixes.items()}}
            for well in document["wells"]
        ]
        limits = document["limits"] | {"lift_gas": {"tag": node_id(AVAILABLE_GAS)}}
        document |= {"limits": limits, "wells": wells}
        return valve_fault.as_described(document) if self.truth.has_valve_fault else document

    def writable_tags(self) -> dict[str, float]:
        setpoints = zip(self.truth.wells, self.setpoints.tolist(), strict=True)
        return {AVAILABLE_GAS: self._nominal_supply} | {f"{well}.SP": rate for well, rate in setpoints}

    def span(self, tag: str) -> float | None:
        """The top of the range of a setpoint that is kept in a scaled register."""
        if not (self._roughness.register_counts and tag.endswith(".SP")):
            return None
        well = self.truth.settings.wells[self.truth.wells.index(tag.removesuffix(".SP"))]
        return _SPAN_PER_MAX_RATE * well.max_rate

    def write(self, tag: str, value: float, now: datetime) -> TagValue:
        """What the tag then shows. Raises ValueError for a value outside its range."""
        if not 0 <= value <= (self.span(tag) or _LARGEST_RATE):
            raise ValueError(f"{tag} cannot hold {value}")
        if tag == AVAILABLE_GAS:
            self._nominal_supply = value
            return TagValue(tag, now, self.supply, good=tag not in self.bad_tags)
        well, held = tag.removesuffix(".SP"), self._held(tag, value)
        index = self.truth.wells.index(well)
        self._changes.append(SetpointChange(time=now, well=well, old=self.setpoints[index], new=held))
        self.setpoints[index] = held
        self._remember()
        self._steady_rows[tag] = TagValue(tag, now, held, good=tag not in self.bad_tags)
        return self._steady_rows[tag]

    def past(self) -> Iterator[TagValue]:
        """What the historian holds at the start, each tag's samples in order. Call once, before `advance`."""
        now, wells = self._time, self.truth.wells
        hours = int((GAUGE_HISTORY - _RECENT_PAST) / HOUR) if self._roughness.gauges else 0
        times = [now - _RECENT_PAST - HOUR * ago for ago in range(hours, 0, -1)]
        times += [now - _RECENT_ROWS_EVERY * ago for ago in range(_RECENT_PAST // _RECENT_ROWS_EVERY, -1, -1)]
        rates = setpoints_before(times, wells, self.setpoints, self._changes)
        steady = [sample for test in self._tests for sample in _test_samples(test)]
        steady += [
            TagValue(f"{w}.SP", times[0] - HOUR, r) for w, r in zip(wells, rates[0].tolist(), strict=True)
        ]
        steady += [
            TagValue(f"{one.well}.SP", one.time, one.new) for one in self._changes if one.time >= times[0]
        ]
        for sample in with_repeats(steady, self._roughness.repeat_rows_every, now):
            self._steady_rows[sample.tag] = sample
            yield sample
        pressures = self.truth.downhole_pressures_at(now, rates)
        self._gauges = DownholeGauges(pressures[0], self.truth.pressure_per_bar, self._random)
        self._gauges_archived = times[0] - HOUR
        for row, time in enumerate(times):
            before = max(row - 1, 0)
            self._wander.advance(elapsed := time - times[before])
            yield from self._measurements(time, elapsed, rates[row], pressures[before], archived=True)
        yield from self._true_rates(now, archived=True)

    def advance(self, now: datetime) -> Iterator[TagValue]:
        """The samples since the last call, each tag's in order."""
        step = max(self._roughness.meter_rows_every, (now - self._time) / _MOST_STEPS)
        while self._time + step < now:
            yield from self._step(self._time + step)
        yield from self._step(now)

    def _step(self, now: datetime) -> Iterator[TagValue]:
        elapsed, self._time = max(now - self._time, timedelta()), now
        self._wander.advance(elapsed)
        settled = self._settle(now)
        self._flowing = lagged(self._flowing, settled, elapsed, self._roughness.valve_lag)
        earlier_bad, self.bad_tags = self.bad_tags, self.outages.bad_tags(now)
        if archived := abs(now - self._meters_archived) >= self._roughness.meter_rows_every:
            self._meters_archived = now
        yield from self._measurements(now, elapsed, self._flowing[0], settled[4], archived=archived)
        yield from self._true_rates(now, archived=archived)
        if now >= self._next_test:
            self._next_test, wells = now + self._test_every, self.truth.wells
            well = wells[(wells.index(self._tests[-1].well) + 1) % len(wells)]
            self._tests.append(self.truth.well_test(well, now.replace(microsecond=0), settled[0]))
            self._remember()
            for sample in _test_samples(self._tests[-1]):
                self._steady_rows[sample.tag] = sample
                yield sample
        repeat_every, turned = self._roughness.repeat_rows_every, earlier_bad ^ self.bad_tags
        for tag, row in self._steady_rows.items():
            if tag in turned or (repeat_every and now - row.time >= repeat_every):
                self._steady_rows[tag] = row._replace(time=now, good=tag not in self.bad_tags)
                yield self._steady_rows[tag]

    def _held(self, tag: str, value: float) -> float:
        span, counts = self.span(tag), self._roughness.register_counts
        return round(value / span * counts) * span / counts if span and counts else float(value)

    def _settle(self, now: datetime) -> Array:
        """The lift gas, oil, gas, water and pressure that each well is heading for. All share a shortage."""
        wanted = self.setpoints.sum()
        rates = self.setpoints * (self._nominal_supply / wanted if wanted > self._nominal_supply else 1.0)
        case = ((now - self.truth.born).days, rates.tobytes())
        if case != self._settled_for:
            self._settled_for = case
            try:
                flows = self.truth.flows(now, rates)
                pressures = self.truth.downhole_pressures(now, flows)
                self._settled = np.array([rates, flows.oil, flows.gas, flows.water, pressures])
            except SimulationFailed:
                # Someone wrote an absurd rate. The valve follows it, and production stays as it was.
                self._settled = np.array([rates, *self._settled[1:]])
        return self._settled

    def _measurements(
        self, time: datetime, elapsed: timedelta, lift_gas: Array, pressures: Array, *, archived: bool
    ) -> Iterator[TagValue]:
        metered = lift_gas * (1 + self._roughness.meter_noise * self._random.standard_normal(lift_gas.size))
        yield from self._of_wells("PV", time, metered, archived)
        if self.truth.has_valve_fault:
            yield from valve_fault.pressures(
                time, metered[self.truth.wells.index(valve_fault.WELL)], archived
            )
        yield TagValue(
            AVAILABLE_GAS, time, round(self.supply, 3), archived, AVAILABLE_GAS not in self.bad_tags
        )
        if self._roughness.gauges:
            if hourly := abs(time - self._gauges_archived) >= HOUR:
                self._gauges_archived = time
            yield from self._of_wells("PDG", time, self._gauges.read(pressures, elapsed), hourly)

    def _true_rates(self, time: datetime, *, archived: bool) -> Iterator[TagValue]:
        yield from self._of_wells("Oil", time, self._flowing[1], archived)
        totals = self._flowing[:4].sum(axis=1).round(3).tolist()
        for tag, total in zip(("Field.LiftGas", TOTAL_OIL, "Field.Gas", "Field.Water"), totals, strict=True):
            yield TagValue(tag, time, total, archived)

    def _of_wells(self, suffix: str, time: datetime, values: Array, archived: bool) -> Iterator[TagValue]:
        for well, value in zip(self.truth.wells, values.round(3).tolist(), strict=True):
            tag = f"{well}.{suffix}"
            yield TagValue(tag, time, value, archived, tag not in self.bad_tags)

    def _remember(self) -> None:
        del self._tests[: -_KEPT_TESTS_PER_WELL * len(self.truth.wells)]
        self._changes = [change for change in self._changes if self._time - change.time < GAUGE_HISTORY]
        setpoints = dict(zip(self.truth.wells, self.setpoints.tolist(), strict=True))
        self._keep(
            SavedPlant(
                born=self.truth.born,
                setpoints=setpoints,
                tests=tuple(self._tests),
                changes=tuple(self._changes),
                is_rough=self._roughness != CLEAN,
            )
        )


def _test_samples(test: WellTest) -> Iterator[TagValue]:
    for figure in ("lift_gas", "oil", "gas", "water"):
        yield TagValue(f"{test.well}.{WELL_TAGS[f'test_{figure}']}", test.time, getattr(test, figure))
