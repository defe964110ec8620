"""The audit trail. Triggers refuse any change to it, and each entry's hash covers all before it."""

import csv
import hashlib
import io
import json
import re
from collections.abc import Iterator
from datetime import UTC, datetime
from typing import Any

import sqlalchemy as sa

from advisor.field.errors import Refusal
from advisor.field.value import Instant, Value
from advisor.store.database import Database
from advisor.store.state import State
from advisor.store.tables import LARGEST_ID, audit, storable

# The actor of entries that no person made. No account can have a name in brackets.
DAEMON = "(daemon)"
COMMAND_LINE = "(command line)"
_HASHED = ("id", "time", "user", "action", "advice_id", "well", "old", "new", "unit", "outcome")
_BATCH = 1000


class AuditEntry(Value):
    id: int
    time: Instant
    user: str
    action: str
    advice_id: int | None
    well: str | None
    old: str | None
    new: str | None
    # Of `old` and `new`, where they are rates: the field's units may change later.
    unit: str | None
    outcome: str
    hash: str


def _stamp(time: datetime) -> str:
    return time.astimezone(UTC).strftime("%Y-%m-%dT%H:%M:%S.%fZ")


def _hash(previous: str, entry: dict[str, Any]) -> str:
    fields = [_stamp(entry[name]) if name == "time" else entry[name] for name in _HASHED]
    return hashlib.sha256(json.dumps([previous, *fields]).encode()).hexdigest()


def _text(value: str | float | None) -> str | None:
    return None if value is None else storable(str(value))


def _cell(value: object) -> str:
    """A leading apostrophe keeps a spreadsheet from reading text as a formula."""
    text = _stamp(value) if isinstance(value, datetime) else "" if value is None else str(value)
    if re.fullmatch(r"-?\d+(\.\d+)?(e[-+]?\d+)?", text):
        return text
    # Also after a semicolon or a tab, where some locales split cells.
    return re.sub(r"(^|[;\t\r\n])(?=[\s\"]*[=+\-@＝＋－＠])", r"\1'", text)


class Audit:
    def __init__(self, database: Database) -> None:
        self._database = database
        self._state = State(database)

    def append(
        self,
        now: datetime,
        user: str,
        action: str,
        outcome: str = "",
        *,
        advice_id: int | None = None,
        well: str | None = None,
        old: str | float | None = None,
        new: str | float | None = None,
        unit: str | None = None,
    ) -> None:
        texts = {"user": user, "action": action, "well": well, "old": old, "new": new, "outcome": outcome}
        with self._database.write() as connection:
            # Chained to the noted head, not to the last row, so that a cut-off end leaves a gap.
            count, previous = self.head()
            entry: dict[str, Any] = {"id": count + 1, "time": now, "advice_id": advice_id, "unit": unit}
            entry |= {name: _text(value) for name, value in texts.items()}
            entry["hash"] = _hash(previous, entry)
            connection.execute(audit.insert(), entry)
            self._state.put("audit_head", [entry["id"], entry["hash"]])

    def head(self) -> tuple[int, str]:
        """The number of entries and the last one's hash."""
        count, last_hash = self._state.get("audit_head") or (0, "")
        return count, last_hash

    def page(
        self,
        *,
        limit: int = 50,
        before_id: int | None = None,
        advice_id: int | None = None,
        user: str | None = None,
        action: str | None = None,
    ) -> list[AuditEntry]:
        """Newest first."""
        query = audit.select().order_by(audit.c.id.desc()).limit(limit)
        if before_id is not None:
            query = query.where(audit.c.id < min(max(before_id, 0), LARGEST_ID))
        if advice_id is not None:
            query = query.where(audit.c.advice_id == min(max(advice_id, 0), LARGEST_ID))
        if user is not None:
            query = query.where(audit.c.user == user)
        if action is not None:
            query = query.where(audit.c.action == action)
        return [AuditEntry(**row) for row in self._database.rows(query)]

    def verify(self, noted_hash: str | None = None) -> tuple[int, str]:
        """Return the head, or refuse and name the first entry that was changed or removed.

        A hash noted elsewhere earlier also exposes someone who rebuilt the whole chain.
        """
        count, previous, noted_seen = 0, "", noted_hash is None
        with self._database.read():
            for row in self._rows():
                count += 1
                if row["id"] != count:
                    raise Refusal(f"the audit trail is broken: entry {count} is missing")
                previous = _hash(previous, dict(row))
                if row["hash"] != previous:
                    raise Refusal(f"the audit trail is broken: entry {count} was changed")
                noted_seen = noted_seen or previous == noted_hash
            if (count, previous) != self.head():
                raise Refusal(f"the audit trail is broken: entry {count} is not its recorded end")
        if not noted_seen:
            raise Refusal("the audit trail holds no entry with that hash: it was rewritten or cut short")
        return count, previous

    def csv_lines(self) -> Iterator[str]:
        """The whole trail, oldest first. It holds no transaction between lines, so it can be streamed."""
        columns = (*_HASHED, "hash")
        yield ",".join(columns) + "\r\n"
        for row in self._rows():
            line = io.StringIO()
            csv.writer(line).writerow([_cell(row[name]) for name in columns])
            yield line.getvalue()

    def _rows(self) -> Iterator[sa.RowMapping]:
        query = audit.select().order_by(audit.c.id).limit(_BATCH)
        rows = self._database.rows(query)
        while rows:
            yield from rows
            rows = self._database.rows(query.where(audit.c.id > rows[-1]["id"]))
