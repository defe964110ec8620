"""Advice applied to the wells of marlim_records.py, and proved by what their gauges show afterwards."""

from datetime import timedelta

import numpy as np

from advisor.advise.proof import realised_gain
from tests.support.gauge_records import GAUGE, lag, step_finder
from tests.support.tested_fields import advise, calibrated


class AppliedAdvice:
    """`direction` -1 makes each move the other way, as far as the well's bounds allow."""

    def __init__(self, records, kind="curves", direction=1):
        self.records = records
        self.settings = records.settings(kind, advice={"trip_table": False})
        self.calibration = calibrated(self.settings, records.tests, records.now, steps=records.steps)
        self.advice = advise(
            self.settings, self.calibration, np.array([*records.present.values()]), records.now
        )
        self.rates = {
            well.name: well.current * (well.recommended / well.current) ** direction
            for well in self.advice.wells
        }
        self.true_gain = records.gain(self.rates)

    def steps(self, hours):
        """Found in the record's last 20 days and so many hours more."""
        random, samples = np.random.default_rng([self.records.seed, 9]), {}
        for well in self.records.wells:
            rows = self.records.rows[well.name]
            gas = np.append(rows.true_lift_gas[-1], np.full(hours, self.rates[well.name]))
            meter = gas[1:] * (1 + 0.01 * random.standard_normal(hours))
            times_s = np.append(rows.times_s, rows.times_s[-1] + 3600 * np.arange(1, hours + 1))
            samples[well.name] = {"measured": (times_s, np.append(rows.meter, meter))}
            if rows.gauge is not None:
                response = lag(well.downhole_pressure(gas), 2)
                gauge = rows.gauge[-8:].mean() + response[1:] - response[0]
                gauge += np.cumsum(0.02 * random.standard_normal(hours)) + 0.1 * random.standard_normal(hours)
                samples[well.name][GAUGE] = (times_s, np.append(rows.gauge, gauge))
        start = self.records.now - timedelta(days=20)
        return step_finder(samples, 3600 * (20 * 24 + hours), start, 200_000).all_steps()

    def tests(self, days=20):
        random, time = np.random.default_rng([self.records.seed, 10]), self.records.now + timedelta(days=days)
        return [
            self.records.tests[0].model_copy(
                update={"well": well.name, "time": time, "lift_gas": (rate := self.rates[well.name])}
                | {"oil": float(well.oil(rate)) * (1 + 0.08 * random.standard_normal())}
            )
            for well in self.records.wells
        ]

    def proof(self, steps=(), tests=()):
        now, tests = self.records.now, [*self.records.tests, *tests]
        until = now + timedelta(days=60)
        return realised_gain(
            self.settings, self.advice, self.calibration, self.rates, now, tests, until, steps
        )
