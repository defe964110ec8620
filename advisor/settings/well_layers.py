"""Lays a well's own keys over the defaults, and fills its tag patterns in."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

Keys = dict[str, Any]
_PLACEHOLDER = re.compile(r"\{(\w+)\}")
_ALTERNATIVES = (
    ({"c1", "c2", "c3", "c4"}, {"lift_gas", "oil", "interpolation"}),
    ({"depth"}, {"survey"}),
    ({"valve_depth"}, {"valves"}),
)


def merged(lower: Keys, upper: Keys, parent: str = "") -> Keys:
    result = dict(lower)
    for key, own in upper.items():
        below = result.get(key)
        if parent == "tags" and isinstance(own, dict) != isinstance(below, dict) and below is not None:
            # A well that gives only its node keeps the default's unit, and the other way round.
            own, below = ({"tag": tag} if isinstance(tag, str) else tag for tag in (own, below))
        if isinstance(own, dict) and isinstance(below, dict):
            own = merged(_of_same_form(below, own), own, key)
        result[key] = own
    return result


def _of_same_form(lower: Keys, upper: Keys) -> Keys:
    """A curve is a formula or points, a well has a depth or a survey, and so on: the upper layer chooses."""
    for one, other in _ALTERNATIVES:
        for chosen, dropped in ((one, other), (other, one)):
            if (chosen - {"interpolation"}) & upper.keys():
                lower = {key: value for key, value in lower.items() if key not in dropped}
                break
    return lower


def placeholders_in(tags: Any) -> Iterator[tuple[str, str]]:
    """Each role with each name in braces."""
    for role, tag in tags.items() if isinstance(tags, dict) else ():
        node = tag.get("tag") if isinstance(tag, dict) else tag
        for name in _PLACEHOLDER.findall(node) if isinstance(node, str) else ():
            yield role, name


def filled(tags: Any, values: Mapping[str, Any]) -> Any:
    """Braces round anything else stay, since a node id may hold them."""
    if isinstance(tags, dict):
        return {key: filled(tag, values) for key, tag in tags.items()}
    if not isinstance(tags, str):
        return tags
    return _PLACEHOLDER.sub(lambda found: str(values.get(found[1].lower()) or found[0]), tags)


def gives(keys: Any, path: tuple[str | int, ...]) -> bool:
    for key in path:
        if not isinstance(keys, dict):
            return True
        if key not in keys:
            return False
        keys = keys[key]
    return True
