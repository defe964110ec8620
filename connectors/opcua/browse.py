"""Walking a server's address space to find tags."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from asyncua import ua

from connectors.opcua.errors import OpcUaError, explain
from connectors.opcua.samples import status_name
from connectors.opcua.session import Session

OBJECTS_FOLDER = "i=85"
_MAX_PAGES = 1000
_PARENTS_AT_ONCE = 100
# What hangs on these references describes a tag, and is not one.
_DETAILS = (ua.NodeId(ua.ObjectIds.HasProperty), ua.NodeId(ua.ObjectIds.HasHistoricalConfiguration))


@dataclass(frozen=True)
class BrowsedNode:
    tag: str
    path: tuple[str, ...]
    is_variable: bool


def walk(session: Session, start: str = OBJECTS_FOLDER, depth: int | None = None) -> Iterator[BrowsedNode]:
    """The objects and variables below `start`, nearest first and each once, without the standard's own."""
    root = session.resolve(start)
    status = root if isinstance(root, str) else status_name(_browse(session, [root])[0].StatusCode)
    if not status.startswith("Good"):
        raise OpcUaError(f"{session.endpoint.url}, browsing {start}: {explain(status)}")
    seen = {root}
    level: dict[ua.NodeId, tuple[str, ...]] = {root: ()}
    while level and depth != 0:
        below = {}
        for parent, reference in _references(session, list(level)):
            node = ua.NodeId(reference.NodeId.Identifier, reference.NodeId.NamespaceIndex)
            if node in seen or node.NamespaceIndex == 0 or reference.ReferenceTypeId in _DETAILS:
                continue
            seen.add(node)
            below[node] = (*level[parent], reference.DisplayName.Text or reference.BrowseName.Name or "")
            yield BrowsedNode(session.tag_of(node), below[node], reference.NodeClass == ua.NodeClass.Variable)
        level = below
        depth = None if depth is None else depth - 1


def _references(
    session: Session, parents: Sequence[ua.NodeId]
) -> Iterator[tuple[ua.NodeId, ua.ReferenceDescription]]:
    for first in range(0, len(parents), _PARENTS_AT_ONCE):
        batch = parents[first : first + _PARENTS_AT_ONCE]
        results = _browse(session, batch)
        for parent, result in zip(batch, results, strict=True):
            if status_name(result.StatusCode) == "BadNoContinuationPoints":
                (result,) = _browse(session, [parent])
            yield from ((parent, reference) for reference in _all_pages(session, result))


def _browse(session: Session, parents: Sequence[ua.NodeId]) -> list[ua.BrowseResult]:
    def ask(batch: list[ua.NodeId]) -> Any:
        descriptions = [
            ua.BrowseDescription(
                NodeId=node,
                BrowseDirection=ua.BrowseDirection.Forward,
                ReferenceTypeId=ua.NodeId(ua.ObjectIds.HierarchicalReferences),
                IncludeSubtypes=True,
                NodeClassMask=ua.NodeClass.Object | ua.NodeClass.Variable,
                ResultMask=ua.BrowseResultMask.All,
            )
            for node in batch
        ]
        view = ua.ViewDescription(Timestamp=ua.get_win_epoch())
        return session.services.browse(ua.BrowseParameters(View=view, NodesToBrowse=descriptions))

    return session.in_batches("browse", parents, ask)


def _all_pages(session: Session, result: ua.BrowseResult) -> Iterator[ua.ReferenceDescription]:
    for _ in range(_MAX_PAGES):
        yield from result.References or []
        if not result.ContinuationPoint:
            return
        parameters = ua.BrowseNextParameters(
            ReleaseContinuationPoints=False, ContinuationPoints=[result.ContinuationPoint]
        )
        (result,) = session.call(session.services.browse_next(parameters), "browse request")
    raise OpcUaError(f"{session.endpoint.url}: a folder has more than {_MAX_PAGES:,} pages")
