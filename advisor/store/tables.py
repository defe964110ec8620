"""The schema as the queries see it. A change here needs a migration; a test compares the two."""

from datetime import UTC, datetime
from typing import Any

import sqlalchemy as sa
from sqlalchemy import Boolean, Column, Double, ForeignKey, Integer, Table

SCHEMA_VERSION = "0002"
LARGEST_ID = 2**31 - 1


def storable(text: str) -> str:
    """PostgreSQL takes no NUL, and neither database takes half a surrogate pair."""
    return text.replace("\0", "\ufffd").encode(errors="replace").decode()


class Text(sa.TypeDecorator[str]):
    impl = sa.Text
    cache_ok = True

    def process_bind_param(self, value: str | None, dialect: sa.Dialect) -> str | None:
        return None if value is None else storable(value)


class Time(sa.TypeDecorator[datetime]):
    """Always UTC: SQLite would drop an offset without converting."""

    impl = sa.DateTime(timezone=True)
    cache_ok = True

    def process_bind_param(self, value: datetime | None, dialect: sa.Dialect) -> datetime | None:
        if value is not None and value.tzinfo is None:
            raise ValueError("a stored time needs a time zone")
        return value and value.astimezone(UTC)

    def process_result_value(self, value: datetime | None, dialect: sa.Dialect) -> datetime | None:
        return value and (value.astimezone(UTC) if value.tzinfo else value.replace(tzinfo=UTC))


def _required(name: str, kind: Any, **options: Any) -> Column[Any]:
    return Column(name, kind, nullable=False, **options)


def _link(name: str, table: str, *, nullable: bool = True) -> Column[int]:
    return Column(name, Integer, ForeignKey(f"{table}.id"), nullable=nullable, index=True)


metadata = sa.MetaData()

blobs = Table(
    "blobs",
    metadata,
    Column("id", Integer, primary_key=True),
    _required("digest", sa.LargeBinary, unique=True),
    _required("data", sa.LargeBinary),
)

INPUT_PARTS = ("snapshot", "calibration", "memory", "rest", "tests", "settings", "gauge_steps")
inputs = Table(
    "inputs",
    metadata,
    Column("id", Integer, primary_key=True),
    *(_link(part, "blobs", nullable=part == "gauge_steps") for part in INPUT_PARTS),
)

advice = Table(
    "advice",
    metadata,
    Column("id", Integer, primary_key=True),
    _required("status", Text),
    _required("kind", Text),
    _required("created", Time, index=True),
    _required("affirmed", Time),
    Column("expires", Time),
    _required("fingerprint", Text),
    _required("summary", Text),
    Column("gain", Double),
    _required("move_count", Integer),
    _required("simulations", Integer),
    _required("stop", Text),
    _link("reverts", "advice"),
    Column("decided_by", Text),
    Column("decided", Time),
    Column("reason", Text),
    _required("thinned", Boolean),
    _link("body", "blobs"),
    _link("inputs_id", "inputs"),
    sa.Index("ix_advice_status", "status", "id"),
)

_DETAILED = sa.text("inputs_id IS NOT NULL")
cycles = Table(
    "cycles",
    metadata,
    Column("id", Integer, primary_key=True),
    _required("trigger", Text),
    _required("started", Time),
    _required("ended", Time),
    _required("failed", Boolean),
    Column("stage", Text),
    Column("cause", Text),
    _required("stage_seconds", sa.JSON),
    _required("simulations", Integer),
    _required("failed_simulations", Integer),
    _required("fingerprint", Text),
    _link("advice_id", "advice", nullable=False),
    _link("inputs_id", "inputs"),
    sa.Index("ix_cycles_failed", "failed", "id"),
    sa.Index("ix_cycles_detailed", "ended", sqlite_where=_DETAILED, postgresql_where=_DETAILED),
)

approvals = Table(
    "approvals",
    metadata,
    Column("advice_id", Integer, ForeignKey("advice.id"), primary_key=True, autoincrement=False),
    _required("state", Text, index=True),
    _required("mode", Text),
    _required("approved_by", Text),
    Column("seconded_by", Text),
    _required("given", Time),
    _required("uptime", Text),
    _required("lapses", Time),
    Column("finished", Time),
    Column("outcome", Text),
    _link("plan", "blobs", nullable=False),
)

steps = Table(
    "steps",
    metadata,
    Column("advice_id", Integer, ForeignKey("approvals.advice_id"), primary_key=True),
    Column("well", Text, primary_key=True),
    _required("position", Integer),
    _required("old", Double),
    _required("new", Double),
    _required("state", Text),
    Column("sent", Double),
    Column("read_back", Double),
    Column("in_doubt_until", Time, index=True),
    Column("time", Time),
    Column("note", Text),
)

well_tests = Table(
    "well_tests",
    metadata,
    Column("well", Text, primary_key=True),
    Column("time", Time, primary_key=True, index=True),
    _required("units", Text),
    _required("lift_gas", Double),
    _required("oil", Double),
    Column("gas", Double),
    Column("water", Double),
    Column("duration_h", Double),
    Column("steady", Boolean),
    Column("manifold_pressure", Double),
    _required("source", Text),
    _required("accepted", Boolean),
    Column("reason", Text),
    Column("overruled", Text),
    _required("withdrawn", Boolean),
    sa.Index("ix_well_tests_accepted", "accepted", "time"),
)

# A source is a key of gauges/sources.py.
gauge_rows = Table(
    "gauge_rows",
    metadata,
    Column("source", Text, primary_key=True),
    Column("first_row", Integer, primary_key=True, autoincrement=False),
    _required("end_row", Integer),
    _required("data", sa.LargeBinary),
)

gauge_steps = Table(
    "gauge_steps",
    metadata,
    Column("source", Text, primary_key=True),
    Column("time", Time, primary_key=True),
    *(_required(name, Text) for name in ("well", "gauge", "units")),
    *(
        _required(figure, Double)
        for figure in ("lift_gas_before", "lift_gas_after", "level", "change", "standard_error")
    ),
    Column("left_out", Text),
)


def _trend(name: str, keys: list[Column[str]], figures: str) -> Table:
    """A row holds the figures of `period_s` seconds from `time_s`, which counts from 1970."""
    return Table(
        name,
        metadata,
        Column("period_s", Integer, primary_key=True),
        *keys,
        Column("time_s", sa.BigInteger, primary_key=True),
        *(Column(figure, Double) for figure in figures.split()),
        sqlite_with_rowid=False,
    )


field_trend = _trend("field_trend", [], "supply lowest_supply lift_gas oil gain_left gain_taken")
well_trend = _trend(
    "well_trend",
    [Column("well", Text, primary_key=True)],
    "setpoint measured advised oil wellhead_pressure casing_pressure downhole_pressure",
)

state = Table("state", metadata, Column("key", Text, primary_key=True), _required("document", Text))

totals = Table(
    "totals",
    metadata,
    Column("name", Text, primary_key=True),
    Column("label", Text, primary_key=True),
    _required("total", Double),
)

locks = Table(
    "locks",
    metadata,
    Column("well", Text, primary_key=True),
    _required("reason", Text),
    _required("user", Text),
    _required("since", Time),
    Column("until", Time),
)

users = Table(
    "users",
    metadata,
    Column("name", Text, primary_key=True),
    _required("role", Text),
    _required("password_hash", Text),
    _required("disabled", Boolean),
    _required("created", Time),
)

sessions = Table(
    "sessions",
    metadata,
    Column("digest", Text, primary_key=True),
    Column("user", Text, ForeignKey("users.name"), nullable=False),
    _required("created", Time),
    _required("last_used", Time),
    _required("expires", Time),
)

tokens = Table(
    "tokens",
    metadata,
    Column("name", Text, primary_key=True),
    _required("digest", Text, unique=True),
    _required("created", Time),
)

login_attempts = Table(
    "login_attempts",
    metadata,
    Column("key", Text, primary_key=True),
    _required("attempts", Integer),
    _required("latest", Time),
)

audit = Table(
    "audit",
    metadata,
    Column("id", Integer, primary_key=True, autoincrement=False),
    _required("time", Time),
    _required("user", Text, index=True),
    _required("action", Text, index=True),
    Column("advice_id", Integer, index=True),
    Column("well", Text),
    Column("old", Text),
    Column("new", Text),
    Column("unit", Text),
    _required("outcome", Text),
    _required("hash", Text),
)
