"""`advisor import-tests` and `advisor tests`."""

import json
from collections.abc import Iterable
from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from advisor.cli.common import ConfigOption, JsonOption, say, warn
from advisor.cli.reading_options import describe, takes_reading_options
from advisor.cli.sign_in import now, opened
from advisor.cli.tests_text import SHOWN_TESTS, as_document, print_tests
from advisor.field.errors import InputError

if TYPE_CHECKING:
    from advisor.field.well_tests import WellTest
    from advisor.service.import_tests import ImportReport
    from advisor.settings.root import Settings
    from advisor.settings.tables.options import ImportOptions

commands = typer.Typer()


@commands.command("import-tests")
@takes_reading_options
def import_file(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="CSV, TSV, xlsx or xls.")],
    config: ConfigOption,
    options: "ImportOptions",
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Show the result, and store nothing.")] = False,
    as_json: JsonOption = False,
) -> None:
    """Import well tests from a file: all of them, or none."""
    from advisor.settings.load import load_settings

    settings = load_settings(config)
    report = _import(file, settings, options, dry_run)
    tell = warn if as_json else say
    for use in report.columns:
        tell(describe(use))
    for note in report.notes:
        warn(note)
    if as_json:
        _print_documents(report.tests())
    else:
        say()
        print_tests(report.sample(SHOWN_TESTS).tests(), settings.field, report.count)
        say()
    tell(f"Well tests: {report.summary()}.{' This was a dry run: nothing is stored.' if dry_run else ''}")


@commands.command("tests")
def list_tests(
    config: ConfigOption,
    well: Annotated[str | None, typer.Option(metavar="NAME", help="Only this well's.")] = None,
    as_json: JsonOption = False,
) -> None:
    """List the stored well tests, oldest first."""
    from advisor.settings.errors import did_you_mean
    from advisor.store.staged_import import finish_imports

    with opened(config) as (settings, store):
        finish_imports(store.database, store.well_tests)
        names = [one.name for one in settings.wells]
        is_empty = not store.well_tests.page(limit=1, well=well)
        if well is not None and is_empty and well not in names:
            raise InputError(f"there is no well named {well}{did_you_mean(well, names)}")
        if as_json:
            _print_documents(store.well_tests.oldest_first(well=well))
        elif is_empty:
            say("No well tests are stored.")
        else:
            print_tests(store.well_tests.oldest_first(well=well), settings.field)


def _import(file: Path, settings: "Settings", options: "ImportOptions", dry_run: bool) -> "ImportReport":
    from advisor.plant.files.reading import read_file
    from advisor.service.import_tests import import_tests
    from advisor.store.database import resolve_url
    from advisor.store.store import open_store

    content = read_file(file)
    url = resolve_url(settings.database, settings.folder)
    no_database_yet = url.get_backend_name() == "sqlite" and not Path(url.database or "").exists()
    with nullcontext() if dry_run and no_database_yet else open_store(settings) as store:
        return import_tests(store, settings, content, file.name, options, now(), dry_run=dry_run)


def _print_documents(tests: Iterable["WellTest"]) -> None:
    """One JSON array, written test by test, since there may be half a million."""
    opening = "["
    for test in tests:
        document = json.dumps(as_document(test), separators=(",\n    ", ": "))[1:-1]
        print(f"{opening}\n  {{\n    {document}\n  }}", end="")
        opening = ","
    print("[]" if opening == "[" else "\n]", flush=True)
