"""What stands between the true plant and its tags: wander, gauges' errors and outages."""

import math
from collections.abc import Sequence
from datetime import datetime, timedelta

import numpy as np

from advisor.field.value import Array

HOUR = timedelta(hours=1)
# The supply forgets where it was with this time constant.
_WANDER_LAG = timedelta(minutes=5)
# A well settles in about two hours: three of these.
_WELL_LAG = timedelta(minutes=40)
_GAUGE_NOISE_BAR, _GAUGE_WALK_BAR_PER_ROOT_HOUR = 0.1, 0.02
_GAUGE_OFFSET_BAR = (2.0, 15.0)
_LARGEST_DECLINE_BAR_PER_DAY = 2.0 / 60
_OUTAGE_MINUTES = (2.0, 10.0)
# A visitor's first advice is for every well.
_NO_OUTAGE_AT_FIRST = timedelta(minutes=10)


def lagged(value: Array, target: Array, elapsed: timedelta, lag: timedelta) -> Array:
    """A first-order lag."""
    return target + (value - target) * math.exp(-elapsed / lag)


class SupplyWander:
    """An Ornstein-Uhlenbeck process: the share by which the supply is off its nominal figure."""

    def __init__(self, deviation: float, random: np.random.Generator) -> None:
        self._deviation, self._random = deviation, random
        self.share = 0.0

    def advance(self, elapsed: timedelta) -> None:
        kept = math.exp(-elapsed / _WANDER_LAG)
        shock = self._deviation * math.sqrt(1 - kept**2) * self._random.standard_normal()
        self.share = kept * self.share + shock


class DownholeGauges:
    """One for each well, with an offset, a slow decline, a random walk and noise."""

    def __init__(self, pressures: Array, per_bar: float, random: np.random.Generator) -> None:
        self._pressures, self._per_bar, self._random = pressures, per_bar, random
        # A gauge sits above the inflow, so it reads low.
        self._error_bar = -random.uniform(*_GAUGE_OFFSET_BAR, pressures.size)
        self._decline_bar_per_hour = random.uniform(0, _LARGEST_DECLINE_BAR_PER_DAY / 24, pressures.size)

    def read(self, settled: Array, elapsed: timedelta) -> Array:
        """The wells have been heading for the `settled` pressures since the last reading."""
        hours, (walk, noise) = elapsed / HOUR, self._random.standard_normal((2, settled.size))
        self._pressures = lagged(self._pressures, settled, elapsed, _WELL_LAG)
        self._error_bar += _GAUGE_WALK_BAR_PER_ROOT_HOUR * math.sqrt(hours) * walk
        self._error_bar -= self._decline_bar_per_hour * hours
        readings: Array = self._pressures + self._per_bar * (self._error_bar + _GAUGE_NOISE_BAR * noise)
        return readings


class Outages:
    """Tags that go bad for a few minutes, at random."""

    def __init__(
        self, tags: Sequence[str], every: timedelta | None, now: datetime, random: np.random.Generator
    ) -> None:
        self._tags, self._random = tags, random
        self._mean_gap = every and every / len(tags)
        self._next = now + _NO_OUTAGE_AT_FIRST + self._gap()
        self._until: dict[str, datetime] = {}

    def begin(self, tag: str, until: datetime) -> None:
        self._until[tag] = until

    def bad_tags(self, now: datetime) -> frozenset[str]:
        while self._mean_gap and self._next <= now:
            lasts = timedelta(minutes=self._random.uniform(*_OUTAGE_MINUTES))
            self.begin(self._tags[int(self._random.integers(len(self._tags)))], self._next + lasts)
            self._next += self._gap()
        self._until = {tag: until for tag, until in self._until.items() if until > now}
        return frozenset(self._until)

    def _gap(self) -> timedelta:
        return (self._mean_gap or timedelta()) * self._random.exponential()
