"""`advisor cert` and `advisor browse`."""

import re
import sys
from dataclasses import asdict
from datetime import timedelta
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated, Any

import typer

from advisor.cli.common import ConfigOption, JsonOption, print_json, print_table, say, warn
from advisor.field.errors import InputError, Refusal

if TYPE_CHECKING:
    from advisor.plant.certificates import Inspection
    from connectors.opcua.certificates import CertificateFacts

commands = typer.Typer()
cert = typer.Typer(help="Make, show and trust OPC UA certificates.", no_args_is_help=True)
commands.add_typer(cert, name="cert")


class Server(StrEnum):
    HISTORIAN = "historian"
    SETPOINTS = "setpoints"


ServerOption = Annotated[Server, typer.Option(help="Which of the configured servers.")]


@cert.command()
def create(
    config: ConfigOption,
    server: ServerOption = Server.HISTORIAN,
    days: Annotated[int, typer.Option(min=1, max=36500, help="How long it is valid.")] = 1826,
    force: Annotated[bool, typer.Option("--force", help="Replace the present certificate and key.")] = False,
) -> None:
    """Make the client certificate and its key."""
    from advisor.plant.certificates import create_client_certificate
    from advisor.settings.load import load_settings

    path, facts = create_client_certificate(load_settings(config), server.value, timedelta(days=days), force)
    _print_facts(f"Wrote {path}", facts)
    say("Next, have the server's administrator trust this certificate, and run `advisor cert trust`.")


@cert.command()
def show(config: ConfigOption, server: ServerOption = Server.HISTORIAN, as_json: JsonOption = False) -> None:
    """Show the client's certificate and the server's, and whether each can be used."""
    from advisor.plant.certificates import Inspection, PresentedCertificate, inspect_client
    from advisor.settings.load import load_settings

    settings = load_settings(config)
    inspections = {"client": inspect_client(settings, server.value)}
    try:
        inspections["server"] = PresentedCertificate(settings, server.value).inspect()
    except Refusal as error:
        inspections["server"] = Inspection(None, str(error))
    if as_json:
        print_json({whose: _to_json(inspection) for whose, inspection in inspections.items()})
    else:
        for whose, inspection in inspections.items():
            verdict = inspection.problem or ("trusted" if whose == "server" else "ready")
            _print_facts(f"{whose.capitalize()}: {verdict}", inspection.facts)
    if inspections["server"].facts is None:
        raise typer.Exit(1)


@cert.command()
def trust(
    config: ConfigOption,
    server: ServerOption = Server.HISTORIAN,
    fingerprint: Annotated[
        str | None,
        typer.Option(help="Its SHA-256 or SHA-1, from the server's administrator; else you are asked."),
    ] = None,
) -> None:
    """Trust the certificate that the server presents."""
    from advisor.plant.certificates import PresentedCertificate
    from advisor.settings.load import load_settings

    presented = PresentedCertificate(load_settings(config), server.value)
    _print_facts("The server presents", presented.facts)
    if fingerprint is not None:
        if re.sub(r"[\s:-]", "", fingerprint).lower() not in (presented.facts.sha256, presented.facts.sha1):
            raise Refusal("that is not the fingerprint of this certificate, so it was not trusted")
    elif not _confirmed("Does the server's own console show this fingerprint?"):
        raise Refusal("not trusted: answer yes, or give --fingerprint")
    say(f"Trusted, and saved as {presented.trust()}")


@commands.command()
def browse(
    config: ConfigOption,
    node: Annotated[str | None, typer.Argument(help="Where to start; the Objects folder by default.")] = None,
    search: Annotated[
        str | None, typer.Option(help="Part of a name or node id; * stands for anything.")
    ] = None,
    depth: Annotated[int | None, typer.Option(min=1, help="Levels to go down; all by default.")] = None,
    limit: Annotated[int, typer.Option(min=1, max=100_000, help="The most nodes to list.")] = 200,
    server: ServerOption = Server.HISTORIAN,
    as_json: JsonOption = False,
) -> None:
    """List or search the server's tags."""
    from advisor.plant.browsing import find_nodes
    from advisor.settings.load import load_settings
    from advisor.settings.tags import check_node_id

    try:
        start = None if node is None else check_node_id(node)
    except ValueError as error:
        raise InputError(str(error)) from None
    listing = find_nodes(load_settings(config), server.value, start, search, depth, limit)
    if as_json:
        print_json([asdict(found) for found in listing.nodes])
    elif not listing.nodes:
        say("No node found.")
    else:
        rows = [
            (found.path, found.tag, _cell(found.value), found.unit or "", found.status or "folder")
            for found in listing.nodes
        ]
        print_table(("Path", "Tag", "Value", "Unit", "Status"), rows, numeric=(2,))
    if not listing.is_whole:
        warn("There is more: start from a node further down, narrow --search, or raise --limit.")


def _cell(value: float | bool | str | None) -> str:
    return "" if value is None else f"{value:.7g}" if isinstance(value, float) else str(value)[:60]


def _confirmed(question: str) -> bool:
    typer.echo(f"{question} [y/N] ", nl=False, err=True)
    return sys.stdin.readline().strip().lower() in ("y", "yes")


def _print_facts(heading: str, facts: "CertificateFacts | None") -> None:
    say(heading)
    if facts is None:
        return
    lines = {
        "Subject": facts.subject,
        "Issuer": facts.issuer,
        "Application": facts.application_uri or "none",
        "Hosts": ", ".join(facts.hosts) or "none",
        "Valid": f"{facts.valid_from:%Y-%m-%d} to {facts.valid_until:%Y-%m-%d}",
        "SHA-256": facts.sha256,
        "SHA-1": facts.sha1,
    }
    for label, text in lines.items():
        # The server wrote this text, and a line break in it could pass for a line of ours.
        say(f"  {label:<12} {' '.join(text.splitlines())}")


def _to_json(inspection: "Inspection") -> dict[str, Any]:
    facts = asdict(inspection.facts) if inspection.facts else {}
    dates = {key: f"{facts[key]:%Y-%m-%dT%H:%M:%SZ}" for key in ("valid_from", "valid_until") if facts}
    return facts | dates | {"problem": inspection.problem}
