"""Sessions on PostgreSQL: durable, and given up when the server falls silent."""

import time
from collections.abc import Generator
from typing import Any

import psycopg
import sqlalchemy as sa

# How long the server may be silent. A frozen one keeps its sockets open, so TCP never notices.
_PING_PATIENCE_S = 8.0
_QUERY_PATIENCE_S = 45.0
_LONGEST_STATEMENT_S = 300

_DEFAULTS = {
    "connect_timeout": "10",
    "application_name": "gaslift-advisor",
    "client_encoding": "utf8",
    "keepalives_idle": "10",
    "keepalives_interval": "5",
    "tcp_user_timeout": "30000",
}
# A stored intent to write must outlive a power cut, and every value but `off` flushes it to the disk.
# Setting it for the session also keeps it through a reload of the server's settings.
_DURABLE_COMMITS = (
    "SELECT set_config('synchronous_commit', "
    "coalesce(nullif(current_setting('synchronous_commit'), 'off'), 'on'), false)"
)


class _TimedConnection(psycopg.Connection[Any]):
    """psycopg has no time-out of its own for a query, and the server's needs a server that runs."""

    patience_s = _PING_PATIENCE_S

    def wait(self, gen: Any, *args: Any, **options: Any) -> Any:
        return super().wait(self._until_silence(gen), *args, **options)

    def _until_silence(self, exchange: Generator[Any, Any, Any]) -> Generator[Any, Any, Any]:
        """psycopg resumes an exchange several times a second, with 0 if the socket is not ready."""
        heard_s = time.monotonic()
        try:
            awaited = next(exchange)
            while True:
                if ready := (yield awaited):
                    heard_s = time.monotonic()
                elif time.monotonic() - heard_s > self.patience_s:
                    self.pgconn.finish()
                    raise psycopg.OperationalError(f"the server has not answered for {self.patience_s:g} s")
                awaited = exchange.send(ready)
        except StopIteration as end:
            return end.value


def postgres_engine(url: sa.URL, lock_timeout_s: int) -> sa.Engine:
    engine = sa.create_engine(
        url.set(query={**_DEFAULTS, **url.query}),
        isolation_level="READ COMMITTED",
        pool_pre_ping=True,
        max_overflow=15,
        hide_parameters=True,
    )

    @sa.event.listens_for(engine, "do_connect")
    def connect(_dialect: Any, _record: Any, arguments: Any, options: Any) -> _TimedConnection:
        return _TimedConnection.connect(*arguments, **options)

    @sa.event.listens_for(engine, "connect")
    def configure(connection: _TimedConnection, _: Any) -> None:
        # A process frozen inside a transaction is cut off before those who wait for it give up.
        connection.execute(
            f"SET timezone = 'UTC'; SET lock_timeout = '{lock_timeout_s}s'; "
            f"SET statement_timeout = '{_LONGEST_STATEMENT_S}s'; "
            f"SET idle_in_transaction_session_timeout = '20s'; {_DURABLE_COMMITS}"
        )
        connection.commit()

    # The pool pings a connection before it is checked out, so that is where a frozen server shows first.
    @sa.event.listens_for(engine, "checkout")
    def await_queries(connection: _TimedConnection, *_: Any) -> None:
        connection.patience_s = _QUERY_PATIENCE_S

    @sa.event.listens_for(engine, "checkin")
    @sa.event.listens_for(engine, "detach")
    def await_pings(connection: _TimedConnection | None, _: Any) -> None:
        if connection is not None:
            connection.patience_s = _PING_PATIENCE_S

    return engine


def allow_long_work(connection: sa.Connection) -> None:
    """For the rest of this transaction."""
    connection.exec_driver_sql("SET LOCAL idle_in_transaction_session_timeout = 0")
    timed = connection.connection.driver_connection
    assert isinstance(timed, _TimedConnection)
    timed.patience_s = _LONGEST_STATEMENT_S + _PING_PATIENCE_S
