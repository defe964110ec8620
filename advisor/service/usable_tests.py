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
_MOST_TESTS_PER_WELL = 2000
# What a cycle has memory for. In a field of many wells, each has its share of these.
_MOST_TESTS = 100_000
# Tests that count for nothing, and are read only to be reported: of unknown wells, or newly too old.
_MOST_UNUSED = 10_000
# A well's tests that are too old are shown as rejected if they are this few, and otherwise only counted.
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
        return [dated] + [f"{self.left_out:,} earlier tests were left out, as too old to count."] * bool(
            self.left_out
        )


def most_tests_per_well(settings: Settings) -> int:
    return min(_MOST_TESTS // len(settings.wells), _MOST_TESTS_PER_WELL)


def stored_tests(settings: Settings, store: Store, now: datetime) -> list[WellTest]:
    """By time, then by well."""
    oldest, known = _oldest_usable(settings, now), {well.name for well in settings.wells}
    with store.reading():
        tested = store.well_tests.wells_tested(oldest)
        unknown = sorted(tested - known)[:_MOST_UNUSED]
        # An engineer has accepted these, or they have aged since they were last screened.
        tests = store.well_tests.accepted_before(oldest, _MOST_UNUSED)
        for well in tested & known:
            tests += store.well_tests.newest(well, most_tests_per_well(settings), oldest)
        for well in unknown:
            tests += store.well_tests.newest(well, _MOST_UNUSED // len(unknown), oldest)
    return sorted(tests, key=lambda test: (test.time, test.well))


def stored_tests_of(well: str, settings: Settings, store: Store, now: datetime) -> list[WellTest]:
    oldest, most = _oldest_usable(settings, now), most_tests_per_well(settings)
    return store.well_tests.newest(well, most, oldest) + store.well_tests.accepted_before(
        oldest, most, well=well
    )


def dated_from_store(settings: Settings, store: Store, now: datetime) -> DatedTests:
    with store.reading():
        most = most_tests_per_well(settings)
        times = [test.time for well in settings.wells for test in store.well_tests.newest(well.name, most)]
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
        first = too_old if too_old > _TOO_OLD_SHOWN else 0
        tests += map(as_test, own[first:][-most_tests_per_well(settings) :])
    tests.sort(key=lambda test: (test.time, test.well))
    return DatedTests(tests, newest, len(found.records) - len(tests))


def _newest(times: Sequence[datetime], now: datetime) -> datetime | None:
    """A year mistyped into the future must not age the rest."""
    return max([time for time in times if time <= now + _CLOCK_SLACK] or times, default=None)


def _oldest_usable(settings: Settings, now: datetime) -> datetime:
    return now - min(settings.calibration.max_test_age, now - datetime(1900, 1, 1, tzinfo=now.tzinfo))
