"""A well's tests as arrays, oldest first."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Self

import numpy as np
from numpy.typing import NDArray

from advisor.field.value import Array
from advisor.field.well_tests import WellTest

YEAR_S = 365.25 * 86400
MAX_POINTS = 64
_SAME_RATE = 0.03


@dataclass(frozen=True)
class Series:
    lift_gas: Array
    oil: Array
    age_years: Array
    # Vouched for by an engineer, so never an outlier.
    vouched: NDArray[np.bool_]
    # How many tests each point stands for.
    counts: Array

    @classmethod
    def of(cls, tests: Sequence[WellTest], as_of: datetime) -> Self:
        return cls(
            np.array([test.lift_gas for test in tests]),
            np.array([test.oil for test in tests]),
            np.array([max((as_of - test.time).total_seconds(), 0.0) / YEAR_S for test in tests]),
            np.array([test.overruled == "accept" for test in tests]),
            np.ones(len(tests)),
        )

    def __len__(self) -> int:
        return len(self.oil)

    def condensed(self) -> "Series":
        """At most MAX_POINTS points. Runs of tests at one rate are merged, the older ones more."""
        if len(self) <= MAX_POINTS:
            return self
        for growth in (0.05, 0.1, 0.2, 0.4):
            runs = self._runs(growth)
            if runs[0].start == 0:
                break
        columns = (self.lift_gas, self.oil, self.age_years)
        lift_gas, oil, age = (np.array([np.median(column[run]) for run in runs]) for column in columns)
        vouched = np.array([self.vouched[run].any() for run in runs])
        return Series(lift_gas, oil, age, vouched, np.array([float(run.stop - run.start) for run in runs]))

    def _runs(self, growth: float) -> list[slice]:
        runs: list[slice] = []
        stop = len(self)
        while stop > 0 and len(runs) < MAX_POINTS:
            start, longest, rate = stop - 1, 1 + growth * (len(self) - stop), self.lift_gas[stop - 1]
            while (
                start > 0
                and stop - start + 1 <= longest
                and abs(self.lift_gas[start - 1] - rate) <= _SAME_RATE * rate
                and abs(self.oil[start - 1] - self.oil[stop - 1]) <= 0.3 * self.oil[stop - 1]
            ):
                start -= 1
            runs.append(slice(start, stop))
            stop = start
        return runs[::-1]


def by_well(tests: Iterable[WellTest]) -> dict[str, list[WellTest]]:
    """Each well's tests, oldest first."""
    grouped: dict[str, list[WellTest]] = {}
    for test in sorted(tests, key=lambda test: (test.time, test.lift_gas, test.oil)):
        grouped.setdefault(test.well, []).append(test)
    return grouped


def below_kick_off(tests: Sequence[WellTest]) -> list[bool]:
    """Which tests gave no oil at a rate under any at which the well has flowed."""
    lowest = min((test.lift_gas for test in tests if test.oil > 0), default=0.0)
    return [test.oil <= 0 and test.lift_gas < (1 - _SAME_RATE) * lowest for test in tests]
