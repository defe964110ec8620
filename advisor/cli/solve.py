"""`advisor solve`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from advisor.cli.advice import RoutingOption
from advisor.cli.common import ConfigOption, JsonOption, print_json, print_table, say, warn
from advisor.cli.reading_options import as_arguments, describe, takes_reading_options
from advisor.cli.report import require_html, write_page
from advisor.cli.sign_in import now
from advisor.cli.tests_text import SHOWN_TESTS, as_document, print_tests
from advisor.field.errors import InputError

if TYPE_CHECKING:
    from advisor.model.evidence import Evidence
    from advisor.service.usable_tests import DatedTests
    from advisor.service.what_if import WhatIf
    from advisor.settings.root import Settings
    from advisor.settings.tables.options import ImportOptions

commands = typer.Typer()


@commands.command()
@takes_reading_options
def solve(
    config: ConfigOption,
    options: "ImportOptions",
    tests: Annotated[Path | None, typer.Option(metavar="FILE", help="Calibrate to these well tests.")] = None,
    stored_tests: Annotated[
        bool, typer.Option("--stored-tests", help="Calibrate to the database's well tests.")
    ] = False,
    start: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="JSON of well name to rate. Default: as last tested, or even shares."
        ),
    ] = None,
    lift_gas: Annotated[
        float | None, typer.Option(metavar="X", help="The field's lift gas, in place of its limit.")
    ] = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="FILE.html", help="Also write it as one page.")
    ] = None,
    as_json: JsonOption = False,
    routing: RoutingOption = False,
) -> None:
    """Work out a what-if from the settings and any well tests. It needs no historian, and stores nothing."""
    from advisor.cli.advice_text import print_recommendation
    from advisor.cli.working import working
    from advisor.model.evidence import Evidence
    from advisor.plant.start_file import read_start
    from advisor.service.what_if import what_if
    from advisor.settings.load import load_settings

    if lift_gas is not None and not 0 <= lift_gas <= 1e15:
        raise InputError(f"--lift-gas must be a rate of 0 or more, not {lift_gas:g}")
    if tests is not None and stored_tests:
        raise InputError("give --tests or --stored-tests, not both")
    if tests is None and (flag := next(as_arguments(options), None)):
        raise InputError(f"{flag} is for reading a file: give --tests FILE")
    if output:
        require_html(output)
    settings = load_settings(config)
    rates = None if start is None else read_start(start, [well.name for well in settings.wells])
    if stored_tests:
        dated, evidence = _stored(settings)
    else:
        dated = _in_file(tests, settings, options) if tests else None
        evidence = Evidence(dated.newest, dated.tests) if dated else Evidence(now())
    with working() as progress:
        result = what_if(
            settings,
            evidence,
            warnings=dated.warnings(settings.field.zone) if dated else (),
            start=rates,
            lift_gas=lift_gas,
            search_routing=routing,
            progress=progress,
        )
    if output:
        from advisor.web.reports import what_if_page

        write_page(output, what_if_page(settings, result))
    if as_json:
        print_json(
            result.recommendation.model_dump(mode="json") | (_evidence(settings, result) if dated else {})
        )
    else:
        print_recommendation(result.recommendation, settings.field)
        if dated:
            _print_evidence(settings, result)


def _in_file(path: Path, settings: "Settings", options: "ImportOptions") -> "DatedTests":
    from advisor.plant.files.reading import read_file, read_tests
    from advisor.service.usable_tests import dated_from_file

    found = read_tests(read_file(path), path.name, settings, options)
    dated = dated_from_file(settings, found, now())
    for line in [*map(describe, found.columns), *found.notes]:
        warn(line)
    return dated


def _stored(settings: "Settings") -> tuple["DatedTests | None", "Evidence"]:
    from advisor.service.stored_evidence import stored_evidence
    from advisor.service.usable_tests import dated_from_store
    from advisor.store.store import open_store

    with open_store(settings, create=False, upgrade=False) as store:
        dated = dated_from_store(settings, store, now())
        return dated, stored_evidence(settings, store, dated.tests, dated.newest)


def _evidence(settings: "Settings", result: "WhatIf") -> dict[str, Any]:
    from advisor.service.obstacles import obstacles

    return {
        "as_of": result.as_of.isoformat().replace("+00:00", "Z"),
        "tests_accepted": sum(test.accepted for test in result.tests),
        "rejected_tests": [as_document(test) for test in result.tests if not test.accepted],
        "obstacles": [
            one.model_dump() for one in obstacles(settings, result.recommendation, result.calibration)
        ],
    }


def _print_evidence(settings: "Settings", result: "WhatIf") -> None:
    from advisor.field.units import format_amount
    from advisor.service.obstacles import obstacles

    advice, field = result.recommendation, settings.field
    rejected = [test for test in reversed(result.tests) if not test.accepted]
    say(f"\nWell tests: {len(result.tests) - len(rejected):,} accepted, {len(rejected):,} rejected.")
    print_tests(rejected[:SHOWN_TESTS], field, len(rejected))
    if staying := obstacles(settings, advice, result.calibration):
        say("\nWells that are not moved:")
        for one in staying:
            say(f"  {one.well}: {one.reason}\n    What would change that: {one.remedy}")
    if advice.next_tests:
        say("\nThe next tests to run, the most useful first:")
        print_table(
            ("Well", f"Lift gas ({field.units.gas})", f"Worth ({field.currency} a day)", "Why"),
            [
                (
                    test.well,
                    format_amount(test.lift_gas),
                    format_amount(test.expected_benefit) if test.expected_benefit else "-",
                    test.reason,
                )
                for test in advice.next_tests
            ],
            numeric=(1, 2),
        )
