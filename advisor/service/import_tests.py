"""Imports a file of well tests, for the command and for the console's upload."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import datetime
from heapq import nsmallest

from advisor.field.errors import AdvisorError, InputError, Refusal
from advisor.field.well_tests import WellTest
from advisor.model.screening.screen import screen_tests
from advisor.plant.files.reading import FileTests, as_test, by_well, read_tests
from advisor.service.usable_tests import most_tests_per_well, stored_tests_of
from advisor.settings.root import Settings
from advisor.settings.tables.options import ImportOptions
from advisor.settings.tables.record import ColumnUse, Record
from advisor.store.audit import COMMAND_LINE
from advisor.store.database import DatabaseFailure
from advisor.store.staged_import import StagedImport, finish_imports
from advisor.store.store import Store, open_store
from advisor.store.well_tests import Changes
from connectors.process.child_call import ChildDied, call_in_child
from connectors.tables import workbook

_SAMPLE = 100
# What is left of 1 GB beside the daemon and the process that imports.
_UPLOADED_WORKBOOK_BYTES = 560_000_000
_Verdict = tuple[bool, str | None]


@dataclass(frozen=True)
class ImportReport:
    # The file's tests, and then its repeated rows. A WellTest is made of each only when it is wanted.
    judged: Sequence[tuple[Record, _Verdict]]
    count: int
    rejected: int
    columns: list[ColumnUse]
    notes: list[str]
    changes: Changes

    def tests(self) -> Iterator[WellTest]:
        return (as_test(record, *verdict) for record, verdict in self.judged)

    def sample(self, most: int = _SAMPLE) -> "ImportReport":
        """With only a few of the tests. Those with something to say come first."""
        return replace(self, judged=nsmallest(most, self.judged, key=lambda pair: pair[1][1] is None))

    def summary(self) -> str:
        return (
            f"{self.count:,} read, of which {self.rejected:,} rejected; {self.changes.added:,} new,"
            f" {self.changes.corrected:,} corrected, {self.changes.unchanged:,} already stored"
        )


def import_tests(
    store: Store | None,
    settings: Settings,
    content: bytes,
    file_name: str,
    options: ImportOptions,
    now: datetime,
    dry_run: bool,
    user: str = COMMAND_LINE,
) -> ImportReport:
    """All or nothing; raises InputError. A dry run is the preview, and needs no store."""
    found = read_tests(content, file_name, settings, options)
    if store is None or dry_run:
        return _screen(store, None, settings, found, now)
    finish_imports(store.database, store.well_tests)
    staged = StagedImport(store.database, store.well_tests, now)

    def record() -> None:
        if report.changes.added or report.changes.corrected:
            store.audit.append(now, user, "import_tests", f"{file_name[:200]}: {report.summary()}")

    try:
        report = _screen(store, staged, settings, found, now)
        staged.commit(record)
    except BaseException:
        with suppress(DatabaseFailure):
            staged.discard()
        raise
    try:
        staged.finish()
    except DatabaseFailure as failure:
        raise Refusal(f"{failure}. The import is saved, and a later cycle will complete it") from None
    return report


def import_in_child(
    settings: Settings,
    content: bytes,
    file_name: str,
    options: ImportOptions,
    now: datetime,
    dry_run: bool,
    user: str,
) -> ImportReport:
    """Gives a sample. Inside the daemon, a large file would slow every operator and keep its memory."""
    try:
        answer: ImportReport | AdvisorError = call_in_child(
            f"{__name__}:_as_child", settings, content, file_name, options, now, dry_run, user
        )
    except ChildDied as error:
        cause = str(error).strip().rpartition("\n")[2]
        raise Refusal(f"the import of {file_name} was cut short ({cause}): upload it again") from None
    if isinstance(answer, AdvisorError):
        raise answer
    return answer


def _as_child(
    settings: Settings,
    content: bytes,
    file_name: str,
    options: ImportOptions,
    now: datetime,
    dry_run: bool,
    user: str,
) -> ImportReport | AdvisorError:
    workbook.memory_bytes.set(_UPLOADED_WORKBOOK_BYTES)
    try:
        with open_store(settings, create=False) as store:
            return import_tests(store, settings, content, file_name, options, now, dry_run, user).sample()
    except AdvisorError as error:
        return (InputError if isinstance(error, InputError) else Refusal)(str(error))


@dataclass
class _Batch:
    """Tests that are screened together: some of the file's, and their wells' stored ones."""

    records: list[Record] = field(default_factory=list)
    own: list[WellTest] = field(default_factory=list)
    others: list[WellTest] = field(default_factory=list)
    # Those of `own` that are stored already, as they are stored.
    earlier: dict[tuple[str, datetime], WellTest] = field(default_factory=dict)


def _screen(
    store: Store | None, staged: StagedImport | None, settings: Settings, found: FileTests, now: datetime
) -> ImportReport:
    verdicts: dict[int, _Verdict] = {}
    shared: dict[_Verdict, _Verdict] = {}
    added = corrected = 0
    for batch in _batches(store, settings, found.records, now):
        screened = screen_tests(settings, batch.own + batch.others, now)
        own = screened[: len(batch.own)]
        for record, test in zip(batch.records, own, strict=True):
            verdicts[id(record)] = shared.setdefault(_verdict(test), _verdict(test))
        changes = store.well_tests.upsert(own, now, dry_run=True) if store else Changes(added=len(own))
        added, corrected = added + changes.added, corrected + changes.corrected
        if staged:
            before = batch.earlier | {(test.well, test.time): test for test in batch.others}
            judged_anew = [t for t in screened if _verdict(before.get((t.well, t.time), t)) != _verdict(t)]
            staged.add(own if changes.added or changes.corrected else (), judged_anew)
    judged = [(record, verdicts[id(record)]) for record in found.records]
    judged += [(record, (False, reason)) for record, reason in found.repeats]
    rejected = sum(not accepted for _, (accepted, _) in judged)
    changes = Changes(added, corrected, len(found.records) - added - corrected)
    return ImportReport(judged, len(judged), rejected, found.columns, found.notes, changes)


def _batches(
    store: Store | None, settings: Settings, records: Iterable[Record], now: datetime
) -> Iterator[_Batch]:
    """A well's newest tests are screened together, as a cycle will screen them, and the older ones apart."""
    batch, most = _Batch(), most_tests_per_well(settings)
    for well, own in by_well(records).items():
        stored = {test.time: test for test in stored_tests_of(well, settings, store, now)} if store else {}
        earlier = {record.time: stored.pop(record.time) for record in own if record.time in stored}
        merged: list[Record | WellTest] = [*own, *stored.values()]
        merged.sort(key=lambda one: one.time, reverse=True)
        for place, one in enumerate(merged, start=1):
            if isinstance(one, WellTest):
                batch.others.append(one)
            else:
                test, before = as_test(one), earlier.get(one.time)
                # An engineer's verdict stands while the figures do.
                batch.own.append(
                    before if before and before.overruled and _figures(before) == _figures(test) else test
                )
                batch.records.append(one)
                batch.earlier.update({(well, one.time): before} if before else {})
            is_full = place == len(merged) and len(batch.own) + len(batch.others) >= most
            if place % most == 0 or is_full:
                yield batch
                batch = _Batch()
    yield batch


def _verdict(test: WellTest) -> _Verdict:
    return test.accepted, test.reason


def _figures(test: WellTest) -> dict[str, object]:
    return test.model_dump(exclude={"accepted", "reason", "overruled", "source"})
