"""What happened in the plant before the demo was started, as its historian kept it."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime, timedelta
from itertools import groupby, pairwise

import numpy as np

from advisor.demo.instruments import HOUR
from advisor.demo.tags import TagValue
from advisor.demo.true_field import TrueField
from advisor.field.value import Array, Instant, Value
from advisor.field.well_tests import WellTest

GAUGE_HISTORY = timedelta(days=60)
_EXCURSIONS = 4
_EXCURSION_SHARE = (0.10, 0.25)
_EXCURSION_HOURS = (12, 48)
# No excursion comes this near to a test of its well, or to the first day.
_CLEAR_OF_TESTS = timedelta(hours=12)


class SetpointChange(Value):
    time: Instant
    well: str
    old: float
    new: float


def past_excursions(truth: TrueField, rates: Array, tests: Sequence[WellTest]) -> list[SetpointChange]:
    """Each well's lift gas was raised or lowered for a day or so, once a fortnight, and put back."""
    random, slot = truth.random("excursions"), GAUGE_HISTORY / _EXCURSIONS
    changes = []
    for well, rate in zip(truth.settings.wells, rates.tolist(), strict=True):
        tested = [test.time for test in tests if test.well == well.name]
        for ago in range(_EXCURSIONS):
            while True:
                lasts = HOUR * int(random.integers(*_EXCURSION_HOURS))
                room = slot - lasts - 2 * _CLEAR_OF_TESTS
                end = truth.born - ago * slot - _CLEAR_OF_TESTS - HOUR * int(random.uniform(0, room / HOUR))
                if not any(end - lasts - _CLEAR_OF_TESTS < time < end + _CLEAR_OF_TESTS for time in tested):
                    break
            step = random.choice((-1, 1)) * random.uniform(*_EXCURSION_SHARE) * rate
            other = round(rate + (step if well.min_rate <= rate + step <= well.max_rate else -step))
            changes += [
                SetpointChange(time=end - lasts, well=well.name, old=rate, new=other),
                SetpointChange(time=end, well=well.name, old=other, new=rate),
            ]
    return sorted(changes, key=lambda change: change.time)


def setpoints_before(
    times: Sequence[datetime], wells: Sequence[str], present: Array, changes: Sequence[SetpointChange]
) -> Array:
    """One row for each time, found by undoing the changes since."""
    rates = np.tile(present, (len(times), 1))
    seconds = np.array([time.timestamp() for time in times])
    for change in reversed(changes):
        rates[seconds < change.time.timestamp(), wells.index(change.well)] = change.old
    return rates


def with_repeats(samples: Iterable[TagValue], every: timedelta | None, now: datetime) -> Iterator[TagValue]:
    """Each tag's samples in order, and each again whenever it has stood unchanged for so long."""
    for _, own in groupby(sorted(samples), key=lambda sample: sample.tag):
        rows = list(own)
        for sample, later in pairwise([*rows, rows[-1]._replace(time=now)]):
            yield sample
            while every and sample.time + every < later.time:
                sample = sample._replace(time=sample.time + every)
                yield sample
