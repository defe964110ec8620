"""Checks that span sections.

They read the raw document and pass over what is malformed, so that they join the other errors' report.
"""

from collections.abc import Iterator
from typing import Any

from advisor.field.completion import DEPTH_OR_SURVEY, TUBING_KEYS
from advisor.settings.errors import KeyPath, Problem, did_you_mean
from connectors.tables.headings import words_of

_Table = dict[str, Any]
_OWN_TAGS = {
    "setpoint": "each well needs its own",
    "test_oil": "for a shared test separator use [[historian.separators]]",
}
# A search of thousands of names for each of thousands of errors would take minutes.
_MOST_SUGGESTIONS = 20


def cross_check(document: _Table, *, wells_complete: bool = True) -> Iterator[Problem]:
    wells, groups = _entries(document, "wells"), _entries(document, "groups")
    yield from _repeated_names("wells", wells)
    yield from _repeated_names("groups", groups)
    yield from _repeated_members(groups)
    yield from _shared_tags(wells)
    yield from _respelt_manifolds(wells)
    if "setpoint_server" not in _table(document, "historian"):
        for path in _tags_on_setpoint_server(document, ()):
            yield Problem(path, 'is "setpoints", but there is no [historian.setpoint_server]')
    if wells and wells_complete:
        yield from _unknown_wells(document, [name for _, well in wells if (name := _name(well))])
    if _table(document, "simulator").get("kind") == "network":
        yield from _network_needs(_table(document, "simulator"), wells)


def _table(parent: _Table, key: str) -> _Table:
    found = parent.get(key)
    return found if isinstance(found, dict) else {}


def _items(parent: _Table, key: str) -> list[tuple[int, Any]]:
    found = parent.get(key)
    return list(enumerate(found)) if isinstance(found, list | tuple) else []


def _entries(parent: _Table, key: str) -> list[tuple[int, _Table]]:
    return [(index, entry) for index, entry in _items(parent, key) if isinstance(entry, dict)]


def _texts(parent: _Table, key: str) -> list[tuple[int, str]]:
    return [(index, entry) for index, entry in _items(parent, key) if isinstance(entry, str)]


def _name(entry: _Table) -> str | None:
    name = entry.get("name")
    return name if isinstance(name, str) else None


def _repeated_names(section: str, entries: list[tuple[int, _Table]]) -> Iterator[Problem]:
    first: dict[str, int] = {}
    for index, entry in entries:
        if (name := _name(entry)) and first.setdefault(name, index) != index:
            yield Problem(
                (section, index, "name"), f"is a duplicate: an earlier {section[:-1]} has this name"
            )


def _repeated_members(groups: list[tuple[int, _Table]]) -> Iterator[Problem]:
    for index, group in groups:
        first: dict[str, int] = {}
        for place, name in _texts(group, "wells"):
            if first.setdefault(name, place) != place:
                yield Problem(("groups", index, "wells", place), f"{name} is listed twice")


def _shared_tags(wells: list[tuple[int, _Table]]) -> Iterator[Problem]:
    for role, remedy in _OWN_TAGS.items():
        first: dict[str, _Table] = {}
        for index, well in wells:
            tag = _table(well, "tags").get(role)
            node = tag.get("tag") if isinstance(tag, dict) else tag
            if isinstance(node, str) and first.setdefault(node, well) is not well:
                cause = f"{node} is also the {role} of well {_name(first[node])}; {remedy}"
                yield Problem(("wells", index, "tags", role), cause)


def _respelt_manifolds(wells: list[tuple[int, _Table]]) -> Iterator[Problem]:
    """Nothing else would notice that "North" and "NORTH" had become two manifolds."""
    first: dict[tuple[str, ...], str] = {}
    for index, well in wells:
        if isinstance(name := well.get("manifold"), str):
            earlier = first.setdefault(words_of(name) or (name,), name)
            if earlier != name:
                yield Problem(
                    ("wells", index, "manifold"), f"is {name!r}, but an earlier well's is {earlier!r}"
                )


def _tags_on_setpoint_server(node: Any, path: KeyPath) -> Iterator[KeyPath]:
    if isinstance(node, dict) and "tag" in node and node.get("server") == "setpoints":
        yield (*path, "server")
    elif isinstance(node, dict | list):
        for key, child in node.items() if isinstance(node, dict) else enumerate(node):
            if isinstance(child, dict | list):
                yield from _tags_on_setpoint_server(child, (*path, key))


def _mentions_of_wells(document: _Table) -> Iterator[tuple[KeyPath, str]]:
    for index, group in _entries(document, "groups"):
        for place, name in _texts(group, "wells"):
            yield ("groups", index, "wells", place), name
    for index, separator in _entries(_table(document, "historian"), "separators"):
        for said, name in _table(separator, "well_names").items():
            if isinstance(name, str):
                yield ("historian", "separators", index, "well_names", said), name


def _unknown_wells(document: _Table, names: list[str]) -> Iterator[Problem]:
    known = set(names)
    unknown = ((path, name) for path, name in _mentions_of_wells(document) if name not in known)
    for count, (path, name) in enumerate(unknown):
        hint = did_you_mean(name, names) if count < _MOST_SUGGESTIONS else ""
        yield Problem(path, f"there is no well named {name[:100]}{hint}")


def _network_needs(simulator: _Table, wells: list[tuple[int, _Table]]) -> Iterator[Problem]:
    needed = 'is required with simulator.kind = "network"'
    manifolds = [name for _, manifold in _entries(simulator, "manifolds") if (name := _name(manifold))]
    if not simulator.get("manifolds"):
        yield Problem(("simulator", "manifolds"), needed)
    for index, well in wells:
        for key in ("completion", "gor", "water_cut_pct", "manifold"):
            if well.get(key) is None:
                yield Problem(("wells", index, key), needed)
        if completion := _table(well, "completion"):
            for key in TUBING_KEYS:
                if completion.get(key) is None:
                    yield Problem(("wells", index, "completion", key), needed)
            if completion.get("depth") is None and not completion.get("survey"):
                yield Problem(("wells", index, "completion"), DEPTH_OR_SURVEY)
        mentions: list[tuple[KeyPath, Any]] = [(("manifold",), well.get("manifold"))]
        mentions += [(("routes", place), name) for place, name in _texts(well, "routes")]
        for path, name in mentions:
            if manifolds and isinstance(name, str) and name not in manifolds:
                cause = f"simulator.manifolds has none named {name[:100]}{did_you_mean(name, manifolds)}"
                yield Problem(("wells", index, *path), cause)
