"""Checks that span sections.

They read the raw document and pass over what is malformed, so that they join the other errors' report.
"""

from collections.abc import Iterator
from typing import Any

from advisor.settings.errors import KeyPath, SettingsProblem, did_you_mean
from advisor.settings.network_checks import network_needs, tie_back_problems
from advisor.settings.raw_document import RawTable, entries_in, name_of, table_in, texts_in
from connectors.tables.headings import words_of

_OWN_TAGS = {
    "setpoint": "each well needs its own",
    "test_oil": "for a shared test separator use [[historian.separators]]",
}
# A search of thousands of names for each of thousands of errors would take minutes.
_MOST_SUGGESTIONS = 20


def cross_check(document: RawTable, *, wells_complete: bool = True) -> Iterator[SettingsProblem]:
    wells, groups = entries_in(document, "wells"), entries_in(document, "groups")
    yield from _repeated_names("wells", wells)
    yield from _repeated_names("groups", groups)
    yield from _repeated_names("compressors", entries_in(document, "compressors"))
    yield from _repeated_members(groups)
    yield from tie_back_problems(table_in(document, "simulator"))
    yield from _shared_tags(wells)
    yield from _respelt_manifolds(wells)
    if "setpoint_server" not in table_in(document, "historian"):
        for path in _tags_on_setpoint_server(document, ()):
            yield SettingsProblem(path, 'is "setpoints", but there is no [historian.setpoint_server]')
    if wells and wells_complete:
        yield from _unknown_wells(document, [name for _, well in wells if (name := name_of(well))])
    if table_in(document, "simulator").get("kind") == "network":
        yield from network_needs(table_in(document, "simulator"), wells)


def _repeated_names(section: str, entries: list[tuple[int, RawTable]]) -> Iterator[SettingsProblem]:
    first: dict[str, int] = {}
    for index, entry in entries:
        if (name := name_of(entry)) and first.setdefault(name, index) != index:
            yield SettingsProblem(
                (section, index, "name"), f"is a duplicate: an earlier {section[:-1]} has this name"
            )


def _repeated_members(groups: list[tuple[int, RawTable]]) -> Iterator[SettingsProblem]:
    for index, group in groups:
        first: dict[str, int] = {}
        for place, name in texts_in(group, "wells"):
            if first.setdefault(name, place) != place:
                yield SettingsProblem(("groups", index, "wells", place), f"{name} is listed twice")


def _shared_tags(wells: list[tuple[int, RawTable]]) -> Iterator[SettingsProblem]:
    for role, remedy in _OWN_TAGS.items():
        first: dict[str, RawTable] = {}
        for index, well in wells:
            tag = table_in(well, "tags").get(role)
            node = tag.get("tag") if isinstance(tag, dict) else tag
            if isinstance(node, str) and first.setdefault(node, well) is not well:
                cause = f"{node} is also the {role} of well {name_of(first[node])}; {remedy}"
                yield SettingsProblem(("wells", index, "tags", role), cause)


def _respelt_manifolds(wells: list[tuple[int, RawTable]]) -> Iterator[SettingsProblem]:
    """Nothing else would notice that "North" and "NORTH" had become two manifolds."""
    first: dict[tuple[str, ...], str] = {}
    for index, well in wells:
        if isinstance(name := well.get("manifold"), str):
            earlier = first.setdefault(words_of(name) or (name,), name)
            if earlier != name:
                yield SettingsProblem(
                    ("wells", index, "manifold"), f"is {name!r}, but an earlier well's is {earlier!r}"
                )


def _tags_on_setpoint_server(node: Any, path: KeyPath) -> Iterator[KeyPath]:
    if isinstance(node, dict) and "tag" in node and node.get("server") == "setpoints":
        yield (*path, "server")
    elif isinstance(node, dict | list):
        for key, child in node.items() if isinstance(node, dict) else enumerate(node):
            if isinstance(child, dict | list):
                yield from _tags_on_setpoint_server(child, (*path, key))


def _mentions_of_wells(document: RawTable) -> Iterator[tuple[KeyPath, str]]:
    for section in ("groups", "compressors"):
        for index, entry in entries_in(document, section):
            for place, name in texts_in(entry, "wells"):
                yield (section, index, "wells", place), name
    for index, separator in entries_in(table_in(document, "historian"), "separators"):
        for said, name in table_in(separator, "well_names").items():
            if isinstance(name, str):
                yield ("historian", "separators", index, "well_names", said), name


def _unknown_wells(document: RawTable, names: list[str]) -> Iterator[SettingsProblem]:
    known = set(names)
    unknown = ((path, name) for path, name in _mentions_of_wells(document) if name not in known)
    for count, (path, name) in enumerate(unknown):
        hint = did_you_mean(name, names) if count < _MOST_SUGGESTIONS else ""
        yield SettingsProblem(path, f"there is no well named {name[:100]}{hint}")
