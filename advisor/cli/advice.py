"""once and replay: the commands that work stored advice out."""

from pathlib import Path
from typing import Annotated

import typer

from advisor.cli.common import ConfigOption, IdArgument, JsonOption, print_json, say
from advisor.cli.sign_in import now, opened
from advisor.field.errors import Refusal

commands = typer.Typer()

RoutingOption = Annotated[bool, typer.Option("--routing", help="Also look for a better routing; slower.")]


@commands.command()
def once(config: ConfigOption, as_json: JsonOption = False, routing: RoutingOption = False) -> None:
    """Run one cycle against the historian, and store it."""
    run_once(config, as_json, routing)


def run_once(config: Path, as_json: bool, routing: bool = False) -> None:
    from advisor.cli.advice_text import print_stored
    from advisor.cli.working import working
    from advisor.daemon.logs import silence_libraries
    from advisor.daemon.wiring import historian_for
    from advisor.service.continuity import Trigger
    from advisor.service.cycle import Cycle

    silence_libraries()
    trigger = Trigger.ROUTING_STUDY if routing else Trigger.COMMAND
    with opened(config) as (settings, store), working() as progress:
        cycle = Cycle(settings, store, historian_for(settings, store), trigger, progress=progress)
        stored = cycle.run()
    if as_json:
        print_json(stored.document())
    if cycle.failure is not None:
        raise cycle.failure
    if not as_json:
        print_stored(stored, settings.field)


@commands.command()
def replay(advice_id: IdArgument, config: ConfigOption, as_json: JsonOption = False) -> None:
    """Recompute a stored recommendation from its stored inputs, and compare."""
    from advisor.cli.advice_text import print_recommendation
    from advisor.cli.working import working
    from advisor.field.units import format_amount
    from advisor.service.replay import replay as recompute

    with opened(config) as (settings, store), working():
        result = recompute(settings, store, advice_id, now())
    if as_json:
        print_json(result.document())
    else:
        print_recommendation(result.recommendation, settings.field)
    if not result.same:
        raise Refusal(
            f"the replay differs from recommendation {advice_id}, by up to "
            f"{format_amount(result.largest_rate_difference)} {result.recommendation.units.gas} in a well "
            f"and {format_amount(result.value_difference)} {settings.field.currency} a day"
            + (f". {result.note}" if result.note else "")
        )
    if not as_json:
        say(f"\nThe replay gives the same answer as recommendation {advice_id}.")
