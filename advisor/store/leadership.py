"""Only one daemon on a database runs cycles and writes setpoints."""

import logging
import sqlite3
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from datetime import timedelta
from pathlib import Path
from typing import Protocol

import sqlalchemy as sa

from advisor.field.errors import Refusal
from advisor.store.database import AdvisoryLock, Database, DatabaseFailure
from advisor.store.state import State

log = logging.getLogger(__name__)

_RELEASE_S = 0.3


class NotLeader(Refusal):
    """Another daemon leads, or may by now."""


class _Lock(Protocol):
    def take(self) -> bool: ...
    def is_held(self) -> bool: ...
    def drop(self) -> None: ...


class _FileLock:
    """SQLite's own lock on a side file: portable, never inherited by a child, and gone with its process."""

    def __init__(self, file: Path) -> None:
        self._file = file
        self._connection: sqlite3.Connection | None = None

    def take(self) -> bool:
        try:
            self._connection = sqlite3.connect(f"{self._file}.lock", timeout=0.2, check_same_thread=False)
            self._connection.execute("PRAGMA journal_mode = OFF")
            self._connection.execute("BEGIN EXCLUSIVE")
        except sqlite3.Error as error:
            self.drop()
            if error.sqlite_errorcode == sqlite3.SQLITE_BUSY:
                raise NotLeader(f"another daemon is already running on {self._file}") from None
            raise DatabaseFailure(f"cannot lock {self._file}.lock: {error}") from None
        return True

    def is_held(self) -> bool:
        return self._connection is not None

    def drop(self) -> None:
        if self._connection is not None:
            self._connection.close()
            self._connection = None


class _SessionLock:
    """A PostgreSQL session's lock. The server ends a session that falls silent, so no clocks are compared."""

    def __init__(self, database: Database, takeover_after: timedelta) -> None:
        self._database = database
        self._silence_s = takeover_after.total_seconds()
        self._connection: sa.Connection | None = None
        self._mutex = threading.RLock()
        self._dropped = threading.Event()

    def take(self) -> bool:
        with self._mutex, self._database.naming_failures():
            connection = self._database.engine.connect().execution_options(isolation_level="AUTOCOMMIT")
            try:
                take = sa.text(AdvisoryLock.LEADER.query("pg_try_advisory_lock"))
                if not (taken := connection.scalar(take)):
                    # The server frees a closed session's lock a moment after the close.
                    time.sleep(_RELEASE_S)
                if taken or connection.scalar(take):
                    # Out of the pool, so that closing it ends the session and its lock.
                    connection.detach()
                    connection.exec_driver_sql(f"SET idle_session_timeout = {self._silence_s * 1000:.0f}")
                    self._connection, self._dropped = connection, threading.Event()
                    threading.Thread(
                        target=self._keep, args=(self._dropped,), name="leader", daemon=True
                    ).start()
            finally:
                if self._connection is None:
                    connection.close()
            return self._connection is not None

    def is_held(self) -> bool:
        with self._mutex:
            if self._connection is not None:
                try:
                    self._connection.exec_driver_sql("SELECT 1")
                except sa.exc.SQLAlchemyError:
                    log.warning("lost the lead: the session on %s has ended", self._database.name)
                    self.drop()
            return self._connection is not None

    def drop(self) -> None:
        with self._mutex:
            self._dropped.set()
            if self._connection is not None:
                self._connection.invalidate()
                self._connection.close()
                self._connection = None

    def _keep(self, dropped: threading.Event) -> None:
        while not dropped.wait(self._silence_s / 5):
            self.is_held()


@contextmanager
def without_daemon(database: Database, *, of_0_1_0: bool = False) -> Iterator[None]:
    """A transaction during which no daemon leads. Unlike leading, it reads and writes no table."""
    running = Refusal(f"a daemon is running on {database.name}: stop it first, and any standby")
    with database.write(), ExitStack() as stack:
        if database.file:
            lock = _FileLock(database.file)
            try:
                lock.take()
            except NotLeader:
                raise running from None
            stack.callback(lock.drop)
        else:
            function, leader = "pg_try_advisory_xact_lock", AdvisoryLock.LEADER
            query = f"SELECT {function}({leader.database_key})" if of_0_1_0 else leader.query(function)
            if not database.scalar(sa.text(query)):
                raise running
        yield


class Leadership:
    def __init__(self, database: Database, takeover_after: timedelta) -> None:
        self._database = database
        self._lock: _Lock = (
            _FileLock(database.file) if database.file else _SessionLock(database, takeover_after)
        )
        self._mutex = threading.Lock()
        # Rises at every start and takeover; 0 before the first.
        self.term = 0

    def acquire(self) -> bool:
        """Lead if nobody else does. Cheap to call every second; false means stand by.

        SQLite has no standby, so there a second daemon gets NotLeader.
        """
        with self._mutex:
            if self._lock.is_held():
                return True
            if not self._lock.take():
                return False
            try:
                state = State(self._database)
                with self._database.write():
                    term = (state.get("leader_term") or 0) + 1
                    state.put("leader_term", term)
            except BaseException:
                self._lock.drop()
                raise
            self.term = term
            return True

    def is_leader(self) -> bool:
        """Asks the server, so a process that was frozen learns the truth."""
        return self._lock.is_held()

    @contextmanager
    def fenced(self) -> Iterator[None]:
        """A transaction that is refused once another daemon has taken over."""
        with self._database.write():
            if not self.is_leader() or State(self._database).get("leader_term") != self.term:
                raise NotLeader("this daemon no longer leads")
            yield

    def release(self) -> None:
        self._lock.drop()
