"""Connections and transactions, alike on SQLite and PostgreSQL."""

import hashlib
import os
import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from enum import IntEnum
from pathlib import Path
from typing import Any

import sqlalchemy as sa

from advisor.field.errors import InputError, Refusal
from advisor.settings.database import DatabaseSettings

# The first half of an advisory lock's key: "gasl".
_LOCK_SPACE = 0x6761736C
_BUSY_TIMEOUT_S = 30


class DatabaseFailure(Refusal):
    """The database is unreachable, full, locked or damaged."""


class AdvisoryLock(IntEnum):
    WRITER = 1
    LEADER = 2

    @property
    def database_key(self) -> str:
        """Release 0.1.0 used this in every schema."""
        return f"{_LOCK_SPACE}, {self.value}"

    def query(self, function: str) -> str:
        """Calls a PostgreSQL lock function. Its locks span a database, so the key names the schema."""
        return (
            f"SELECT CASE nspname WHEN 'public' THEN {function}({self.database_key}) "
            f"ELSE {function}({_LOCK_SPACE + self.value}, oid::int) END "
            "FROM pg_namespace WHERE oid = coalesce("
            "(SELECT relnamespace FROM pg_class WHERE oid = to_regclass('alembic_version')), "
            "(SELECT oid FROM pg_namespace WHERE nspname = current_schema()))"
        )


def resolve_url(settings: DatabaseSettings, folder: Path) -> sa.URL:
    try:
        url = sa.make_url(settings.url)
    except (sa.exc.ArgumentError, ValueError):
        raise InputError("database.url: not a database URL") from None
    if url.get_backend_name() == "sqlite":
        return sqlite_url(folder / (url.database or ""))
    if "@" in (url.host or ""):
        raise InputError("database.url: holds two @; give the password as database.password")
    url = url.set(drivername="postgresql+psycopg")
    return url.set(password=settings.password.reveal()) if settings.password else url


def sqlite_url(path: Path) -> sa.URL:
    return sa.URL.create("sqlite", database=os.path.realpath(path))


class Database:
    """Safe to share between threads. A transaction begun inside another of the same thread joins it."""

    def __init__(self, url: sa.URL) -> None:
        self.file = Path(url.database or "") if url.get_backend_name() == "sqlite" else None
        # Built from parts, since a password may also hide in the query.
        self.name = str(self.file or f"postgresql://{url.host or ''}:{url.port or 5432}/{url.database or ''}")
        self._current = threading.local()
        self.engine = _sqlite_engine(url) if self.file else _postgres_engine(url)

    def side_file(self, ending: str) -> Path:
        """Beside an SQLite file. For PostgreSQL it is in the user's state folder, which may not exist yet."""
        if self.file:
            return Path(f"{self.file}.{ending}")
        url = self.engine.url
        place = repr([self.name, url.username, url.query.get("host"), url.query.get("options")])
        state = Path(os.environ.get("XDG_STATE_HOME") or os.path.expanduser("~/.local/state"))  # noqa: PTH111
        return (
            state
            / "gaslift-advisor"
            / f"postgresql-{hashlib.sha256(place.encode()).hexdigest()[:8]}.{ending}"
        )

    def allow_long_work(self) -> None:
        """Lets the transaction in progress pause, and wait for a slow statement."""
        if not self.file:
            from advisor.store.postgres import allow_long_work

            allow_long_work(self._current.connection)

    def read(self) -> AbstractContextManager[sa.Connection]:
        """One consistent view, which neither waits for a writer nor delays one."""
        return self._transaction(writing=False)

    def write(self) -> AbstractContextManager[sa.Connection]:
        """Writers run one at a time across all processes, so what one reads stays true until it ends."""
        return self._transaction(writing=True)

    def rows(self, query: sa.Executable) -> list[sa.RowMapping]:
        with self.read() as connection:
            return list(connection.execute(query).mappings())

    def row(self, query: sa.Executable) -> sa.RowMapping | None:
        with self.read() as connection:
            return connection.execute(query).mappings().first()

    def scalar(self, query: sa.Executable) -> Any:
        with self.read() as connection:
            return connection.scalar(query)

    def change(self, statement: sa.Executable) -> int:
        """Returns the number of rows changed."""
        with self.write() as connection:
            return connection.execute(statement).rowcount

    def insert(self, table: sa.Table, **values: Any) -> int:
        """Returns the new row's id."""
        with self.write() as connection:
            return int(connection.execute(table.insert().returning(table.c.id), values).scalar_one())

    def put(self, table: sa.Table, **values: Any) -> None:
        """Insert a row, or replace the one with its primary key."""
        same_key = [column == values[column.name] for column in table.primary_key]
        with self.write() as connection:
            if not connection.execute(table.update().where(*same_key).values(values)).rowcount:
                connection.execute(table.insert(), values)

    @contextmanager
    def naming_failures(self) -> Iterator[None]:
        try:
            yield
        except sa.exc.DBAPIError as error:
            cause = " ".join(str(error.orig).partition("\nDETAIL")[0].partition("\nLINE")[0].split())
            raise DatabaseFailure(f"database {self.name}: {cause}") from None
        except sa.exc.TimeoutError:
            raise DatabaseFailure(f"database {self.name}: every connection is busy") from None

    @contextmanager
    def _transaction(self, *, writing: bool) -> Iterator[sa.Connection]:
        if (joined := getattr(self._current, "connection", None)) is not None:
            if writing and not self._current.writing:
                raise RuntimeError("a write cannot join a read-only transaction")
            yield joined
            return
        with self.naming_failures(), self.engine.begin() as connection:
            connection.exec_driver_sql(self._opening(writing))
            self._current.connection, self._current.writing = connection, writing
            try:
                yield connection
            finally:
                self._current.connection = None

    def _opening(self, writing: bool) -> str:
        if self.file:
            return "BEGIN IMMEDIATE" if writing else "BEGIN"
        if writing:
            return AdvisoryLock.WRITER.query("pg_advisory_xact_lock")
        return "SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY"


def _sqlite_engine(url: sa.URL) -> sa.Engine:
    # The driver's own transactions leave out reads and DDL, so `_opening` begins them instead.
    engine = sa.create_engine(
        url,
        connect_args={"timeout": _BUSY_TIMEOUT_S, "isolation_level": None},
        max_overflow=50,
        hide_parameters=True,
    )

    @sa.event.listens_for(engine, "connect")
    def configure(connection: Any, _: Any) -> None:
        # FULL, so that a stored intent to write outlives a power cut.
        for pragma in ("foreign_keys = ON", "synchronous = FULL", "journal_size_limit = 16000000"):
            connection.execute(f"PRAGMA {pragma}")

    return engine


def _postgres_engine(url: sa.URL) -> sa.Engine:
    try:
        from advisor.store.postgres import postgres_engine
    except ImportError:
        raise Refusal("PostgreSQL needs its driver: install gaslift-advisor[postgres]") from None
    return postgres_engine(url, _BUSY_TIMEOUT_S)
