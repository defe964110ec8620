"""`advisor demo`."""

import gc
import json
import signal
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from advisor.cli.common import JsonOption, say, warn
from advisor.field.errors import Refusal

if TYPE_CHECKING:
    from advisor.demo.launch import Demo

commands = typer.Typer()


class FieldName(StrEnum):
    SMOOTH32 = "smooth32"
    NETWORK16 = "network16"


@commands.command()
def demo(
    field: Annotated[
        FieldName, typer.Option(help="32 published curves, or a made-up network of 16 wells.")
    ] = FieldName.NETWORK16,
    folder: Annotated[
        Path | None,
        typer.Option(
            "--dir", metavar="DIR", help="Keeps the settings and database. Default: a temporary folder."
        ),
    ] = None,
    port: Annotated[
        int | None,
        typer.Option(min=0, max=65535, metavar="N", help="The console's port. Default: 8080, or a free one."),
    ] = None,
    once: Annotated[bool, typer.Option("--once", help="Run one cycle, print its advice and exit.")] = False,
    rough: Annotated[
        bool | None,
        typer.Option(
            "--rough/--clean",
            help="Meters, tests and a historian like a real field's (the default), or ideal ones.",
        ),
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Run a made-up plant, the daemon and the console."""
    # Until the daemon takes the signals over, SIGTERM must clean up as Ctrl-C does.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    # The OPC UA server makes many lasting objects as it starts, and collecting among them adds seconds.
    gc.disable()
    try:
        from advisor.demo.launch import choose_port, running_plant

        warn(f"Starting the {field} demo plant...")
        console_port = port or 0 if once else choose_port(port)
        with running_plant(field, folder, console_port, rough) as running:
            gc.freeze()
            gc.enable()
            if once:
                from advisor.cli.advice import run_once

                run_once(running.config, as_json)
            else:
                _serve(running, as_json)
    except KeyboardInterrupt:
        if once:
            raise Refusal("stopped before the cycle had ended") from None


def _serve(running: "Demo", as_json: bool) -> None:
    from advisor.daemon.run import run_daemon
    from advisor.demo.launch import OPERATOR

    password = running.new_operator_password()

    def announce(address: str) -> None:
        facts = {
            "console": address,
            "user": OPERATOR,
            "password": password,
            "settings": str(running.config.resolve()),
            "plant": running.plant_url,
        }
        lines = [f"{name.capitalize() + ':':10}{fact}" for name, fact in facts.items()]
        say(json.dumps(facts) if as_json else "\n".join([*lines, "Press Ctrl-C to stop."]))

    run_daemon(running.config, announce)
