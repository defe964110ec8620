"""`advisor init`."""

import shlex
from importlib.resources import files
from pathlib import Path
from typing import Annotated

import typer

from advisor.cli.common import say
from advisor.field.errors import InputError, Refusal

commands = typer.Typer()


@commands.command()
def init(folder: Annotated[Path, typer.Argument(metavar="DIR", help="Created if need be.")]) -> None:
    """Write commented starter settings to DIR/advisor.toml."""
    path = folder / "advisor.toml"
    starter = (files("advisor.settings") / "starter.toml").read_bytes()
    try:
        folder.mkdir(parents=True, exist_ok=True)
        if path.exists():
            raise Refusal(f"{path} already exists, and is left as it is")
        with path.open("xb") as file:
            file.write(starter)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
    say(f"Wrote {path}. Try it with:\n  advisor solve -c {shlex.quote(str(path))}")
