"""Seeded, made-up records of a field whose wells follow MARLIM3's physics, which the product does not share.

Each well has six monthly tests at nearly one rate, and 60 days of hourly rows from its gas meter and its
downhole gauge. The engineer's figures for it are wrong.
"""

import csv
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from functools import cache, cached_property
from pathlib import Path

import numpy as np
from scipy.interpolate import PchipInterpolator
from scipy.signal import lfilter

from advisor.field.snapshot import Snapshot, WellState
from advisor.field.units import BAR_PER_PSI
from advisor.field.well_tests import WellTest
from advisor.gauges.record import DAY, WellRecord, row_of
from advisor.gauges.steps import StepFinder
from advisor.settings.load import parse_settings
from tests.support.gauge_records import SWINGS

NOW = datetime(2026, 3, 1, 6, tzinfo=UTC)
PRICES = {"oil": 440, "water": 8, "lift_gas": 0.03}
MIN_RATE, MAX_RATE, GAS_PER_WELL = 5000.0, 200_000.0, 40_000.0
DAYS = 60
BAD_GAUGES = ("stuck", "wrong_unit", "wrong_well", "third_missing")
# One made-up shape for every well: oil as a share of that at 40,000 Sm3/d.
TYPICAL_SHAPE = {0: 0.0, 5e3: 0.45, 1e4: 0.65, 2e4: 0.85, 4e4: 1.0, 7e4: 1.06, 1.2e5: 1.07, 2e5: 1.02}


@dataclass(frozen=True)
class TrueWell:
    name: str
    # The well's row of marlim3_wells.csv.
    figures: dict
    # Lift gas to oil, water and downhole pressure.
    curves: PchipInterpolator

    def _at(self, lift_gas, column):
        return self.curves(np.clip(lift_gas, self.curves.x[0], self.curves.x[-1]))[..., column]

    def oil(self, lift_gas):
        return self._at(lift_gas, 0)

    def water(self, lift_gas):
        return self._at(lift_gas, 1)

    def downhole_pressure(self, lift_gas):
        return self._at(lift_gas, 2)

    def value(self, lift_gas):
        costs = PRICES["water"] * self.water(lift_gas) + PRICES["lift_gas"] * lift_gas
        return PRICES["oil"] * self.oil(lift_gas) - costs


@cache
def true_wells(folder):
    with (Path(folder) / "marlim3_curves.csv").open() as file:
        points = list(csv.reader(file))[1:]
    wells = []
    with (Path(folder) / "marlim3_wells.csv").open() as file:
        for row in csv.DictReader(file):
            name = row.pop("well")
            table = np.array([point[1:] for point in points if point[0] == name], float)
            figures = {key: float(text) for key, text in row.items()}
            wells.append(TrueWell(name, figures, PchipInterpolator(table[:, 0], table[:, 1:])))
    return tuple(wells)


@cache
def best_rates(folder):
    """By dynamic programming in steps of 250 Sm3/d, since a well that dies at low rates is not concave."""
    wells, grid = true_wells(folder), 250.0
    choices = np.arange(int(MIN_RATE / grid), int(MAX_RATE / grid) + 1)
    left = np.arange(int(GAS_PER_WELL * len(wells) / grid) + 1)[:, None] - choices
    best, picks = np.zeros(len(left)), []
    for well in wells:
        totals = np.where(left >= 0, best[np.maximum(left, 0)] + well.value(choices * grid), -np.inf)
        best = totals.max(axis=1)
        picks.append(choices[totals.argmax(axis=1)])
    budget, rates = len(left) - 1, {}
    for well, pick in zip(wells[::-1], picks[::-1], strict=True):
        rates[well.name] = float(pick[budget] * grid)
        budget -= pick[budget]
    return {well.name: rates[well.name] for well in wells}


@dataclass(frozen=True)
class HourlyRows:
    times_s: np.ndarray
    true_lift_gas: np.ndarray
    meter: np.ndarray
    # None for a well without a gauge.
    gauge: np.ndarray | None


@dataclass(frozen=True)
class MarlimRecords:
    """Metric throughout. The same seed gives the same wells, tests and rows, whatever else is chosen."""

    folder: Path
    seed: int
    # One of BAD_GAUGES. "wrong_well" swaps the gauges of two wells.
    bad_gauge: str | None = None
    now: datetime = NOW

    def _random(self, purpose):
        return np.random.default_rng([self.seed, purpose])

    @property
    def wells(self):
        return true_wells(self.folder)

    @property
    def gas_limit(self):
        return GAS_PER_WELL * len(self.wells)

    @cached_property
    def present(self):
        random = self._random(0)
        while True:
            shares = random.uniform(0.7, 1.3, len(self.wells))
            shares /= shares.mean()
            if np.all(np.abs(shares - 1) <= 0.3):
                rates = np.floor(GAS_PER_WELL * shares)
                return {well.name: float(rate) for well, rate in zip(self.wells, rates, strict=True)}

    @property
    def best(self):
        return best_rates(self.folder)

    def value(self, rates):
        return float(sum(well.value(rates[well.name]) for well in self.wells))

    def gain(self, rates):
        return self.value(rates) - self.value(self.present)

    def share_of_possible_gain(self, rates):
        return self.gain(rates) / self.gain(self.best)

    @cached_property
    def tests(self):
        random, tests = self._random(1), []
        for well in self.wells:
            newest = random.uniform(1, 30)
            for month in range(6):
                rate = self.present[well.name] * (1 + 0.025 * random.standard_normal())
                oil, water, gas = 1 + 0.08 * random.standard_normal(3)
                tests.append(
                    WellTest(
                        well=well.name,
                        time=(self.now - timedelta(days=newest + 30 * month)).replace(microsecond=0),
                        lift_gas=rate,
                        oil=float(well.oil(rate) * oil),
                        water=float(well.water(rate) * water),
                        gas=float(well.oil(rate) * well.figures["gor"] * gas),
                    )
                )
        return sorted(tests, key=lambda test: test.time)

    @cached_property
    def bad_wells(self):
        """The wells whose gauge is wrong or missing."""
        count = {None: 0, "stuck": 1, "wrong_unit": 1, "wrong_well": 2, "third_missing": len(self.wells) // 3}
        order = self._random(2).permutation(len(self.wells))
        return [self.wells[place].name for place in order[: count[self.bad_gauge]]]

    @cached_property
    def rows(self):
        random = self._random(3)
        rows = {well.name: self._hourly_rows(well, random) for well in self.wells}
        gauges = {name: rows[name].gauge for name in self.bad_wells}
        for name, other in zip(self.bad_wells, self.bad_wells[::-1], strict=True):
            wrong = {
                "stuck": np.full_like(gauges[name], gauges[name][0]),
                "wrong_unit": gauges[name] / BAR_PER_PSI,
                "wrong_well": gauges[other],
                "third_missing": None,
            }
            rows[name] = replace(rows[name], gauge=wrong[self.bad_gauge])
        return rows

    def _hourly_rows(self, well, random):
        hours = 24 * DAYS
        lift_gas = np.full(hours, self.present[well.name])
        # One excursion in each quarter of the record, held for one to four days.
        for quarter in range(4):
            start = quarter * hours // 4 + random.integers(24, hours // 4 - 120)
            size = random.choice([-1, 1]) * random.uniform(0.10, 0.25)
            lift_gas[start : start + random.integers(24, 97)] *= 1 + size
        settled, kept = well.downhole_pressure(lift_gas), np.exp(-1 / 2)
        pressure = settled[0] + lfilter([1 - kept], [1, -kept], settled - settled[0])
        drift = np.cumsum(0.02 * random.standard_normal(hours)) - np.linspace(0, random.uniform(0, 2), hours)
        return HourlyRows(
            times_s=self.now.timestamp() - 3600.0 * np.arange(hours, 0, -1),
            true_lift_gas=lift_gas,
            meter=lift_gas * (1 + 0.01 * random.standard_normal(hours)),
            gauge=pressure - random.uniform(2, 15) + drift + 0.1 * random.standard_normal(hours),
        )

    @cached_property
    def steps(self):
        """What the product finds in the rows, from the meter alone."""
        return self._finder.all_steps(self.tests)

    @cached_property
    def gauge_warnings(self):
        """Those of a cycle: each names a well whose gauge cannot be right."""
        return tuple(fault.warning for fault in self._finder.faults(self.tests))

    @cached_property
    def _finder(self):
        records = {}
        for name, rows in self.rows.items():
            samples = {"measured": (rows.times_s, rows.meter)}
            if rows.gauge is not None:
                samples["downhole_pressure"] = (rows.times_s, rows.gauge)
            records[name] = WellRecord.from_samples(row_of(self.now) - DAYS * DAY, DAYS * DAY, samples)
        settings = self.settings("curves")
        return StepFinder(settings.wells, records, settings.field.units, SWINGS)

    def document(self, kind, *, error_scale=1.0, typical_curve=True):
        """The settings as TOML would give them. `error_scale` multiplies all the engineer's errors."""
        random, wells, manifolds = self._random(4), [], []
        shallow = random.permutation(len(self.wells)) < round(error_scale * len(self.wells) / 4)
        for well, valve_is_wrong in zip(self.wells, shallow, strict=True):
            true = well.figures
            pressure_error, productivity_error = error_scale * random.standard_normal(2)
            completion = {
                "reservoir_pressure": float(true["reservoir_pressure_bara"] + 4 * pressure_error),
                "productivity_index": float(
                    true["productivity_index_sm3_d_bar"] * np.exp(0.15 * productivity_error)
                ),
            }
            entry = {"name": well.name, "min_rate": MIN_RATE, "max_rate": MAX_RATE, "completion": completion}
            entry |= {"gor": true["gor"], "water_cut_pct": true["water_cut_pct"]}
            if kind == "network":
                # The truth has a fixed wellhead pressure, so each well has a separator of its own.
                entry["manifold"] = f"S-{well.name}"
                manifolds.append(
                    {"name": entry["manifold"], "separator_pressure": true["wellhead_pressure_bara"]}
                )
                completion |= {
                    "reservoir_temperature": true["reservoir_temperature_c"],
                    "wellhead_temperature": true["wellhead_temperature_c"],
                    "depth": true["depth_m"],
                    "valve_depth": true["valve_depth_m"] * (0.6 if valve_is_wrong else 1.0),
                    "tubing_diameter": true["tubing_diameter_mm"],
                    "oil_api": true["oil_api"],
                    "gas_gravity": true["gas_gravity"],
                }
            elif typical_curve:
                level = float(np.mean([test.oil for test in self.tests if test.well == well.name]))
                oil = [level * share for share in TYPICAL_SHAPE.values()]
                entry["curve"] = {"lift_gas": list(TYPICAL_SHAPE), "oil": oil}
            wells.append(entry)
        return {
            "field": {"units": "metric"},
            "prices": dict(PRICES),
            "limits": {"lift_gas": self.gas_limit},
            "simulator": {"kind": kind} | ({"manifolds": manifolds} if manifolds else {}),
            "wells": wells,
        }

    def settings(self, kind, *, error_scale=1.0, typical_curve=True, folder=None, **sections):
        """`kind` is "curves" or "network". Without `typical_curve`, a `curves` well has no curve at all."""
        document = self.document(kind, error_scale=error_scale, typical_curve=typical_curve)
        return parse_settings(document | sections, folder or Path.cwd())

    def snapshot(self, settings, rates=None):
        rates = rates or self.present
        return Snapshot(
            time=self.now,
            wells=[WellState(name=name, lift_gas=rate, setpoint=rate) for name, rate in rates.items()],
            limits=[limit.at(limit.source) for limit in settings.configured_limits()],
        )
