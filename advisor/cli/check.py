"""check: tries the settings, the tags, the database and the simulator."""

from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated

import typer

from advisor.cli.common import ConfigOption, JsonOption, print_json, print_table, say
from advisor.cli.sign_in import now
from advisor.field.errors import AdvisorError, InputError, Refusal
from advisor.field.units import format_amount

if TYPE_CHECKING:
    from advisor.plant.tag_report import TagReport

commands = typer.Typer()
NotifyOption = Annotated[
    bool, typer.Option("--notify", help="Send a trial message to each of notifications.to.")
]


@commands.command()
def check(config: ConfigOption, as_json: JsonOption = False, notify: NotifyOption = False) -> None:
    """Validate the settings, and try every tag, the database and the simulator. Writes no setpoint."""
    from advisor.daemon.checks import Checkup
    from advisor.daemon.logs import silence_libraries
    from advisor.settings.load import load_settings

    silence_libraries()
    checkup = Checkup(load_settings(config), now(), notify)
    checkup.run()
    errors = {part: result for part, result in checkup.parts.items() if isinstance(result, AdvisorError)}
    if as_json:
        parts = [{"part": p, "ok": p not in errors, "detail": str(r)} for p, r in checkup.parts.items()]
        print_json({"ok": not errors, "parts": parts, "tags": [asdict(report) for report in checkup.tags]})
    else:
        if checkup.tags:
            headings = (
                "Of",
                "Role",
                "Tag",
                "Value",
                "Unit",
                "Quality",
                "Age",
                "History",
                "Writable",
                "Problem",
            )
            print_table(headings, map(_tag_row, checkup.tags), numeric=(3, 6))
            say()
        rows = [(p, "FAILED" if p in errors else "ok", str(r)) for p, r in checkup.parts.items()]
        print_table(("Part", "State", "Detail"), rows)
    if errors:
        kind = InputError if any(isinstance(error, InputError) for error in errors.values()) else Refusal
        raise kind("; ".join(f"{part}: {error}" for part, error in errors.items()))


def _tag_row(report: "TagReport") -> tuple[str, ...]:
    value = report.value
    return (
        report.owner or "",
        report.role,
        report.tag,
        format_amount(value) if isinstance(value, float) else "" if value is None else str(value),
        report.unit or "",
        report.quality,
        "" if report.age_s is None else _age(report.age_s),
        "yes" if report.has_history else "no",
        "yes" if report.writable else "no",
        report.problem or "",
    )


def _age(seconds: float) -> str:
    for unit, size_s in (("d", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * size_s:
            return f"{seconds / size_s:.0f} {unit}"
    return f"{seconds:.0f} s"
