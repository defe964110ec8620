"""What a server states about its tags: unit, range, precision and the names of states (OPC 10000-8)."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from asyncua import ua

from connectors.opcua.errors import ServiceRefused
from connectors.opcua.read import read_attribute, resolve_all
from connectors.opcua.session import Session, good_value

_NO_PROPERTIES = frozenset({"BadServiceUnsupported", "BadNotImplemented", "BadNotSupported"})
# Beyond this many digits either side of the point, a stated precision is a server's way to say "none".
_MOST_DIGITS = 6


@dataclass(frozen=True)
class EngineeringUnit:
    symbol: str
    code: str
    """The UNECE common code, such as MQH, or "" where the server gives none."""


def read_units(session: Session, tags: Iterable[str]) -> dict[str, EngineeringUnit]:
    """The EngineeringUnits of those tags that have any."""
    stated = _read_property(session, resolve_all(session, tags)[0], "EngineeringUnits")
    units = {tag: _to_unit(content) for tag, content in stated.items()}
    return {tag: unit for tag, unit in units.items() if unit.symbol or unit.code}


def read_ranges(session: Session, tags: Iterable[str]) -> dict[str, tuple[float, float]]:
    """The EURange of those tags that have one. An end that is not known is infinite."""
    ranges = {}
    for tag, content in _read_property(session, resolve_all(session, tags)[0], "EURange").items():
        if isinstance(content, ua.Range):
            low = -math.inf if math.isnan(content.Low) else content.Low
            high = math.inf if math.isnan(content.High) else content.High
            if low < high:  # a range that nobody has filled in is 0 to 0
                ranges[tag] = (low, high)
    return ranges


def read_steps(session: Session, tags: Iterable[str]) -> dict[str, float]:
    """The step of those tags that have a ValuePrecision: 0.1 for one digit, and 100 for minus two."""
    stated = _read_property(session, resolve_all(session, tags)[0], "ValuePrecision")
    return {
        tag: 10.0 ** -round(digits)
        for tag, digits in stated.items()
        if isinstance(digits, int | float) and abs(digits) <= _MOST_DIGITS
    }


def read_state_names(session: Session, tags: Iterable[str]) -> dict[str, dict[int, str]]:
    """The name of each state, for tags that name theirs on the node or on its enumerated data type."""
    nodes, _ = resolve_all(session, tags)
    names = _enumerations(session, nodes)
    unnamed = {tag: node for tag, node in nodes.items() if tag not in names}
    kinds = read_attribute(session, unnamed, ua.AttributeIds.DataType)
    data_types = {tag: kind for tag, answer in kinds.items() if (kind := good_value(answer)) is not None}
    of_types = _enumerations(session, {kind.to_string(): kind for kind in data_types.values()})
    names |= {tag: found for tag, kind in data_types.items() if (found := of_types.get(kind.to_string()))}
    true_states = _read_property(session, unnamed, "TrueState")
    false_states = _read_property(session, {tag: nodes[tag] for tag in true_states}, "FalseState")
    return names | {tag: {0: _text(name), 1: _text(true_states[tag])} for tag, name in false_states.items()}


def _enumerations(session: Session, nodes: Mapping[str, ua.NodeId]) -> dict[str, dict[int, str]]:
    names = {
        key: {number: _text(name) for number, name in enumerate(content)}
        for key, content in _read_property(session, nodes, "EnumStrings").items()
        if isinstance(content, list)
    }
    for key, content in _read_property(session, nodes, "EnumValues").items():
        entries = content if isinstance(content, list) else ()
        names[key] = {
            one.Value: _text(one.DisplayName) for one in entries if isinstance(one, ua.EnumValueType)
        }
    return {key: found for key, found in names.items() if found}


def _text(content: Any) -> str:
    return str((content.Text if isinstance(content, ua.LocalizedText) else content) or "").strip()


def _read_property(session: Session, nodes: Mapping[str, ua.NodeId], name: str) -> dict[str, Any]:
    answers = read_attribute(session, _find_property(session, nodes, name), ua.AttributeIds.Value)
    return {tag: content for tag, answer in answers.items() if (content := good_value(answer)) is not None}


def _find_property(session: Session, nodes: Mapping[str, ua.NodeId], name: str) -> dict[str, ua.NodeId]:
    step = ua.RelativePathElement(
        ReferenceTypeId=ua.NodeId(ua.ObjectIds.HasProperty),
        IsInverse=False,
        IncludeSubtypes=True,
        TargetName=ua.QualifiedName(name, 0),
    )

    def ask(batch: list[ua.NodeId]) -> Any:
        paths = [ua.BrowsePath(StartingNode=node, RelativePath=ua.RelativePath([step])) for node in batch]
        return session.services.translate_browsepaths_to_nodeids(paths)

    try:
        results = session.in_batches("paths", list(nodes.values()), ask)
    except ServiceRefused as refusal:
        if refusal.status in _NO_PROPERTIES:
            return {}
        raise
    targets = {
        tag: result.Targets[0].TargetId for tag, result in zip(nodes, results, strict=True) if result.Targets
    }
    return {tag: ua.NodeId(target.Identifier, target.NamespaceIndex) for tag, target in targets.items()}


def _to_unit(content: Any) -> EngineeringUnit:
    if isinstance(content, str):  # gateways from classic OPC give plain text
        return EngineeringUnit(content.strip(), "")
    if not isinstance(content, ua.EUInformation):
        return EngineeringUnit("", "")
    # OPC 10000-8, 5.6.3: the id holds the letters of the UNECE code, one to a byte.
    code = max(content.UnitId, 0).to_bytes(4, "big").lstrip(b"\0").decode("ascii", "replace")
    return EngineeringUnit(_text(content.DisplayName), code if code.isalnum() else "")
