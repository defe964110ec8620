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
GAUGE = "downhole_pressure"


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
        samples = {"measured": (times, meter), GAUGE: (times, gauge)}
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


def step_finder(samples_by_well, span_s, start=START, max_rate=5 * RATE, **keys):
    """The wells share one manifold."""
    wells = [Well(name=name, min_rate=0, max_rate=max_rate, **keys) for name in samples_by_well]
    records = {
        name: WellRecord.from_samples(row_of(start), int(span_s // ROW_S), samples)
        for name, samples in samples_by_well.items()
    }
    return StepFinder(wells, records, UnitSystem.METRIC, SWINGS)


def find_steps(samples_by_well, *arguments, **keys):
    """Those of the first well."""
    return step_finder(samples_by_well, *arguments, **keys).steps(next(iter(samples_by_well)))


def compressed(times, values, deadband):
    """As a historian that keeps a row only when the value has left the deadband."""
    kept, last = [], np.inf
    for place, value in enumerate(values):
        if abs(value - last) > deadband:
            kept.append(place)
            last = value
    return times[kept], values[kept]


_USUAL = MadeUpWell()
WELLS = {
    "usual": _USUAL,
    "setpoint archived": _USUAL.but(setpoint_archived=True),
    "one-minute rows": _USUAL.but(rows_per_hour=60, days=20),
    "five days": _USUAL.but(days=5, excursions=1),
    "flat curve": _USUAL.but(slope_bar=0.5),
    "steep curve": _USUAL.but(slope_bar=30),
    "time constant 20 min": _USUAL.but(settling=first_order(1 / 3)),
    "time constant 6 h": _USUAL.but(settling=first_order(6)),
    "second-order settling": _USUAL.but(settling=second_order),
    "wrong way first": _USUAL.but(settling=wrong_way_first),
    "slow tail": _USUAL.but(settling=slow_tail),
    "noise 0.5 bar": _USUAL.but(noise_bar=0.5),
    "walk 0.1 bar": _USUAL.but(walk_bar_per_root_hour=0.1, noise_bar=0.02),
    "disturbances of 0.3 bar": _USUAL.but(disturbance_bar=0.3),
    "daily cycle": _USUAL.but(daily_bar=0.4),
    "meter noise 3%": _USUAL.but(meter_noise=0.03),
    "meter wanders 2%": _USUAL.but(meter_wander=0.02),
}


def _spikes(samples, rates, random):
    for _, values in samples.values():
        values[random.integers(0, len(rates), 10)] = random.choice([0, -9999, 1e4, np.nan], 10)


def _gaps(samples, rates, random):
    for start in random.integers(0, len(rates), 12):
        stop = start + random.integers(3, 30)
        for _, values in samples.values():
            values[start:stop] = np.nan


def _deadbands(samples, rates, random):
    samples[GAUGE] = compressed(*samples[GAUGE], 0.3)
    samples["measured"] = compressed(*samples["measured"], 0.03 * RATE)


def _rounding(samples, rates, random):
    samples[GAUGE][1][:] = np.round(2 * samples[GAUGE][1]) / 2


def _jumps(samples, rates, random):
    for start in random.integers(0, len(rates), 4):
        samples[GAUGE][1][start:] += 4 * random.standard_normal()


def _slow_meter(samples, rates, random):
    samples["measured"][1][:] *= lag(rates, 1.0) / rates


def _neighbours(together, wellhead):
    """Five, whose manifold's pressure rises by 4 bar if the gas of all six doubles."""

    def trouble(samples, rates, random):
        times = samples[GAUGE][0]
        others = np.array([rates if together else _USUAL.lift_gas(random) for _ in range(5)])
        rise = 4 * (others.sum(axis=0) - 5 * RATE) / (6 * RATE)
        samples[GAUGE][1][:] += lag(rise, 2)
        if wellhead:
            rise += 4 * (rates - RATE) / (6 * RATE)
            samples["wellhead_pressure"] = (
                times,
                20 + lag(rise, 1) + 0.1 * random.standard_normal(len(times)),
            )
        meters = others * (1 + 0.01 * random.standard_normal(others.shape))
        return {f"N{place}": {"measured": (times, meter)} for place, meter in enumerate(meters)}

    return trouble


# Each spoils a well's hourly samples, and may return its neighbours'.
TROUBLES = {
    "spikes": _spikes,
    "gaps": _gaps,
    "deadbands": _deadbands,
    "rounded to 0.5 bar": _rounding,
    "unexplained jumps": _jumps,
    "meter lags an hour": _slow_meter,
    "neighbours step": _neighbours(together=False, wellhead=False),
    "all wells step together": _neighbours(together=True, wellhead=False),
    "the same, with a wellhead pressure": _neighbours(together=True, wellhead=True),
}


@dataclass(frozen=True)
class Trial:
    used_share: float
    median_error: float
    # Root mean squares.
    step_z: float
    slope_z: float


def trial(well, seeds, trouble=None):
    scores, slopes, errors = [], [], []
    for seed in range(seeds):
        random = np.random.default_rng([1, seed])
        rates = well.lift_gas(random)
        samples = well.samples(seed, rates)
        steps = well.steps(samples, **((trouble and trouble(samples, rates, random)) or {}))
        each, slope = well.z_scores(steps)
        scores += list(each)
        slopes.append(slope)
        errors += [step.standard_error for step in steps if step.left_out is None]
    step_z, slope_z = (float(np.sqrt(np.nanmean(np.square(one)))) for one in (scores, slopes))
    return Trial(len(errors) / (2 * well.excursions * seeds), float(np.median(errors)), step_z, slope_z)
