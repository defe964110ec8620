"""audit, backup, restore and downgrade."""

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
    from advisor.settings.root import Settings
    from advisor.store.store import Store

commands = typer.Typer()
audit = typer.Typer(help="The audit trail.", no_args_is_help=True)
commands.add_typer(audit, name="audit")

FileArgument = Annotated[Path, typer.Argument(metavar="FILE")]


@contextmanager
def _as_it_is(config: Path) -> Iterator[tuple["Settings", "Store"]]:
    """Neither upgraded nor made: a mistyped path must not pass for a sound trail or a good backup."""
    from advisor.settings.load import load_settings
    from advisor.store.store import open_store

    settings = load_settings(config)
    with open_store(settings, create=False, upgrade=False) as store:
        yield settings, store


@audit.command()
def export(
    config: ConfigOption,
    output: Annotated[Path | None, typer.Option("--output", "-o", metavar="FILE", help="A new file.")] = None,
) -> None:
    """Print the audit trail as CSV."""
    with _as_it_is(config) as (_, store):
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
    with _as_it_is(config) as (_, store):
        count, last_hash = store.audit.verify(noted)
    if as_json:
        print_json({"entries": count, "hash": last_hash})
    else:
        say(f"The audit trail is intact: {count} entries, last hash {last_hash or 'none'}")


@commands.command()
def backup(file: FileArgument, config: ConfigOption) -> None:
    """Copy the database to a new file, and check that the copy restores. The daemon may be running."""
    from advisor.service.backups import make_checked_backup

    with _as_it_is(config) as (settings, store):
        make_checked_backup(settings, store.database, file, now())
    say(f"Backed up {store.database.name} to {file}.")


@commands.command()
def restore(
    file: FileArgument,
    config: ConfigOption,
    accept_broken_trail: Annotated[
        bool, typer.Option("--accept-broken-trail", help="Take a broken audit trail, and record that in it.")
    ] = False,
) -> None:
    """Fill a new, empty database from a backup."""
    from advisor.approval.restore import restore_backup

    with opened(config) as (_, store):
        restore_backup(store, file, now(), accept_broken_trail)
    say(f"Restored {file} into {store.database.name}.")


@commands.command()
def downgrade(
    config: ConfigOption,
    file: Annotated[
        Path | None,
        typer.Argument(metavar="[FILE]", help="A backup by that release. Default: the upgrade's own copy."),
    ] = None,
) -> None:
    """Put the database back as it was before the upgrade, for the earlier release."""
    from advisor.service import backups
    from advisor.store.schema import stored_version
    from advisor.store.tables import SCHEMA_VERSION
    from advisor.store.upgrade import copy_before_upgrade

    with _as_it_is(config) as (settings, store):
        database = store.database
        if stored_version(database) != SCHEMA_VERSION:
            say(f"{database.name} has not been upgraded, so nothing was changed.")
            return
        file = file or copy_before_upgrade(database)
        kept = backups.downgrade(settings, database, file, now())
    say(f"Put {database.name} back to {file}.\nWhat it held until now is kept in {kept}.")
