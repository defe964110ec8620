"""Connections and transactions, alike on SQLite and PostgreSQL."""

import os
import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import Any

import sqlalchemy as sa

from advisor.field.errors import InputError, Refusal
from advisor.settings.database import DatabaseSettings

# The first half of every advisory lock's key: "gasl".
LOCK_SPACE = 0x6761736C
_BUSY_TIMEOUT_S = 30


class DatabaseFailure(Refusal):
    """The database is unreachable, full, locked or damaged."""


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
            return f"SELECT pg_advisory_xact_lock({LOCK_SPACE}, 1)"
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
    defaults = {"connect_timeout": "10", "application_name": "gaslift-advisor", "client_encoding": "utf8"}
    defaults |= {"keepalives_idle": "10", "keepalives_interval": "5", "tcp_user_timeout": "30000"}
    try:
        engine = sa.create_engine(
            url.set(query={**defaults, **url.query}),
            isolation_level="READ COMMITTED",
            pool_pre_ping=True,
            max_overflow=15,
            hide_parameters=True,
        )
    except ImportError:
        raise Refusal("PostgreSQL needs its driver: install gaslift-advisor[postgres]") from None

    @sa.event.listens_for(engine, "connect")
    def configure(connection: Any, _: Any) -> None:
        # A process frozen inside a transaction is cut off before those who wait for it give up.
        connection.execute(
            f"SET timezone = 'UTC'; SET lock_timeout = '{_BUSY_TIMEOUT_S}s'; SET statement_timeout = '5min';"
            "SET idle_in_transaction_session_timeout = '20s'"
        )
        connection.commit()

    return engine
