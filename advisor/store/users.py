"""Accounts, sessions, API tokens and login attempts. Secrets arrive here already hashed."""

from datetime import datetime, timedelta
from enum import StrEnum
from typing import Any

import sqlalchemy as sa

from advisor.field.value import Instant, Value
from advisor.store.database import Database
from advisor.store.records import CLOCK_SKEW
from advisor.store.tables import login_attempts, sessions, tokens, users


class Role(StrEnum):
    VIEWER = "viewer"
    OPERATOR = "operator"
    ENGINEER = "engineer"

    def includes(self, other: "Role") -> bool:
        return list(Role).index(self) >= list(Role).index(other)


class User(Value):
    name: str
    role: Role
    disabled: bool
    created: Instant


class Token(Value):
    name: str
    created: Instant


_USERS = sa.select(*(users.c[name] for name in User.model_fields))
_TOKENS = sa.select(tokens.c.name, tokens.c.created)


class Users:
    def __init__(self, database: Database) -> None:
        self._database = database

    def all(self) -> list[User]:
        return [User(**row) for row in self._database.rows(_USERS.order_by(users.c.name))]

    def get(self, name: str) -> User | None:
        row = self._database.row(_USERS.where(users.c.name == name))
        return None if row is None else User(**row)

    def password_hash(self, name: str) -> str | None:
        found: str | None = self._database.scalar(
            sa.select(users.c.password_hash).where(users.c.name == name)
        )
        return found

    def add(self, user: User, password_hash: str) -> None:
        self._database.change(users.insert().values(**user.model_dump(), password_hash=password_hash))

    def update(self, name: str, **columns: Any) -> None:
        """Any change ends the user's sessions."""
        with self._database.write():
            self._database.change(users.update().where(users.c.name == name).values(columns))
            self._database.change(sessions.delete().where(sessions.c.user == name))

    def add_session(self, digest: str, name: str, now: datetime, expires: datetime) -> None:
        with self._database.write():
            self._database.change(sessions.delete().where(sessions.c.expires <= now))
            self._database.change(
                sessions.insert().values(
                    digest=digest, user=name, created=now, last_used=now, expires=expires
                )
            )

    def session_user(self, digest: str, now: datetime, idle_limit: timedelta) -> User | None:
        live = (sessions.c.digest == digest, sessions.c.created <= now + CLOCK_SKEW, sessions.c.expires > now)
        in_use = sessions.c.last_used > now - idle_limit
        row = self._database.row(_USERS.join(sessions).where(*live, in_use, ~users.c.disabled))
        return None if row is None else User(**row)

    def touch_session(self, digest: str, now: datetime, every: timedelta) -> None:
        """Most calls only read, so that pages do not queue behind a writer."""
        due = (sessions.c.digest == digest, sessions.c.last_used <= now - every)
        if self._database.row(sessions.select().where(*due)):
            self._database.change(sessions.update().where(*due).values(last_used=now))

    def remove_session(self, digest: str) -> None:
        self._database.change(sessions.delete().where(sessions.c.digest == digest))

    def tokens(self) -> list[Token]:
        return [Token(**row) for row in self._database.rows(_TOKENS.order_by(tokens.c.name))]

    def token(self, digest: str) -> Token | None:
        row = self._database.row(_TOKENS.where(tokens.c.digest == digest))
        return None if row is None else Token(**row)

    def add_token(self, token: Token, digest: str) -> None:
        self._database.change(tokens.insert().values(**token.model_dump(), digest=digest))

    def remove_token(self, name: str) -> bool:
        return bool(self._database.change(tokens.delete().where(tokens.c.name == name)))

    def attempts(self, key: str, now: datetime, window: timedelta) -> int:
        """Login attempts under this key since it was last quiet for a whole window."""
        recent = login_attempts.c.latest.between(now - window, now + CLOCK_SKEW)
        with self._database.write():
            self._database.change(login_attempts.delete().where(~recent))
            return (
                self._database.scalar(sa.select(login_attempts.c.attempts).where(login_attempts.c.key == key))
                or 0
            )

    def put_attempts(self, key: str, attempts: int, now: datetime) -> None:
        self._database.put(login_attempts, key=key, attempts=attempts, latest=now)

    def forgive_attempt(self, key: str) -> None:
        one_less = login_attempts.update().values(attempts=login_attempts.c.attempts - 1)
        self._database.change(one_less.where(login_attempts.c.key == key))

    def forget_attempts(self, *keys: str) -> None:
        self._database.change(login_attempts.delete().where(login_attempts.c.key.in_(keys)))
