"""Passwords, sessions and API tokens. There is no default account."""

import hashlib
import logging
import re
import secrets
import threading
import unicodedata
from datetime import datetime, timedelta

from argon2 import PasswordHasher
from argon2.exceptions import InvalidHashError, VerificationError

from advisor.approval.roles import Principal
from advisor.field.errors import InputError, Refusal
from advisor.store.audit import COMMAND_LINE
from advisor.store.store import Store
from advisor.store.users import Role, Token, User

log = logging.getLogger(__name__)

SHORTEST_PASSWORD = 8
LONGEST_PASSWORD = 1024
# One shift and its handover.
SESSION_FOR = timedelta(hours=13)
SESSION_IDLE = timedelta(hours=2)
THROTTLE_WINDOW = timedelta(minutes=5)
# Tightest for one name from one address, so that one guesser cannot lock an operator out everywhere.
_ATTEMPT_LIMITS = {"pair": 5, "address": 20, "name": 50}

# 32 MiB for each hash, and two at a time, bound the memory that a flood of sign-ins can take.
_HASHER = PasswordHasher(time_cost=3, memory_cost=32 * 1024, parallelism=1)
_HASHING = threading.Semaphore(2)


class SignInFailed(Refusal):
    """Never says whether the name or the password was wrong."""


class TooManyAttempts(SignInFailed):
    """The password was not even looked at."""


def _digest(secret: str) -> str:
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()


def _encoded(password: str) -> bytes:
    # Keyboards differ in how they compose an accent.
    return unicodedata.normalize("NFKC", password[: LONGEST_PASSWORD + 1]).encode(errors="replace")


def _hash(password: str) -> str:
    if not SHORTEST_PASSWORD <= len(password) <= LONGEST_PASSWORD:
        raise InputError(f"a password has {SHORTEST_PASSWORD} to {LONGEST_PASSWORD} characters")
    with _HASHING:
        return _HASHER.hash(_encoded(password))


def _matches(password_hash: str | None, password: str) -> bool:
    with _HASHING:
        if password_hash is None:
            # An unknown name takes as long as a known one.
            _HASHER.hash(_encoded(password))
            return False
        try:
            return _HASHER.verify(password_hash, _encoded(password))
        except (VerificationError, InvalidHashError):
            return False


def _check_name(name: str) -> None:
    if not re.fullmatch(r"\w(?:[\w.@' -]{0,62}[\w.])?", name):
        raise InputError(
            "a name has 1 to 64 letters, digits, spaces or . _ - @ ', and starts with a letter or digit"
        )


class Accounts:
    def __init__(
        self, store: Store, session_for: timedelta = SESSION_FOR, session_idle: timedelta = SESSION_IDLE
    ) -> None:
        self._store = store
        self._users = store.users
        self._session_for = session_for
        self._session_idle = session_idle

    def any_accounts(self) -> bool:
        return any(not user.disabled for user in self._users.all())

    def add_user(self, name: str, role: Role, password: str, now: datetime, by: str = COMMAND_LINE) -> None:
        _check_name(name)
        password_hash = _hash(password)
        with self._store.transaction():
            for user in self._users.all():
                if user.name.casefold() == name.casefold():
                    raise Refusal(f"the account {user.name} already exists")
            self._users.add(User(name=name, role=role, disabled=False, created=now), password_hash)
            self._store.audit.append(now, by, "user_add", name, new=role)

    def set_password(self, name: str, password: str, now: datetime, by: str = COMMAND_LINE) -> None:
        """Ends the user's sessions, as every change to an account does."""
        password_hash = _hash(password)
        with self._store.transaction():
            self._users.update(self._existing(name).name, password_hash=password_hash)
            self._store.audit.append(now, by, "user_password", name)

    def change_own_password(self, name: str, old: str, new: str, now: datetime, address: str = "") -> None:
        self.set_password(self.authenticate(name, old, now, address).name, new, now, by=name)

    def set_disabled(self, name: str, disabled: bool, now: datetime, by: str = COMMAND_LINE) -> None:
        with self._store.transaction():
            self._users.update(self._existing(name).name, disabled=disabled)
            self._store.audit.append(now, by, "user_disable" if disabled else "user_enable", name)

    def set_role(self, name: str, role: Role, now: datetime, by: str = COMMAND_LINE) -> None:
        with self._store.transaction():
            self._store.audit.append(now, by, "user_role", name, old=self._existing(name).role, new=role)
            self._users.update(name, role=role)

    def authenticate(self, name: str, password: str, now: datetime, address: str = "") -> Principal:
        """`address` is where the attempt comes from; empty for the command line."""
        keys = {"pair": f"{address} {name}", "address": address, "name": name}
        keys = {kind: f"{kind}:{_digest(key)}" for kind, key in keys.items()}
        self._count_attempt(keys, now)
        password_hash = self._users.password_hash(name)
        matches = _matches(password_hash, password)
        with self._store.transaction():
            user = self._users.get(name)
            if matches and user and not user.disabled and self._users.password_hash(name) == password_hash:
                self._users.forgive_attempt(keys["address"])
                self._users.forget_attempts(keys["pair"], keys["name"])
                return Principal(name=user.name, role=user.role)
        # An unknown name may be a password typed into the wrong box.
        log.warning(
            "failed sign-in as %s from %s", name if user else "an unknown user", address or "the command line"
        )
        raise SignInFailed("wrong name or password")

    def sign_in(self, name: str, password: str, now: datetime, address: str = "") -> str:
        """Returns the new session's secret. Only its hash is stored."""
        who = self.authenticate(name, password, now, address)
        secret = secrets.token_urlsafe(32)
        self._users.add_session(_digest(secret), who.name, now, now + self._session_for)
        return secret

    def session(self, secret: str, now: datetime, *, touch: bool = True) -> Principal | None:
        """Without `touch` it does not count as use: a page that refreshes itself keeps no session alive."""
        user = self._users.session_user(_digest(secret), now, self._session_idle)
        if user is None:
            return None
        if touch:
            self._users.touch_session(_digest(secret), now, every=self._session_idle / 100)
        return Principal(name=user.name, role=user.role)

    def sign_out(self, secret: str) -> None:
        self._users.remove_session(_digest(secret))

    def add_token(self, name: str, now: datetime, by: str = COMMAND_LINE) -> str:
        """Returns the token, which cannot be shown again."""
        _check_name(name)
        secret = f"gla_{secrets.token_urlsafe(32)}"
        with self._store.transaction():
            if any(token.name == name for token in self._users.tokens()):
                raise Refusal(f"the token {name} already exists")
            self._users.add_token(Token(name=name, created=now), _digest(secret))
            self._store.audit.append(now, by, "token_add", name)
        return secret

    def revoke_token(self, name: str, now: datetime, by: str = COMMAND_LINE) -> None:
        with self._store.transaction():
            if not self._users.remove_token(name):
                raise Refusal(f"there is no token {name}")
            self._store.audit.append(now, by, "token_revoke", name)

    def token(self, secret: str) -> Principal | None:
        token = self._users.token(_digest(secret))
        if token is None:
            return None
        return Principal(name=f"token:{token.name}", role=Role.VIEWER, is_token=True)

    def _existing(self, name: str) -> User:
        user = self._users.get(name)
        if user is None:
            raise Refusal(f"there is no account {name}")
        return user

    def _count_attempt(self, keys: dict[str, str], now: datetime) -> None:
        """Counted before the password is looked at, so that parallel guesses gain nothing."""
        with self._store.transaction():
            counts = {kind: self._users.attempts(key, now, THROTTLE_WINDOW) for kind, key in keys.items()}
            if any(counts[kind] >= limit for kind, limit in _ATTEMPT_LIMITS.items()):
                minutes = THROTTLE_WINDOW.total_seconds() / 60
                raise TooManyAttempts(f"too many failed attempts: wait {minutes:g} minutes")
            for kind, key in keys.items():
                self._users.put_attempts(key, counts[kind] + 1, now)
