"""`advisor import-tests` and `advisor tests`."""

from collections.abc import Sequence
from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from advisor.cli.common import ConfigOption, JsonOption, print_json, print_table, say, warn
from advisor.cli.reading_options import describe, takes_reading_options
from advisor.cli.sign_in import now, opened
from advisor.field.errors import InputError
from advisor.field.units import format_amount

if TYPE_CHECKING:
    from advisor.field.well_tests import WellTest
    from advisor.service.import_tests import ImportReport
    from advisor.settings.root import FieldSettings, Settings
    from advisor.settings.tables.options import ImportOptions

commands = typer.Typer()
_JSON_KEYS = {"well", "time", "lift_gas", "oil", "gas", "water", "accepted", "reason"}
_SHOWN_AFTER_IMPORT = 20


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
        _print_documents(report.tests)
    else:
        _print_sample(report.tests, settings.field)
    tell(f"Well tests: {report.summary()}.{' This was a dry run: nothing is stored.' if dry_run else ''}")


@commands.command("tests")
def list_tests(
    config: ConfigOption,
    well: Annotated[str | None, typer.Option(metavar="NAME", help="Only this well's.")] = None,
    as_json: JsonOption = False,
) -> None:
    """List the stored well tests, oldest first."""
    from advisor.settings.errors import did_you_mean

    with opened(config) as (settings, store):
        tests = store.well_tests.read(well=well)
    names = [one.name for one in settings.wells]
    if well is not None and not tests and well not in names:
        raise InputError(f"there is no well named {well}{did_you_mean(well, names)}")
    if as_json:
        _print_documents(tests)
    elif tests:
        _print_tests(tests, settings.field)
    else:
        say("No well tests are stored.")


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


def _print_documents(tests: Sequence["WellTest"]) -> None:
    print_json([test.model_dump(mode="json", include=_JSON_KEYS) for test in tests])


def _print_sample(tests: Sequence["WellTest"], field: "FieldSettings") -> None:
    """Those with something to say come first."""
    shown = sorted(tests, key=lambda test: test.reason is None)[:_SHOWN_AFTER_IMPORT]
    say()
    _print_tests(shown, field)
    say(f"and {len(tests) - len(shown):,} more; --json gives them all\n" if len(tests) > len(shown) else "")


def _print_tests(tests: Sequence["WellTest"], field: "FieldSettings") -> None:
    gas, liquid = field.units.gas, field.units.liquid
    headings = ("Well", "Time", f"Lift gas ({gas})", f"Oil ({liquid})", "Gas", "Water", "Verdict")
    rows = (
        (
            test.well,
            f"{test.time.astimezone(field.zone):%Y-%m-%d %H:%M %Z}",
            *(
                "-" if rate is None else format_amount(rate)
                for rate in (test.lift_gas, test.oil, test.gas, test.water)
            ),
            ": ".join(filter(None, ["accepted" if test.accepted else "rejected", test.reason])),
        )
        for test in tests
    )
    print_table(headings, rows, numeric=(2, 3, 4, 5))
