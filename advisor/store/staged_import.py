"""A large import of well tests that is all or nothing, yet never keeps another writer waiting for long.

The tests are first set aside in small packs, which no reader sees. One short transaction then commits the
import. Last, the packs are moved into place one by one; if that is cut short, another process finishes it.
"""

import secrets
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime

import sqlalchemy as sa

from advisor.field.value import Instant, Value
from advisor.field.well_tests import WellTest
from advisor.store.database import Database
from advisor.store.tables import state
from advisor.store.well_tests import WellTests

# Moving this many takes about as long as an operator's own write.
_TESTS_IN_A_PACK = 100
# SQLite has no queue for writers: one that waits looks again now and then, and must mostly find it free.
_PAUSE_PER_WRITE = 1.5
# An import that is running moves a pack far more often than this, and commits far sooner.
_STALLED_S, _ABANDONED_S = 60, 86400
# Keys of the table of state: an import's packs, and the mark that it is committed.
_PACKS, _COMMITTED = "importpack", "importdone"


class _Pack(Value):
    now: Instant
    tests: Sequence[WellTest] = ()
    # Stored tests whose verdict has changed.
    verdicts: Sequence[WellTest] = ()


class StagedImport:
    def __init__(self, database: Database, well_tests: WellTests, now: datetime) -> None:
        self._database, self._well_tests, self._now = database, well_tests, now
        self._name = f"{int(time.time()):012}{secrets.token_hex(6)}"
        self._packs = 0

    def add(self, tests: Sequence[WellTest], verdicts: Sequence[WellTest]) -> None:
        for start in range(0, max(len(tests), len(verdicts)), _TESTS_IN_A_PACK):
            part = slice(start, start + _TESTS_IN_A_PACK)
            document = _Pack(now=self._now, tests=tests[part], verdicts=verdicts[part]).model_dump_json()
            with _brief_write(self._database):
                self._database.put(state, key=f"{_PACKS}{self._name}{self._packs:08}", document=document)
            self._packs += 1

    def commit(self, also: Callable[[], object]) -> None:
        """`also` shares the transaction. So does the first pack, which is all of a small import."""
        with self._database.write():
            self._database.put(state, key=f"{_COMMITTED}{self._name}", document=str(time.time()))
            also()
            _move_pack(self._database, self._well_tests, self._name)

    def finish(self) -> None:
        _finish(self._database, self._well_tests, self._name)

    def discard(self) -> None:
        """Before the commit."""
        _discard(self._database, self._name)


def finish_imports(database: Database, well_tests: WellTests, *, stalled_only: bool = False) -> None:
    """Completes those that were cut short after their commit, and clears away those cut short before it."""
    for mark in database.rows(state.select().where(_under(_COMMITTED)).order_by(state.c.key)):
        if not stalled_only or abs(time.time() - float(mark["document"])) > _STALLED_S:
            _finish(database, well_tests, mark["key"].removeprefix(_COMMITTED))
    oldest = database.scalar(sa.select(sa.func.min(state.c.key)).where(_under(_PACKS)))
    if oldest and time.time() - int((name := oldest.removeprefix(_PACKS)[:24])[:12]) > _ABANDONED_S:
        _discard(database, name)


def _finish(database: Database, well_tests: WellTests, name: str) -> None:
    while database.scalar(sa.select(state.c.key).where(state.c.key == f"{_COMMITTED}{name}")):
        with _brief_write(database):
            _move_pack(database, well_tests, name)


def _move_pack(database: Database, well_tests: WellTests, name: str) -> None:
    own, mark = _under(f"{_PACKS}{name}"), state.c.key == f"{_COMMITTED}{name}"
    if row := database.row(state.select().where(own).order_by(state.c.key).limit(1)):
        pack = _Pack.model_validate_json(row["document"])
        well_tests.upsert(pack.tests, pack.now)
        well_tests.record_verdicts(pack.verdicts)
        database.change(state.delete().where(state.c.key == row["key"]))
    if database.scalar(sa.select(state.c.key).where(own).limit(1)):
        database.change(state.update().where(mark).values(document=str(time.time())))
    else:
        database.change(state.delete().where(mark))


def _discard(database: Database, name: str) -> None:
    is_committed = sa.exists().where(state.alias().c.key == f"{_COMMITTED}{name}")
    database.change(state.delete().where(_under(f"{_PACKS}{name}"), ~is_committed))


def _under(prefix: str) -> sa.ColumnElement[bool]:
    """Keys hold only small letters and digits, so that every collation orders them alike."""
    return state.c.key.between(prefix, f"{prefix}z")


@contextmanager
def _brief_write(database: Database) -> Iterator[None]:
    with database.write():
        began = time.monotonic()
        yield
    time.sleep(min(_PAUSE_PER_WRITE * (time.monotonic() - began), 0.1))
