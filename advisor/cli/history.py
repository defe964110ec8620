"""list, show, trips, next-tests and proof: the commands that read stored advice."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from advisor.cli.common import ConfigOption, IdArgument, JsonOption, print_json, print_table, say
from advisor.cli.sign_in import now, opened
from advisor.field.errors import Refusal
from advisor.field.units import format_amount

if TYPE_CHECKING:
    from advisor.field.recommendation import Recommendation

commands = typer.Typer()


@commands.command("list")
def list_advice(
    config: ConfigOption,
    as_json: JsonOption = False,
    limit: Annotated[int, typer.Option(min=1, max=10_000, metavar="N", help="The most to list.")] = 100,
    before: Annotated[int | None, typer.Option(metavar="ID", help="Only those older than this.")] = None,
) -> None:
    """List recommendations and failed cycles, newest first."""
    from advisor.cli.advice_text import plant_time

    with opened(config) as (settings, store):
        if as_json:
            print_json([one.document() for one in store.advice.page(now(), limit=limit, before_id=before)])
            return
        headlines = store.advice.headlines(now(), limit=limit, before_id=before)
    rows = [
        (str(one.id), plant_time(one.created, settings.field), one.status, one.summary) for one in headlines
    ]
    print_table(("ID", "Made", "Status", "Summary"), rows, numeric=(0,))


@commands.command()
def show(advice_id: IdArgument, config: ConfigOption, as_json: JsonOption = False) -> None:
    """Show one recommendation."""
    from advisor.cli.advice_text import print_stored

    with opened(config) as (settings, store):
        stored = store.advice.get(advice_id, now())
    if as_json:
        print_json(stored.document())
    else:
        print_stored(stored, settings.field)


def _latest(config: Path) -> tuple["Recommendation", str]:
    """With the name of money a day."""
    with opened(config) as (settings, store):
        stored = store.advice.latest(now())
    if stored is None or stored.recommendation is None:
        raise Refusal("no cycle has succeeded yet: run `advisor once`")
    return stored.recommendation, f"{settings.field.currency} a day"


@commands.command()
def trips(config: ConfigOption, as_json: JsonOption = False) -> None:
    """Show the best allocations at lower gas supplies, and the order in which to cut wells."""
    advice, money = _latest(config)
    plan = advice.supply_plan
    if plan is None:
        raise Refusal("the latest recommendation has no trip table: see advice.trip_table")
    names = [well.name for well in advice.wells]
    if as_json:
        levels = [{**x.model_dump(), "rates": dict(zip(names, x.rates, strict=True))} for x in plan.levels]
        print_json({"levels": levels, "cut_order": plan.cut_order, "restore_order": plan.cut_order[::-1]})
        return
    rows = [(name, *(format_amount(x.rates[well]) for x in plan.levels)) for well, name in enumerate(names)]
    print_table(
        (f"Gas ({advice.units.gas})", *(format_amount(level.lift_gas) for level in plan.levels)),
        [(f"Value ({money})", *(format_amount(level.value) for level in plan.levels)), *rows],
        numeric=range(1, len(plan.levels) + 1),
    )
    say(f"\nCut in this order, and restore in reverse: {', '.join(plan.cut_order)}")


@commands.command("next-tests")
def next_tests(config: ConfigOption, as_json: JsonOption = False) -> None:
    """Rank which well to test next, and at what rate."""
    advice, money = _latest(config)
    if as_json:
        print_json([test.model_dump() for test in advice.next_tests])
        return
    print_table(
        ("Well", f"Test at ({advice.units.gas})", f"Worth ({money})", "Why"),
        [
            (t.well, format_amount(t.lift_gas), format_amount(t.expected_benefit), t.reason)
            for t in advice.next_tests
        ],
        numeric=(1, 2),
    )


@commands.command()
def proof(config: ConfigOption, as_json: JsonOption = False) -> None:
    """Compare the predicted gain of applied advice with what gauges and later well tests show."""
    from advisor.cli.advice_text import plant_time
    from advisor.service.proofs import Proofs

    with opened(config) as (settings, store):
        found = Proofs(settings, store).up_to_date(now())
    if as_json:
        print_json([one.model_dump(mode="json") for one in found])
        return
    rows = [
        (
            str(one.id),
            plant_time(one.applied, settings.field),
            format_amount(one.predicted),
            "unknown" if one.realised is None else format_amount(one.realised),
            one.verdict,
        )
        for one in found
    ]
    headings = ("ID", "Applied", f"Predicted ({settings.field.currency} a day)", "Realised", "Verdict")
    print_table(headings, rows, numeric=(0, 2, 3))
