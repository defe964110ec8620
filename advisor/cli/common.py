"""Options and output that all commands share."""

import json
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Annotated, Any

import typer
from rich.console import Console
from rich.table import Table

ConfigOption = Annotated[Path, typer.Option("--config", "-c", metavar="FILE", help="The settings file.")]
IdArgument = Annotated[int, typer.Argument(metavar="ID", help="The recommendation.")]
JsonOption = Annotated[bool, typer.Option("--json", help="Print one JSON document.")]


def plain(text: str) -> str:
    """Text without the control characters that could drive a terminal."""
    return "".join(char if char.isprintable() or char == "\n" else "?" for char in text)


def say(text: str = "") -> None:
    print(plain(text), flush=True)


def warn(text: str) -> None:
    typer.echo(plain(text), err=True)


def print_json(document: Any) -> None:
    print(json.dumps(document, indent=2, allow_nan=False), flush=True)


def print_table(headings: Sequence[str], rows: Iterable[Sequence[str]], numeric: Sequence[int] = ()) -> None:
    """`numeric` lists the columns to align right."""
    table = Table(box=None, pad_edge=False)
    for column, heading in enumerate(headings):
        table.add_column(heading, justify="right" if column in numeric else "left", overflow="fold")
    for row in rows:
        table.add_row(*map(plain, row))
    console = Console(markup=False, highlight=False, emoji=False)
    if not console.is_terminal:
        # A pipe gets each row on one line, for grep.
        console.width = 10_000
    with console.capture() as captured:
        console.print(table)
    print("\n".join(line.rstrip() for line in captured.get().splitlines()), flush=True)
