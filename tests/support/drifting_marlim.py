"""The wells of marlim_records.py as they drift, with monthly tests, and gauges that have seen no step yet."""

from datetime import timedelta

import numpy as np
from scipy.signal import lfilter

from advisor.field.well_tests import WellTest
from advisor.gauges.record import WellRecord
from advisor.plant.gauge_history import RowsRead
from advisor.simulate.simulator import Flows, Simulator
from tests.support.marlim_records import PRICES, MarlimRecords

_QUIET_DAYS, _SETTLING = 10, np.exp(-1 / 2)


class DriftingMarlim:
    """In a year each well loses up to a fifth of its flow, and needs about 25% more or less gas."""

    days_between_tests = 2

    def __init__(self, folder, born, seed, kind, **sections):
        self._records, self._born = MarlimRecords(folder, seed, now=born), born
        self._kind, self._sections, self._random = kind, sections, np.random.default_rng([seed, 11])
        self.wells, self.lift_gas_available = list(self._records.present), self._records.gas_limit
        count = len(self.wells)
        self._decline, self._stretch = (
            self._random.uniform(0, 0.2, count),
            self._random.normal(0, 0.25, count),
        )
        self._offsets, self._settled = -self._random.uniform(2, 15, count), None
        self._rows = {role: np.zeros((0, count)) for role in ("setpoint", "measured", "downhole_pressure")}
        self._first_hour = born - timedelta(days=_QUIET_DAYS)
        self.record(born, self.poor_allocation(), _QUIET_DAYS)

    def starting_document(self):
        document = self._records.document(self._kind)
        for well in document["wells"]:
            well["tags"] = {role: f"ns=2;s={well['name']}.{role}" for role in self._rows}
        return document | {"historian": {"url": "opc.tcp://127.0.0.1:1"}} | self._sections

    def poor_allocation(self):
        return np.array(list(self._records.present.values()))

    def past_tests(self):
        return list(self._records.tests)

    def _curves(self, now, rates):
        """Oil, water, and the downhole pressure that goes with them."""
        years, wells = (now - self._born).days / 365, self._records.wells
        as_born = np.array(
            [
                well.curves(np.clip(rate, *well.curves.x[[0, -1]]))
                for well, rate in zip(wells, rates * np.exp(self._stretch * years), strict=True)
            ]
        )
        oil, water = as_born.T[:2] * np.exp(-self._decline * years)
        lost = as_born[:, :2].sum(axis=1) - oil - water
        return (
            oil,
            water,
            as_born[:, 2] + lost / [well.figures["productivity_index_sm3_d_bar"] for well in wells],
        )

    def value(self, now, rates):
        oil, water, _ = self._curves(now, rates)
        return float((PRICES["oil"] * oil - PRICES["water"] * water - PRICES["lift_gas"] * rates).sum())

    def well_test(self, well, time, rates):
        index = self.wells.index(well)
        oil, water, _ = np.array(self._curves(time, rates))[:, index]
        gas = oil * self._records.wells[index].figures["gor"]
        oil, water, gas = [oil, water, gas] * (1 + 0.08 * self._random.standard_normal(3))
        return WellTest(well=well, time=time, lift_gas=rates[index], oil=oil, water=water, gas=gas)

    def simulator(self, now):
        return _Truth(lambda rates: self._curves(now, rates))

    def record(self, now, rates, days):
        """Adds the hourly rows of these days."""
        shape, noise = (24 * days, len(rates)), self._random.standard_normal
        settled = self._curves(now, rates)[2]
        start = settled if self._settled is None else self._settled
        pressure = start + lfilter(
            [1 - _SETTLING], [1, -_SETTLING], np.broadcast_to(settled - start, shape), axis=0
        )
        offsets = self._offsets + np.cumsum(0.02 * noise(shape), axis=0)
        self._settled, self._offsets = settled, offsets[-1]
        new = (
            rates * np.ones(shape),
            rates * (1 + 0.01 * noise(shape)),
            pressure + offsets + 0.1 * noise(shape),
        )
        self._rows = {
            role: np.vstack([rows, more]) for (role, rows), more in zip(self._rows.items(), new, strict=True)
        }

    def gauge_rows(self, wanted, end_row):
        times_s = self._first_hour.timestamp() + 3600.0 * np.arange(len(self._rows["measured"]))
        for one in wanted:
            samples = {one.role: (times_s, self._rows[one.role][:, self.wells.index(one.well)])}
            yield [RowsRead(one, WellRecord.from_samples(one.first_row, end_row - one.first_row, samples))]


class _Truth(Simulator):
    def __init__(self, curves):
        self._curves = curves

    def simulate(self, case):
        oil, water, _ = self._curves(case.lift_gas)
        return Flows(oil, 0 * oil, water)
