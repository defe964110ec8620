"""once, solve and replay: the commands that work advice out."""

from pathlib import Path
from typing import Annotated

import typer

from advisor.cli.common import ConfigOption, IdArgument, JsonOption, print_json, say
from advisor.cli.sign_in import now, opened
from advisor.field.errors import InputError, Refusal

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
def solve(
    config: ConfigOption,
    start: Annotated[
        Path | None, typer.Option(metavar="FILE", help="JSON of well name to rate. Default: even shares.")
    ] = None,
    lift_gas: Annotated[
        float | None, typer.Option(metavar="X", help="The field's lift gas, in place of its limit.")
    ] = None,
    as_json: JsonOption = False,
    routing: RoutingOption = False,
) -> None:
    """Work out a what-if from the settings alone, with neither historian nor database."""
    from advisor.cli.advice_text import print_recommendation
    from advisor.cli.working import working
    from advisor.plant.start_file import read_start
    from advisor.service.what_if import what_if
    from advisor.settings.load import load_settings

    if lift_gas is not None and not 0 <= lift_gas <= 1e15:
        raise InputError(f"--lift-gas must be a rate of 0 or more, not {lift_gas:g}")
    settings = load_settings(config)
    rates = None if start is None else read_start(start, [well.name for well in settings.wells])
    with working() as progress:
        advice = what_if(
            settings, now(), start=rates, lift_gas=lift_gas, search_routing=routing, progress=progress
        ).recommendation
    if as_json:
        print_json(advice.model_dump(mode="json"))
    else:
        print_recommendation(advice, settings.field)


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
        )
    if not as_json:
        say(f"\nThe replay gives the same answer as recommendation {advice_id}.")
