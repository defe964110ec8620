"""report: the shift report."""

from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from advisor.cli.common import ConfigOption, JsonOption, print_json, print_table, say
from advisor.cli.sign_in import now
from advisor.field.errors import InputError, Refusal

if TYPE_CHECKING:
    from zoneinfo import ZoneInfo

    from advisor.service.shift_report import ShiftReport
    from advisor.web.display import Display

commands = typer.Typer()


@commands.command()
def report(
    config: ConfigOption,
    since: Annotated[
        str | None,
        typer.Option(
            metavar="TIME", help='Plant time, as "2026-03-01 06:00", or how long ago, as 12h. Default: 24h.'
        ),
    ] = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="FILE.html", help="Also write it as one page.")
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Report what was advised, decided and applied, the wells held and the tests due."""
    from advisor.service.shift_report import shift_report
    from advisor.settings.load import load_settings
    from advisor.store.store import open_store
    from advisor.web.display import Display
    from advisor.web.reports import shift_report_page

    settings, end = load_settings(config), now()
    start = None if since is None else _start(since, settings.field.zone, end)
    if output:
        require_html(output)
    # A mistyped path must not pass for a quiet shift.
    with open_store(settings, create=False) as store:
        found = shift_report(settings, store, end, start)
    if output:
        write_page(output, shift_report_page(settings, found))
    if as_json:
        print_json(found.document())
    else:
        _print(found, Display.of(settings.field, end))


def require_html(output: Path) -> None:
    """The file is replaced, so a slip must not be able to name the settings or the database."""
    if output.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"-o takes the name of an .html file, not {output}")


def write_page(output: Path, html: str) -> None:
    try:
        output.write_text(html, encoding="utf-8")
    except OSError as error:
        raise Refusal(f"cannot write {output}: {error.strerror}") from None


def _start(text: str, zone: "ZoneInfo", end: datetime) -> datetime | None:
    from advisor.settings.types import parse_duration
    from advisor.web.queries import typed_time

    try:
        return end - parse_duration(text)
    except ValueError:
        return typed_time(text, "--since", zone)


def _print(report: "ShiftReport", show: "Display") -> None:
    from advisor.web.display import count, whole

    say(f"From {show.time(report.since)} to {show.time(report.until)}")
    say(f"{count(report.cycles, 'cycle')}, of which {report.failed_cycles} failed")
    advised = count(len(report.advised), "recommendation")
    say(f"{advised}: {len(report.decided)} decided, {len(report.applied)} applied")
    say(f"Predicted gain taken: {show.gain(report.gain_taken)}; on offer: {show.money(report.gain_left)}")
    say(f"Not earned while advice waited: {whole(report.money_left)} {show.currency}")
    tables: dict[tuple[str, ...], list[tuple[str, ...]]] = {
        ("ID", "Decided", "By", "Status", "Summary", "Reason"): [
            (str(x.id), show.time(x.decided), x.decided_by or "", x.status, x.summary, x.reason or "")
            for x in report.decided
        ],
        ("Held well", "Why"): [(held.well, held.reason) for held in report.held],
        ("Test due", "At", "Why"): [(x.well, show.gas(x.lift_gas), x.reason) for x in report.tests_due],
    }
    for headings, rows in tables.items():
        if rows:
            say()
            print_table(headings, rows)
