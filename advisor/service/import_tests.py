"""Imports a file of well tests, for the command and for the console's upload."""

from dataclasses import dataclass
from datetime import datetime

from advisor.calibrate.screening import screen_tests
from advisor.field.well_tests import WellTest
from advisor.plant.files.reading import FileTests, as_test, read_tests
from advisor.settings.root import Settings
from advisor.settings.tables.options import ImportOptions
from advisor.settings.tables.record import ColumnUse
from advisor.store.audit import COMMAND_LINE
from advisor.store.store import Store
from advisor.store.well_tests import Changes


@dataclass(frozen=True)
class ImportReport:
    # The file's tests with their verdicts, and then its repeated rows.
    tests: list[WellTest]
    columns: list[ColumnUse]
    notes: list[str]
    changes: Changes

    def summary(self) -> str:
        rejected = sum(not test.accepted for test in self.tests)
        return (
            f"{len(self.tests):,} read, of which {rejected:,} rejected; {self.changes.added:,} new,"
            f" {self.changes.corrected:,} corrected, {self.changes.unchanged:,} already stored"
        )


def import_tests(
    store: Store | None,
    settings: Settings,
    content: bytes,
    file_name: str,
    options: ImportOptions,
    now: datetime,
    *,
    dry_run: bool,
    user: str = COMMAND_LINE,
) -> ImportReport:
    """All or nothing; raises InputError. A dry run is the preview, and needs no store."""
    found = read_tests(content, file_name, settings, options)
    tests = [as_test(record) for record in found.records]
    if store is None:
        return _report(found, screen_tests(settings, tests, now), Changes(added=len(tests)))
    # Screening is slow, so it is done before the write that other processes would wait for.
    screened = screen_tests(settings, _with_stored(store, tests), now)
    own = screened[: len(tests)]
    if dry_run:
        return _report(found, own, store.well_tests.upsert(own, now, dry_run=True))
    with store.transaction():
        report = _report(found, own, store.well_tests.upsert(own, now))
        store.well_tests.record_verdicts(screened)
        if report.changes.added or report.changes.corrected:
            store.audit.append(now, user, "import_tests", f"{file_name[:200]}: {report.summary()}")
    return report


def _with_stored(store: Store, tests: list[WellTest]) -> list[WellTest]:
    """The tests, and then their wells' other tests, against which outliers are judged."""
    wells = {test.well for test in tests}
    stored = {(test.well, test.time): test for test in store.well_tests.read() if test.well in wells}
    own = []
    for test in tests:
        earlier = stored.pop((test.well, test.time), None)
        # An engineer's verdict stands while the figures do.
        own.append(earlier if earlier and earlier.overruled and _figures(earlier) == _figures(test) else test)
    return own + list(stored.values())


def _figures(test: WellTest) -> dict[str, object]:
    return test.model_dump(exclude={"accepted", "reason", "overruled", "source"})


def _report(found: FileTests, screened: list[WellTest], changes: Changes) -> ImportReport:
    return ImportReport(
        screened + [as_test(record, False, reason) for record, reason in found.repeats],
        found.columns,
        found.notes,
        changes,
    )
