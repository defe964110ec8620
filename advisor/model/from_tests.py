"""Well tests as measurements: each shows log oil at its rate and age."""

from collections.abc import Sequence
from datetime import datetime
from typing import Any

import numpy as np

from advisor.field.value import Array
from advisor.field.well_tests import WellTest
from advisor.model.evidence import SAME_RATE, years_before
from advisor.model.measurements import Measurements

MOST_ROWS = 64
# A separator's error does not shrink with the flow below this share of the well's full one.
_NOISE_FLOOR = 0.15
# The size in log oil, and the odds a test, of a bad test and of a slipped decimal.
_OUTLIERS = ((0.4, 0.06), (2.0, 0.015))
# The size of a lasting change, and how many of that size a well has in a year: breakthroughs and workovers.
_CHANGES = ((0.3, 0.4), (2.0, 0.04))


def runs_of(tests: Sequence[WellTest]) -> list[slice]:
    """The tests of each row. In a long history, runs at one rate are merged, and the older ones more."""
    for growth in (0.0, 0.05, 0.1, 0.2, 0.4):
        runs: list[slice] = []
        stop = len(tests)
        while stop > 0 and len(runs) < MOST_ROWS:
            start, longest, last = stop - 1, 1 + growth * (len(tests) - stop), tests[stop - 1]
            while start > 0 and stop - start + 1 <= longest and _alike(tests[start - 1], last):
                start -= 1
            runs.append(slice(start, stop))
            stop = start
        if stop == 0:
            break
    return runs[::-1]


def _alike(test: WellTest, other: WellTest) -> bool:
    near = abs(test.lift_gas - other.lift_gas) <= SAME_RATE * other.lift_gas
    return near and abs(test.oil - other.oil) <= _OUTLIERS[0][0] * other.oil


def from_tests(tests: Sequence[WellTest], as_of: datetime, conditions: Array | float = 1.0) -> Measurements:
    """Tests with oil, oldest first. `conditions` is each one's oil over that under today's routing."""
    figures = np.array([(test.lift_gas, years_before(as_of, test.time), test.oil) for test in tests]).reshape(
        -1, 3
    )
    figures[:, 2] /= conditions
    runs = runs_of(tests)
    if len(runs) < len(tests):
        figures = np.array([np.median(figures[run], axis=0) for run in runs])
    (rates, ages, oil), count = figures.T, len(runs)
    full_flow = np.sort(oil)[(count - 1) * 4 // 5] if count else 0.0
    # Tests of one run share most of their error.
    merged = np.array([run.stop - run.start for run in runs]) ** 0.25

    vouched = np.array([any(test.overruled == "accept" for test in tests[run]) for run in runs], dtype=bool)
    doubted = np.flatnonzero(~vouched)
    # A change takes two tests on each side, unless an engineer vouches for the one.
    firsts = np.arange(2 - vouched[:1].sum(), count - 1 + vouched[-1:].sum())
    gaps, before = np.clip(ages[firsts - 1] - ages[firsts], 0.005, 0.1), np.arange(count)[:, None] < firsts
    events: list[tuple[Any, ...]] = [
        (size * np.eye(count)[:, doubted], np.full(len(doubted), odds), doubted) for size, odds in _OUTLIERS
    ]
    events += [(size * before, yearly * gaps, -1 - firsts) for size, yearly in _CHANGES]
    effects, odds, rows = (np.hstack(part) for part in zip(*events, strict=True))
    noise_scale = np.hypot(1.0, np.minimum(_NOISE_FLOOR * full_flow / oil, 10.0)) / merged
    return Measurements(
        rates,
        ages,
        np.eye(count),
        np.log(oil),
        noise_scale,
        np.zeros((count, count)),
        effects,
        np.log(odds),
        rows,
    )
