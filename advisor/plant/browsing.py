"""Finds tags on a server, for writing the settings."""

from collections.abc import Iterable
from contextlib import closing
from dataclasses import dataclass
from fnmatch import fnmatchcase

from advisor.plant.servers import Servers, reporting_faults
from advisor.settings.root import Settings
from advisor.settings.tags import ServerName
from connectors.opcua.browse import OBJECTS_FOLDER, BrowsedNode, walk
from connectors.opcua.properties import read_units
from connectors.opcua.read import read_values

MAX_NODES_SEARCHED = 500_000


@dataclass(frozen=True)
class FoundNode:
    tag: str
    path: str
    is_variable: bool
    value: float | bool | str | None
    unit: str | None
    status: str | None


@dataclass(frozen=True)
class Listing:
    nodes: list[FoundNode]
    is_whole: bool


def find_nodes(
    settings: Settings,
    server: ServerName,
    start: str | None,
    search: str | None,
    depth: int | None,
    limit: int,
) -> Listing:
    """`search` is any part of a node's id or path, in any letter case; * stands for anything."""
    with closing(Servers(settings)) as servers:
        session = servers.session(server)
        with reporting_faults(server):
            entries, is_whole = _select(walk(session, start or OBJECTS_FOLDER, depth), search, limit)
            variables = [entry.tag for entry in entries if entry.is_variable]
            samples, units = read_values(session, variables), read_units(session, variables)
    nodes = []
    for entry in sorted(entries, key=lambda entry: entry.path):
        sample, unit = samples.get(entry.tag), units.get(entry.tag)
        nodes.append(
            FoundNode(
                tag=entry.tag,
                path="/".join(entry.path),
                is_variable=entry.is_variable,
                value=sample.printable if sample else None,
                unit=unit.symbol or unit.code if unit else None,
                status=sample.status if sample else None,
            )
        )
    return Listing(nodes, is_whole)


def _select(entries: Iterable[BrowsedNode], search: str | None, limit: int) -> tuple[list[BrowsedNode], bool]:
    # Brackets are common in tag names, so they are taken as they stand.
    pattern = f"*{(search or '').casefold().replace('[', '[[]')}*"
    found: list[BrowsedNode] = []
    for count, entry in enumerate(entries):
        if count == MAX_NODES_SEARCHED:
            return found, False
        if any(fnmatchcase(text.casefold(), pattern) for text in (entry.tag, "/".join(entry.path))):
            if len(found) == limit:
                return found, False
            found.append(entry)
    return found, True
