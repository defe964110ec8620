"""Live values, and what a server says about its tags."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from asyncua import ua

from connectors.opcua.errors import ServiceRefused
from connectors.opcua.samples import Sample, status_name, to_sample
from connectors.opcua.session import Session, good_value

_CURRENT_WRITE = 1 << ua.AccessLevel.CurrentWrite
_NO_PROPERTIES = frozenset({"BadServiceUnsupported", "BadNotImplemented", "BadNotSupported"})


@dataclass(frozen=True)
class EngineeringUnit:
    symbol: str
    code: str
    """The UNECE common code, such as MQH, or "" where the server gives none."""


def resolve_all(session: Session, tags: Iterable[str]) -> tuple[dict[str, ua.NodeId], dict[str, str]]:
    """The node of each tag that has one, and the status of each that has not."""
    resolved = {tag: session.resolve(tag) for tag in tags}
    nodes = {tag: node for tag, node in resolved.items() if not isinstance(node, str)}
    return nodes, {tag: status for tag, status in resolved.items() if isinstance(status, str)}


def read_values(session: Session, tags: Iterable[str]) -> dict[str, Sample]:
    """A sample for every tag. An unknown tag has a bad status and spoils no other."""
    nodes, unresolved = resolve_all(session, tags)
    answers = _read_attribute(session, nodes, ua.AttributeIds.Value)
    samples = {tag: Sample(None, status, None) for tag, status in unresolved.items()}
    return samples | {tag: to_sample(answer) for tag, answer in answers.items()}


def find_missing(session: Session, tags: Iterable[str]) -> dict[str, str]:
    """The status of each tag that is not a variable on this server. Touches no field device."""
    nodes, missing = resolve_all(session, tags)
    for tag, answer in _read_attribute(session, nodes, ua.AttributeIds.DataType).items():
        if not (status := status_name(answer.StatusCode)).startswith("Good"):
            missing[tag] = status
    return missing


def read_writable(session: Session, tags: Iterable[str]) -> dict[str, bool]:
    """Whether this session's user may write each tag, by its access levels and without trying."""
    nodes, unresolved = resolve_all(session, tags)
    writable = dict.fromkeys(unresolved, False) | dict.fromkeys(nodes, True)
    for attribute in (ua.AttributeIds.AccessLevel, ua.AttributeIds.UserAccessLevel):
        for tag, answer in _read_attribute(session, nodes, attribute).items():
            writable[tag] &= bool((good_value(answer) or 0) & _CURRENT_WRITE)
    return writable


def read_units(session: Session, tags: Iterable[str]) -> dict[str, EngineeringUnit]:
    """The EngineeringUnits of those tags that have any."""
    nodes, _ = resolve_all(session, tags)
    properties = _find_property(session, nodes, "EngineeringUnits")
    answers = _read_attribute(session, properties, ua.AttributeIds.Value)
    units = {tag: _to_unit(good_value(answer)) for tag, answer in answers.items()}
    return {tag: unit for tag, unit in units.items() if unit.symbol or unit.code}


def _read_attribute(
    session: Session, nodes: Mapping[str, ua.NodeId], attribute: ua.AttributeIds
) -> dict[str, ua.DataValue]:
    answers = session.read_attributes([(node, attribute) for node in nodes.values()])
    return dict(zip(nodes, answers, strict=True))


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
    return EngineeringUnit((content.DisplayName.Text or "").strip(), code if code.isalnum() else "")
