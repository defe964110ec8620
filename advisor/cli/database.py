"""audit, backup and restore."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from advisor.cli.common import ConfigOption, JsonOption, plain, print_json, say
from advisor.cli.sign_in import now, opened
from advisor.field.errors import InputError, Refusal

if TYPE_CHECKING:
    from advisor.store.store import Store

commands = typer.Typer()
audit = typer.Typer(help="The audit trail.", no_args_is_help=True)
commands.add_typer(audit, name="audit")

FileArgument = Annotated[Path, typer.Argument(metavar="FILE")]


@contextmanager
def _existing_store(config: Path) -> Iterator["Store"]:
    """A mistyped path must not pass for a sound trail or a good backup of a database just made."""
    from advisor.settings.load import load_settings
    from advisor.store.store import open_store

    with open_store(load_settings(config), create=False) as store:
        yield store


@audit.command()
def export(
    config: ConfigOption,
    output: Annotated[Path | None, typer.Option("--output", "-o", metavar="FILE", help="A new file.")] = None,
) -> None:
    """Print the audit trail as CSV."""
    with _existing_store(config) as store:
        if output is None:
            for line in store.audit.csv_lines():
                sys.stdout.write(plain(line.rstrip()) + "\n" if sys.stdout.isatty() else line)
            return
        try:
            # Excel needs the byte-order mark to read UTF-8.
            with output.open("x", encoding="utf-8-sig", newline="") as file:
                file.writelines(store.audit.csv_lines())
        except FileExistsError:
            raise InputError(f"{output} already exists") from None
        except OSError as error:
            raise Refusal(f"cannot write {output}: {error.strerror}") from None


@audit.command()
def verify(
    config: ConfigOption,
    noted: Annotated[
        str | None,
        typer.Option("--hash", metavar="HASH", help="A hash printed earlier, which must be there."),
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Check that no entry was changed or removed."""
    with _existing_store(config) as store:
        count, last_hash = store.audit.verify(noted)
    if as_json:
        print_json({"entries": count, "hash": last_hash})
    else:
        say(f"The audit trail is intact: {count} entries, last hash {last_hash or 'none'}")


@commands.command()
def backup(file: FileArgument, config: ConfigOption) -> None:
    """Copy the database to a new file. The daemon may be running."""
    from advisor.store.backup import back_up

    with _existing_store(config) as store:
        back_up(store.database, file)
    say(f"Backed up {store.database.name} to {file}.")


@commands.command()
def restore(file: FileArgument, config: ConfigOption) -> None:
    """Fill a new, empty database from a backup."""
    from advisor.approval.restore import restore_backup

    with opened(config) as (_, store):
        restore_backup(store, file, now())
    say(f"Restored {file} into {store.database.name}.")
