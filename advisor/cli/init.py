"""`advisor init`."""

import os
import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from advisor.cli.common import JsonOption, print_json, say, warn
from advisor.cli.reading_options import as_arguments, describe, takes_reading_options
from advisor.field.errors import InputError, Refusal

if TYPE_CHECKING:
    from advisor.settings.starter import FieldDraft
    from advisor.settings.tables.options import ImportOptions

commands = typer.Typer()
_KINDS = {"tests": "well tests", "curves": "curves", "wells": "a list of wells"}


@commands.command()
@takes_reading_options
def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Created if need be.")],
    options: "ImportOptions",
    source: Annotated[
        Path | None,
        typer.Option("--from", metavar="FILE", help="Your well tests, curves or wells: CSV, xlsx or xls."),
    ] = None,
    units: Annotated[
        Literal["field", "metric"] | None,
        typer.Option(help="The field's units, and those of the file's columns that state none."),
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Write commented settings to DIR/advisor.toml: for the wells in a file, or for made-up ones."""
    from advisor.settings.starter import starter_text

    path = folder / "advisor.toml"
    if os.path.lexists(path):
        raise Refusal(f"{path} already exists, and is left as it is")
    if source is None and (units == "metric" or any(as_arguments(options))):
        raise InputError("these options are for reading a file: give --from FILE")
    if source is not None and units is None:
        raise InputError("give --units field (Mscf/d and STB/d) or --units metric (Sm3/d)")
    draft, text = _drafted(source, units, options, path) if source and units else (None, starter_text())
    _write_new(path, text)

    solve = ["advisor", "solve", "-c", str(path)]
    if draft and draft.kind == "tests":
        solve += ["--tests", str(source), *as_arguments(options)]
    elif draft and not any("curve" in well.keys for well in draft.wells):
        solve += ["--tests", "YOUR_TESTS"]
    guesses, tell = list(draft.guesses()) if draft else [], warn if as_json else say
    if draft:
        count = len(draft.wells)
        tell(f"Read {source} as {_KINDS[draft.kind]}: {count:,} well{'s' * (count != 1)}.")
        for use in draft.columns:
            tell(f"  {describe(use)}")
        for note in draft.notes:
            warn(note)
        tell("\n  ".join(["\nThese are guesses. Each is marked GUESS in the settings:", *guesses]) + "\n")
    tell(f"Wrote {path}. Try it with:\n  {shlex.join(solve)}")
    if as_json:
        found = {
            "kind": draft and draft.kind,
            "wells": [well.keys["name"] for well in draft.wells] if draft else [],
        }
        print_json({"settings": str(path), **found, "guesses": guesses, "next": shlex.join(solve)})


def _drafted(source: Path, units: str, options: "ImportOptions", path: Path) -> tuple["FieldDraft", str]:
    import tomllib

    from advisor.field.units import UnitSystem
    from advisor.plant.files.found_wells import draft_field
    from advisor.plant.files.reading import UnreadableFile, read_file
    from advisor.settings.errors import SettingsError
    from advisor.settings.load import parse_settings
    from advisor.settings.starter import drafted_text
    from advisor.settings.toml_file import MAX_SETTINGS_BYTES

    draft = draft_field(read_file(source), source.name, UnitSystem(units), options)
    text = drafted_text(draft, source.name, options.timezone if "/" in (options.timezone or "") else None)
    if len(text.encode()) > MAX_SETTINGS_BYTES:
        raise UnreadableFile(source.name, ["it is too large for settings: name it in [curves_table] instead"])
    try:
        parse_settings(tomllib.loads(text), path.parent)
    except SettingsError as error:
        raise UnreadableFile(source.name, [line.strip() for line in str(error).splitlines()[1:]]) from None
    return draft, text


def _write_new(path: Path, text: str) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        file = path.open("x", encoding="utf-8")
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
    try:
        with file:
            file.write(text)
    except OSError as error:
        path.unlink()
        raise InputError(f"cannot write {path}: {error.strerror}") from None
