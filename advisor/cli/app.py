"""The `advisor` command."""

import io
import sys
from importlib import import_module
from typing import Annotated

import typer

from advisor.cli.common import say, warn
from advisor.field.errors import AdvisorError, InputError

# Each module has a Typer named `commands`, and imports what is heavy inside its commands.
_MODULES = (
    "demo",
    "init",
    "check",
    "diagnose",
    "daemon",
    "advice",
    "solve",
    "history",
    "report",
    "decide",
    "users",
    "well_tests",
    "opcua",
    "database",
)


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        say(f"gaslift-advisor {version('gaslift-advisor')}")
        raise typer.Exit


def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """Options that come before any command."""


def build_app() -> typer.Typer:
    app = typer.Typer(
        help="Advises operators how to share scarce lift gas between wells.",
        callback=_options,
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )
    for module in _MODULES:
        app.add_typer(import_module(f"advisor.cli.{module}").commands)
    return app


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A well's name may not fit the terminal's code page.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        build_app()(prog_name="advisor")
    except AdvisorError as error:
        warn(f"error: {error}")
        sys.exit(2 if isinstance(error, InputError) else 1)
