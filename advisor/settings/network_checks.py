"""The checks across sections that only the network simulator needs."""

from collections.abc import Iterator
from typing import Any

from advisor.field.completion import DEPTH_OR_SURVEY, TUBING_KEYS
from advisor.settings.errors import KeyPath, SettingsProblem, did_you_mean
from advisor.settings.raw_document import RawTable, entries_in, name_of, table_in, texts_in

_NEEDED = 'is required with simulator.kind = "network"'


def network_needs(simulator: RawTable, wells: list[tuple[int, RawTable]]) -> Iterator[SettingsProblem]:
    manifolds = [name for _, manifold in entries_in(simulator, "manifolds") if (name := name_of(manifold))]
    if not simulator.get("manifolds"):
        yield SettingsProblem(("simulator", "manifolds"), _NEEDED)
    for index, well in wells:
        for key in ("completion", "gor", "water_cut_pct", "manifold"):
            if well.get(key) is None:
                yield SettingsProblem(("wells", index, key), _NEEDED)
        completion = table_in(well, "completion")
        if completion and "lift_table" not in completion:
            yield from _missing_tubing(("wells", index, "completion"), completion)
        mentions: list[tuple[KeyPath, Any]] = [(("manifold",), well.get("manifold"))]
        mentions += [(("routes", place), name) for place, name in texts_in(well, "routes")]
        for path, name in mentions:
            if manifolds and isinstance(name, str) and name not in manifolds:
                yield SettingsProblem(("wells", index, *path), _no_such_manifold(name, manifolds))


def tie_back_problems(simulator: RawTable) -> Iterator[SettingsProblem]:
    """Every manifold must lead to a separator."""
    named = {
        name: (at, entry) for at, entry in entries_in(simulator, "manifolds") if (name := name_of(entry))
    }
    visited: set[str] = set()
    for name in named:
        trail: list[str] = []
        while name in named and name not in visited:
            visited.add(name)
            trail.append(name)
            index, entry = named[name]
            if not isinstance(onward := entry.get("flows_to"), str):
                break
            path, name = ("simulator", "manifolds", index, "flows_to"), onward
            if name not in named:
                yield SettingsProblem(path, _no_such_manifold(name, list(named)))
            elif name in visited and name in trail:
                loop = " to ".join([*trail[trail.index(name) :], name])
                yield SettingsProblem(path, f"makes a loop, which reaches no separator: {loop[:300]}")


def _missing_tubing(path: KeyPath, completion: RawTable) -> Iterator[SettingsProblem]:
    for key in TUBING_KEYS:
        if completion.get(key) is None:
            yield SettingsProblem((*path, key), f"{_NEEDED}, unless the well has a lift_table")
    if completion.get("depth") is None and not completion.get("survey"):
        yield SettingsProblem(path, DEPTH_OR_SURVEY)


def _no_such_manifold(name: str, manifolds: list[str]) -> str:
    return f"simulator.manifolds has none named {name[:100]}{did_you_mean(name, manifolds)}"
