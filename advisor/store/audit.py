"""The audit trail. Triggers refuse any change to it, and each entry's hash covers all before it."""

import hashlib
import json
from collections.abc import Iterator
from datetime import UTC, datetime
from itertools import takewhile
from typing import Any

import sqlalchemy as sa

from advisor.field.errors import Refusal
from advisor.field.value import Instant, Value
from advisor.store.database import Database
from advisor.store.state import State
from advisor.store.tables import LARGEST_ID, audit, storable
from connectors.tables.csv_output import csv_line

# The actor of entries that no person made. No account can have a name in brackets.
DAEMON = "(daemon)"
COMMAND_LINE = "(command line)"
_BREAK_ACCEPTED = "accept_broken_trail"
_HASHED = ("id", "time", "user", "action", "advice_id", "well", "old", "new", "unit", "outcome")
_BATCH = 1000


class BrokenTrail(Refusal):
    def __init__(self, finding: str) -> None:
        super().__init__(f"the audit trail is broken: {finding}")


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
        with self._database.read():
            hashes = self._checked_hashes(0, "")
            # The whole chain is walked, even if the hash comes early.
            noted_seen = sum(found == noted_hash for found in hashes)
            if noted_hash is not None and not noted_seen:
                raise Refusal("the audit trail holds no entry with that hash: it was rewritten or cut short")
            return self.head()

    def verify_but_for_accepted_breaks(self) -> None:
        """What a restore demands. A trail with an accepted break must still be as it was accepted."""
        with self._database.read():
            count, previous = 0, ""
            for accepted in self.page(limit=1, action=_BREAK_ACCEPTED):
                if accepted.new != self._digest_before(accepted.id):
                    raise BrokenTrail(
                        f"it was changed again, before entry {accepted.id} that accepted a break"
                    )
                count, previous = accepted.id - 1, accepted.old or ""
            for _ in self._checked_hashes(count, previous):
                pass

    def accept_break(self, now: datetime, broken: BrokenTrail) -> None:
        """Records the break and a digest of the entries as they are. `verify` goes on naming it."""
        with self._database.write():
            count, previous = self.head()
            count = max(count, self._database.scalar(sa.select(sa.func.max(audit.c.id))) or 0)
            self._state.put("audit_head", [count, previous])
            outcome, digest = f"Restored although {broken}.", self._digest_before(count + 1)
            self.append(now, COMMAND_LINE, _BREAK_ACCEPTED, outcome, old=previous, new=digest)

    def _checked_hashes(self, count: int, previous: str) -> Iterator[str]:
        """Those after the first `count` entries, the last of which had the hash `previous`."""
        for row in self._rows(after_id=count or None):
            count += 1
            if row["id"] != count:
                raise BrokenTrail(f"entry {count} is missing")
            previous = _hash(previous, dict(row))
            if row["hash"] != previous:
                raise BrokenTrail(f"entry {count} was changed")
            yield previous
        if (count, previous) != self.head():
            raise BrokenTrail(f"entry {count} is not its recorded end")

    def _digest_before(self, entry_id: int) -> str:
        digest = ""
        for row in takewhile(lambda row: row["id"] < entry_id, self._rows()):
            digest = _hash(digest + row["hash"], dict(row))
        return digest

    def csv_lines(self) -> Iterator[str]:
        """The whole trail, oldest first. It holds no transaction between lines, so it can be streamed."""
        columns = (*_HASHED, "hash")
        yield ",".join(columns) + "\r\n"
        for row in self._rows():
            yield csv_line(_stamp(row[name]) if name == "time" else row[name] for name in columns)

    def _rows(self, after_id: int | None = None) -> Iterator[sa.RowMapping]:
        query = audit.select().order_by(audit.c.id).limit(_BATCH)
        rows = self._database.rows(query if after_id is None else query.where(audit.c.id > after_id))
        while rows:
            yield from rows
            rows = self._database.rows(query.where(audit.c.id > rows[-1]["id"]))
