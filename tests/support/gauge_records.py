"""Made-up records of one well's lift gas and gauges, with the true change of each step."""

from dataclasses import dataclass, field, replace
from datetime import UTC, datetime

import numpy as np
from scipy.signal import lfilter

from advisor.field.units import UnitSystem
from advisor.field.wells import Well
from advisor.gauges.record import ROW_S, WellRecord, row_of
from advisor.gauges.steps import StepFinder
from advisor.gauges.upsets import SwingLimits

START = datetime(2026, 1, 1, tzinfo=UTC)
SWINGS = SwingLimits(pressure_pct=10, gas_pct=30)
RATE = 40_000.0


def lag(series, time_constant_rows):
    kept = np.exp(-1 / time_constant_rows)
    return series[0] + lfilter([1 - kept], [1, -kept], series - series[0])


def first_order(hours):
    return lambda series, per_hour: lag(series, hours * per_hour)


def second_order(series, per_hour):
    return lag(lag(series, 1.5 * per_hour), 1.5 * per_hour)


def wrong_way_first(series, per_hour):
    return 2 * lag(series, 2 * per_hour) - lag(series, 0.4 * per_hour)


def slow_tail(series, per_hour):
    return 0.7 * lag(series, 0.7 * per_hour) + 0.3 * lag(series, 6 * per_hour)


@dataclass(frozen=True)
class MadeUpWell:
    """Its downhole pressure falls by `slope_bar` for each unit of log lift gas."""

    days: int = 60
    rows_per_hour: int = 1
    excursions: int = 4
    slope_bar: float = 6.0
    settling: object = field(default_factory=lambda: first_order(2.0))
    noise_bar: float = 0.1
    walk_bar_per_root_hour: float = 0.02
    disturbance_bar: float = 0.0
    daily_bar: float = 0.0
    meter_noise: float = 0.01
    meter_wander: float = 0.0
    setpoint_archived: bool = False

    @property
    def times_s(self):
        return START.timestamp() + np.arange(self.days * 24 * self.rows_per_hour) * 3600 / self.rows_per_hour

    def lift_gas(self, random):
        rates = np.full(len(self.times_s), RATE)
        span = len(rates) // max(self.excursions, 1)
        for place in range(self.excursions):
            start = place * span + random.integers(span // 8, span // 2)
            size = random.choice([-1, 1]) * random.uniform(0.1, 0.25)
            rates[start : start + random.integers(span // 6, span // 3)] *= 1 + size
        return rates

    def samples(self, seed, lift_gas=None):
        """Each role's times and values."""
        random = np.random.default_rng(seed)
        times, per_hour = self.times_s, self.rows_per_hour
        rates = self.lift_gas(random) if lift_gas is None else lift_gas

        def white():
            return random.standard_normal(len(times))

        def wander(hours):
            kept = np.exp(-1 / (hours * per_hour))
            return lfilter([np.sqrt(1 - kept**2)], [1, -kept], white())

        gauge = 150 - self.slope_bar * self.settling(np.log(rates / RATE), per_hour)
        gauge += self.noise_bar * white() + self.disturbance_bar * wander(3)
        gauge += np.cumsum(white()) * self.walk_bar_per_root_hour / np.sqrt(per_hour)
        gauge += self.daily_bar * np.sin(2 * np.pi * times / 86400 + 1) - np.linspace(0, 1.5, len(times))
        meter = rates * (1 + self.meter_noise * white() + self.meter_wander * wander(12))
        samples = {"measured": (times, meter), "downhole_pressure": (times, gauge)}
        return samples | ({"setpoint": (times, rates)} if self.setpoint_archived else {})

    def steps(self, samples, **neighbours):
        return find_steps({"W": samples} | neighbours, self.days * 86400)

    def z_scores(self, steps):
        """Of each step that was used, and of the one slope through them all."""
        used = [step for step in steps if step.left_out is None]
        sizes = np.log([step.lift_gas_after / step.lift_gas_before for step in used])
        errors = np.array([step.standard_error for step in used])
        scores = (np.array([step.change for step in used]) + self.slope_bar * sizes) / errors
        weights = sizes / errors
        return scores, float(weights @ scores / np.linalg.norm(weights)) if used else np.nan

    def but(self, **changes):
        return replace(self, **changes)


def find_steps(samples_by_well, span_s, start=START, max_rate=5 * RATE):
    """The steps of the first well. The others share its manifold."""
    wells = [Well(name=name, min_rate=0, max_rate=max_rate) for name in samples_by_well]
    records = {
        name: WellRecord.from_samples(row_of(start), int(span_s // ROW_S), samples)
        for name, samples in samples_by_well.items()
    }
    return StepFinder(wells, records, UnitSystem.METRIC, SWINGS).steps(wells[0].name)


def compressed(times, values, deadband):
    """As a historian that keeps a row only when the value has left the deadband."""
    kept, last = [], np.inf
    for place, value in enumerate(values):
        if abs(value - last) > deadband:
            kept.append(place)
            last = value
    return times[kept], values[kept]
