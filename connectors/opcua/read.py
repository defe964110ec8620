"""Live values, and the attributes of their nodes."""

from collections.abc import Iterable, Mapping

from asyncua import ua

from connectors.opcua.samples import LiveValue, status_name, to_sample
from connectors.opcua.session import Session, good_value

_CURRENT_WRITE = 1 << ua.AccessLevel.CurrentWrite


def resolve_all(session: Session, tags: Iterable[str]) -> tuple[dict[str, ua.NodeId], dict[str, str]]:
    """The node of each tag that has one, and the status of each that has not."""
    resolved = {tag: session.resolve(tag) for tag in tags}
    nodes = {tag: node for tag, node in resolved.items() if not isinstance(node, str)}
    return nodes, {tag: status for tag, status in resolved.items() if isinstance(status, str)}


def read_values(session: Session, tags: Iterable[str]) -> dict[str, LiveValue]:
    """A sample for every tag. An unknown tag has a bad status and spoils no other."""
    nodes, unresolved = resolve_all(session, tags)
    answers = read_attribute(session, nodes, ua.AttributeIds.Value)
    samples = {tag: LiveValue(None, status, None) for tag, status in unresolved.items()}
    return samples | {tag: to_sample(answer) for tag, answer in answers.items()}


def find_missing(session: Session, tags: Iterable[str]) -> dict[str, str]:
    """The status of each tag that is not a variable on this server. Touches no field device."""
    nodes, missing = resolve_all(session, tags)
    for tag, answer in read_attribute(session, nodes, ua.AttributeIds.DataType).items():
        if not (status := status_name(answer.StatusCode)).startswith("Good"):
            missing[tag] = status
    return missing


def read_writable(session: Session, tags: Iterable[str]) -> dict[str, bool]:
    """Whether this session's user may write each tag, by its access levels and without trying."""
    nodes, unresolved = resolve_all(session, tags)
    writable = dict.fromkeys(unresolved, False) | dict.fromkeys(nodes, True)
    for attribute in (ua.AttributeIds.AccessLevel, ua.AttributeIds.UserAccessLevel):
        for tag, answer in read_attribute(session, nodes, attribute).items():
            level = good_value(answer)
            # Small servers leave out the user's own level, and the node's then decides.
            if level is not None or attribute == ua.AttributeIds.AccessLevel:
                writable[tag] &= bool((level or 0) & _CURRENT_WRITE)
    return writable


def read_attribute(
    session: Session, nodes: Mapping[str, ua.NodeId], attribute: ua.AttributeIds
) -> dict[str, ua.DataValue]:
    answers = session.read_attributes([(node, attribute) for node in nodes.values()])
    return dict(zip(nodes, answers, strict=True))
