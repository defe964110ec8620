"""Passwords and the database, for the commands that need them."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from advisor.field.errors import InputError

if TYPE_CHECKING:
    from advisor.approval.roles import Principal
    from advisor.settings.root import Settings
    from advisor.store.store import Store

UserOption = Annotated[str, typer.Option("--user", metavar="NAME", help="Your account.")]
PasswordStdinOption = Annotated[
    bool, typer.Option("--password-stdin", help="Read the password from standard input.")
]


def now() -> datetime:
    return datetime.now(UTC)


def read_password(from_stdin: bool, *, twice: bool = False) -> str:
    if from_stdin:
        try:
            return sys.stdin.buffer.readline(8192).decode("utf-8-sig").rstrip("\r\n")
        except UnicodeError:
            raise InputError("the password on standard input is not UTF-8") from None
    if not sys.stdin.isatty():
        raise InputError("there is no terminal to ask for the password: use --password-stdin")
    return str(typer.prompt("Password", hide_input=True, confirmation_prompt=twice, err=True))


@contextmanager
def opened(config: Path) -> Iterator[tuple["Settings", "Store"]]:
    from advisor.settings.load import load_settings
    from advisor.store.store import open_store

    settings = load_settings(config)
    with open_store(settings) as store:
        yield settings, store


@contextmanager
def signed_in(
    config: Path, user: str, password_stdin: bool
) -> Iterator[tuple["Settings", "Store", "Principal"]]:
    from advisor.approval.accounts import Accounts

    with opened(config) as (settings, store):
        yield settings, store, Accounts(store).authenticate(user, read_password(password_stdin), now())
