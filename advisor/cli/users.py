"""user and token. Whoever can open the database may run them, and each change is audited."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from advisor.cli.common import ConfigOption, JsonOption, print_json, print_table, say, warn
from advisor.cli.sign_in import PasswordStdinOption, now, opened, read_password

if TYPE_CHECKING:
    from advisor.approval.accounts import Accounts

commands = typer.Typer()
user = typer.Typer(help="Accounts.", no_args_is_help=True)
token = typer.Typer(help="API tokens, which can only read.", no_args_is_help=True)
commands.add_typer(user, name="user")
commands.add_typer(token, name="token")

NameArgument = Annotated[str, typer.Argument(metavar="NAME")]
RoleOption = Annotated[Literal["viewer", "operator", "engineer"], typer.Option(help="What the user may do.")]


@contextmanager
def _accounts(config: Path) -> Iterator["Accounts"]:
    from advisor.approval.accounts import Accounts

    with opened(config) as (_, store):
        yield Accounts(store)


@user.command("add")
def add_user(
    name: NameArgument, role: RoleOption, config: ConfigOption, password_stdin: PasswordStdinOption = False
) -> None:
    """Add an account."""
    from advisor.store.users import Role

    with _accounts(config) as accounts:
        accounts.add_user(name, Role(role), read_password(password_stdin, twice=True), now())
    say(f"Added {name} as {role}.")


@user.command("list")
def list_users(config: ConfigOption, as_json: JsonOption = False) -> None:
    """List the accounts."""
    with opened(config) as (_, store):
        users = store.users.all()
    if as_json:
        print_json([each.model_dump(mode="json") for each in users])
    else:
        rows = [(each.name, each.role, "disabled" if each.disabled else "active") for each in users]
        print_table(("Name", "Role", "State"), rows)


@user.command()
def disable(name: NameArgument, config: ConfigOption) -> None:
    """Disable an account and end its sessions."""
    with _accounts(config) as accounts:
        accounts.set_disabled(name, True, now())
    say(f"Disabled {name}.")


@user.command()
def enable(name: NameArgument, config: ConfigOption) -> None:
    """Enable a disabled account."""
    with _accounts(config) as accounts:
        accounts.set_disabled(name, False, now())
    say(f"Enabled {name}.")


@user.command()
def passwd(name: NameArgument, config: ConfigOption, password_stdin: PasswordStdinOption = False) -> None:
    """Change an account's password and end its sessions."""
    with _accounts(config) as accounts:
        accounts.set_password(name, read_password(password_stdin, twice=True), now())
    say(f"Changed the password of {name}.")


@user.command("role")
def set_role(name: NameArgument, role: RoleOption, config: ConfigOption) -> None:
    """Change an account's role and end its sessions."""
    from advisor.store.users import Role

    with _accounts(config) as accounts:
        accounts.set_role(name, Role(role), now())
    say(f"{name} now has the role {role}.")


@token.command("add")
def add_token(name: NameArgument, config: ConfigOption) -> None:
    """Make a token and print it."""
    with _accounts(config) as accounts:
        say(accounts.add_token(name, now()))
    warn("Keep this token: it cannot be shown again.")


@token.command("list")
def list_tokens(config: ConfigOption, as_json: JsonOption = False) -> None:
    """List the tokens' names."""
    with opened(config) as (_, store):
        tokens = store.users.tokens()
    if as_json:
        print_json([each.model_dump(mode="json") for each in tokens])
    else:
        print_table(
            ("Name", "Made (UTC)"), [(each.name, f"{each.created:%Y-%m-%d %H:%M}") for each in tokens]
        )


@token.command()
def revoke(name: NameArgument, config: ConfigOption) -> None:
    """Revoke a token."""
    with _accounts(config) as accounts:
        accounts.revoke_token(name, now())
    say(f"Revoked {name}.")
