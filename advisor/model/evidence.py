"""What has been measured in the field, and each well's part of it."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property
from statistics import median

import numpy as np

from advisor.field.gauge_steps import GaugeStep
from advisor.field.value import Array
from advisor.field.well_tests import WellTest
from advisor.model.ratios import per_oil, recent_ratio
from advisor.model.rounding import rounded
from advisor.settings.root import Settings, WellSettings

YEAR_S = 365.25 * 86400
# Rates within this share of each other count as one.
SAME_RATE = 0.03
# A max_rate more than this many times any rate seen is only a placeholder.
_PLACEHOLDER = 30


@dataclass(frozen=True)
class Evidence:
    now: datetime
    # Each with screening's verdict.
    tests: Sequence[WellTest] = ()
    steps: Sequence[GaugeStep] = ()
    # Well to manifold, where that is not the configured one: now, and until each earlier time, oldest first.
    routing: Mapping[str, str] = field(default_factory=dict)
    past_routings: Sequence[tuple[datetime, Mapping[str, str]]] = ()

    def routing_at(self, time: datetime) -> Mapping[str, str]:
        return next((routing for until, routing in self.past_routings if time < until), self.routing)


@dataclass(frozen=True)
class WellEvidence:
    """What is believed of one well, oldest first."""

    settings: Settings
    well: WellSettings
    tests: Sequence[WellTest]
    steps: Sequence[GaugeStep] = ()
    # Its newest test, if that was rejected only for its flows.
    doubtful: WellTest | None = None

    @cached_property
    def is_dead(self) -> bool:
        """Its newest test gave no oil, at a rate at which it used to."""
        judged = [test for test, dry in zip(self.tests, below_kick_off(self.tests), strict=True) if not dry]
        return bool(self.flowing) and judged[-1].oil <= 0

    @cached_property
    def flowing(self) -> list[WellTest]:
        return [test for test in self.tests if test.oil > 0]

    @cached_property
    def dry_rates(self) -> list[float]:
        return [
            test.lift_gas for test, dry in zip(self.tests, below_kick_off(self.tests), strict=True) if dry
        ]

    @cached_property
    def rates_seen(self) -> list[float]:
        """Those at which the well is known to flow."""
        stepped = (rate for step in self.steps for rate in (step.lift_gas_before, step.lift_gas_after))
        return [*(test.lift_gas for test in self.flowing), *stepped]

    @property
    def times(self) -> list[datetime]:
        return [test.time for test in self.tests] + [step.time for step in self.steps]

    @cached_property
    def top_rate(self) -> float:
        """The highest rate worth modelling."""
        seen, most = max(self.rates_seen + self.dry_rates, default=0.0), self.well.max_rate
        return rounded(max(min(most, _PLACEHOLDER * seen or most), seen, 1e-6))

    @cached_property
    def recent(self) -> list[WellTest]:
        """The tests that show today's level. It takes two to show a change, or an engineer's word."""
        return self.flowing[-1:] if self.flowing and self.flowing[-1].overruled else self.flowing[-3:]

    @cached_property
    def usual_rate(self) -> float:
        return median([test.lift_gas for test in self.flowing[-9:]] or self.rates_seen)

    @cached_property
    def per_oil(self) -> tuple[float, float]:
        """Gas and water for a unit of oil: as tested, or else as configured."""
        given = per_oil(self.settings.field.units, self.well.gor, self.well.water_cut_pct)
        gas, water = (recent_ratio(self.flowing, stream) for stream in ("gas", "water"))
        return gas[0] if gas else given[0], water[0] if water else given[1]


def usual_rates(settings: Settings, wells: Sequence[WellEvidence]) -> Array:
    """Where the wells have been running. One with no evidence is taken to get an equal share of the gas."""
    supply = settings.limits.lift_gas
    share = supply / len(wells) if isinstance(supply, float | int) else np.inf
    return np.array(
        [
            k.usual_rate if k.rates_seen else max(min(share, k.well.max_rate / 2), k.well.min_rate)
            for k in wells
        ]
    )


def by_well(tests: Iterable[WellTest]) -> dict[str, list[WellTest]]:
    """Each well's tests, oldest first."""
    grouped: dict[str, list[WellTest]] = {}
    for test in sorted(tests, key=lambda test: (test.time, test.lift_gas, test.oil)):
        grouped.setdefault(test.well, []).append(test)
    return grouped


def below_kick_off(tests: Sequence[WellTest]) -> list[bool]:
    """Which tests gave no oil at a rate under any at which the well has flowed."""
    lowest = min((test.lift_gas for test in tests if test.oil > 0), default=0.0)
    return [test.oil <= 0 and test.lift_gas < (1 - SAME_RATE) * lowest for test in tests]


def years_before(as_of: datetime, time: datetime) -> float:
    return max((as_of - time).total_seconds(), 0.0) / YEAR_S
