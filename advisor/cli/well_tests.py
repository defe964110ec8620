"""`advisor import-tests` and `advisor tests`."""

from collections.abc import Sequence
from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from advisor.cli.common import ConfigOption, JsonOption, print_json, print_table, say, warn
from advisor.cli.sign_in import now, opened
from advisor.field.errors import InputError
from advisor.field.units import format_amount

if TYPE_CHECKING:
    from advisor.field.well_tests import WellTest
    from advisor.plant.files.options import ImportOptions
    from advisor.service.import_tests import ImportReport
    from advisor.settings.root import FieldSettings, Settings

commands = typer.Typer()
_JSON_KEYS = {"well", "time", "lift_gas", "oil", "gas", "water", "accepted", "reason"}
_SHOWN_AFTER_IMPORT = 20


def _option(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text, show_default=False)


@commands.command("import-tests")
def import_file(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="CSV, TSV, xlsx or xls.")],
    config: ConfigOption,
    column: Annotated[
        list[str] | None, _option("FIGURE=HEADING", "Where a figure is, as oil=OilDay.")
    ] = None,
    unit: Annotated[list[str] | None, _option("FIGURE=UNIT", "Its unit, as lift_gas=MMscf/d.")] = None,
    well: Annotated[str | None, _option("NAME", "The well, for a file with no column of wells.")] = None,
    sheet: Annotated[str | None, _option("NAME", "The sheet of a workbook.")] = None,
    encoding: Annotated[str | None, _option("NAME", "The code page, as cp1251.")] = None,
    decimal: Annotated[str | None, _option("point|comma", "The decimal mark.")] = None,
    date_order: Annotated[str | None, _option("ORDER", "day-first, month-first or year-first.")] = None,
    timezone: Annotated[
        str | None, _option("ZONE", "For times with no offset. Default: the field's.")
    ] = None,
    repeated_hour: Annotated[
        str | None, _option("first|second", "Which is meant, in the hour that daylight saving repeats.")
    ] = None,
    same_time: Annotated[
        str | None, _option("first|last|all", "Which to take of differing tests with one well and time.")
    ] = None,
    unknown_wells: Annotated[
        str, _option("keep|skip|refuse", "Tests of wells not in the settings. Default: keep, as rejected.")
    ] = "keep",
    skip_incomplete: Annotated[
        bool, typer.Option("--skip-incomplete", help="Leave out rows with no lift gas or no oil.")
    ] = False,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Show the result, and store nothing.")] = False,
    as_json: JsonOption = False,
) -> None:
    """Import well tests from a file: all of them, or none."""
    from advisor.settings.load import load_settings

    options = _checked_options(
        columns=_pairs("--column", column),
        units=_pairs("--unit", unit),
        well=well,
        sheet=sheet,
        encoding=encoding,
        decimal=decimal,
        date_order=date_order,
        timezone=timezone,
        repeated_hour=repeated_hour,
        same_time=same_time,
        unknown_wells=unknown_wells,
        skip_incomplete=skip_incomplete,
    )
    settings = load_settings(config)
    report = _import(file, settings, options, dry_run)
    tell = warn if as_json else say
    for use in report.columns:
        tell(f"{use.figure}: column {use.heading!r}{f', in {use.unit}' if use.unit else ''}")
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
    well: Annotated[str | None, _option("NAME", "Only this well's.")] = None,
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


def _pairs(flag: str, given: list[str] | None) -> dict[str, str]:
    pairs: dict[str, str] = {}
    for pair in given or ():
        figure, equals, value = pair.partition("=")
        figure = figure.strip().lower().replace("-", "_")
        if not equals:
            raise InputError(f"{flag} {pair}: write the figure, = and the {flag[2:]}, as {flag} oil=...")
        if pairs.setdefault(figure, value.strip()) != value.strip():
            raise InputError(f"{flag} gives {figure} twice")
    return pairs


def _checked_options(**given: Any) -> "ImportOptions":
    from pydantic import ValidationError

    from advisor.plant.files.options import ImportOptions
    from advisor.settings.errors import problems_of

    try:
        return ImportOptions(**given)
    except ValidationError as error:
        lines = [
            f"--{str(one.path[0]).replace('_', '-')} {one.cause}" for one in problems_of(error, ImportOptions)
        ]
        raise InputError("; ".join(lines)) from None


def _import(file: Path, settings: "Settings", options: "ImportOptions", dry_run: bool) -> "ImportReport":
    from advisor.service.import_tests import import_tests
    from advisor.store.database import resolve_url
    from advisor.store.store import open_store
    from connectors.tables.errors import TableError
    from connectors.tables.rows import MAX_FILE_BYTES
    from connectors.tables.text import read_limited

    try:
        content = read_limited(file, MAX_FILE_BYTES)
    except TableError as error:
        raise InputError(f"nothing was imported from {file}: {error}") from None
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
