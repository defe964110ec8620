"""Which well tests are screened. However many there are, the cost is that of those which can still count."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta, tzinfo

from advisor.field.errors import InputError
from advisor.field.well_tests import WellTest
from advisor.plant.files.reading import FileTests, as_test, by_well
from advisor.settings.root import Settings
from advisor.store.store import Store

# Over two a day for two years. A fit merges far fewer than this into its points.
MOST_TESTS_PER_WELL = 2000
# A what-if shows this many of a well's tests that are too old, as rejected.
_TOO_OLD_SHOWN = 20
# Clocks and time zones can be wrong by this much.
_CLOCK_SLACK = timedelta(days=1)


@dataclass(frozen=True)
class DatedTests:
    """The tests of a what-if. Their age is judged from the newest, so that last year's file still works."""

    tests: Sequence[WellTest]
    newest: datetime
    # How many older ones were not screened.
    left_out: int = 0

    def warnings(self, zone: tzinfo) -> list[str]:
        day = f"{self.newest.astimezone(zone):%Y-%m-%d}"
        dated = f"This what-if is dated {day}, by the newest test: it describes the wells as they were then."
        return [dated] + [f"{self.left_out:,} earlier tests are too old to count."] * bool(self.left_out)


def stored_tests(settings: Settings, store: Store, now: datetime, well: str | None = None) -> list[WellTest]:
    return store.well_tests.read(_oldest_usable(settings, now), well=well)


def dated_from_store(settings: Settings, store: Store, now: datetime) -> DatedTests:
    with store.reading():
        times = [test.time for well in settings.wells for test in store.well_tests.page(well=well.name)]
        newest = _newest(times, now)
        if newest is None:
            raise InputError("the database holds no test of these wells: import some, or give --tests FILE")
        return DatedTests(stored_tests(settings, store, newest), newest)


def dated_from_file(settings: Settings, found: FileTests, now: datetime) -> DatedTests:
    names = {well.name for well in settings.wells}
    times = [record.time for record in found.records if record.well in names]
    newest = _newest(times, now)
    if newest is None:
        raise InputError(" ".join(["the file holds no test of the wells in the settings.", *found.notes[:3]]))
    oldest, tests = _oldest_usable(settings, newest), list[WellTest]()
    for own in by_well(found.records).values():
        too_old = sum(record.time < oldest for record in own)
        tests += map(as_test, own[max(too_old - _TOO_OLD_SHOWN, len(own) - MOST_TESTS_PER_WELL, 0) :])
    tests.sort(key=lambda test: (test.time, test.well))
    return DatedTests(tests, newest, len(found.records) - len(tests))


def _newest(times: Sequence[datetime], now: datetime) -> datetime | None:
    """A year mistyped into the future must not age the rest."""
    return max([time for time in times if time <= now + _CLOCK_SLACK] or times, default=None)


def _oldest_usable(settings: Settings, now: datetime) -> datetime:
    return now - min(settings.calibration.max_test_age, now - datetime(1900, 1, 1, tzinfo=now.tzinfo))
