"""One short, blocking session with a server. Open a fresh one for each piece of work."""

import asyncio
import logging
import socket
import threading
from collections.abc import Awaitable, Callable, Coroutine, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any, TypeVar

from asyncua import Client, ua
from cryptography import x509

from connectors.opcua.endpoint import Endpoint
from connectors.opcua.errors import ConnectionLost, NoAnswer, OpcUaError, ServiceRefused, explain
from connectors.opcua.samples import status_name
from connectors.opcua.security import build_client, offered_endpoints, presented_chain

# asyncua logs whole requests, passwords included, and a traceback for each fault that we report in words.
logging.getLogger("asyncua").setLevel(logging.CRITICAL + 1)

Item = TypeVar("Item")
Result = TypeVar("Result")

_LARGEST_BATCH = 500
_REQUESTS_TO_CONNECT = 5
_GOODBYE_S = 2.0
_TOO_LARGE = frozenset(
    {
        "BadTooManyOperations",
        "BadRequestTooLarge",
        "BadResponseTooLarge",
        "BadEncodingLimitsExceeded",
        "BadTcpMessageTooLarge",
    }
)
_BATCH_LIMIT_NODES = {
    "read": ua.ObjectIds.Server_ServerCapabilities_OperationLimits_MaxNodesPerRead,
    "history": ua.ObjectIds.Server_ServerCapabilities_OperationLimits_MaxNodesPerHistoryReadData,
    "browse": ua.ObjectIds.Server_ServerCapabilities_OperationLimits_MaxNodesPerBrowse,
    "paths": ua.ObjectIds.Server_ServerCapabilities_OperationLimits_MaxNodesPerTranslateBrowsePathsToNodeIds,
}


class _Runner:
    """Runs asyncua on a thread of its own, so that any thread may call, with or without an event loop."""

    def __init__(self, endpoint: Endpoint) -> None:
        self._endpoint = endpoint
        self._loop = asyncio.new_event_loop()
        # Faults reach the caller through its request; asyncio would print them again as tracebacks.
        self._loop.set_exception_handler(lambda loop, context: None)
        self._thread = threading.Thread(target=self._loop.run_forever, name="opcua", daemon=True)
        self._thread.start()

    def run(self, work: Coroutine[Any, Any, Result], doing: str, timeout_s: float) -> Result:
        future = asyncio.run_coroutine_threadsafe(asyncio.wait_for(work, timeout_s), self._loop)
        place = f"{self._endpoint.url}, {doing}"
        try:
            return future.result()
        except OpcUaError as error:
            raise type(error)(f"{place}: {error}") from None
        except ua.UaStatusCodeError as error:
            status = status_name(ua.StatusCode(error.code))
            raise ServiceRefused(f"{place}: {explain(status)}", status) from None
        except Exception as error:  # asyncua lets out anything that its decoders and ciphers raise
            raise self._in_words(error, place) from None

    def _in_words(self, error: Exception, place: str) -> OpcUaError:
        if isinstance(error, TimeoutError):
            return NoAnswer(f"{place}: no answer within {self._endpoint.timeout_s:g} s")
        if isinstance(error, ConnectionRefusedError):
            return OpcUaError(f"{place}: connection refused: the server is down, or the port is wrong")
        if isinstance(error, socket.gaierror):
            return OpcUaError(f"{place}: the host name is not known")
        if isinstance(error, ConnectionError):
            return ConnectionLost(f"{place}: the server closed the connection")
        return OpcUaError(f"{place}: {str(error) or type(error).__name__}")

    def close(self) -> None:
        asyncio.run_coroutine_threadsafe(self._cancel_tasks(), self._loop).result()
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._loop.close()

    @staticmethod
    async def _cancel_tasks() -> None:
        tasks = asyncio.all_tasks() - {asyncio.current_task()}
        for task in tasks:
            task.cancel()
        if tasks:
            await asyncio.wait(tasks, timeout=_GOODBYE_S)


class Session:
    """Made by `open_session`. Raises nothing but OpcUaError."""

    def __init__(self, endpoint: Endpoint, runner: _Runner, client: Client) -> None:
        self.endpoint = endpoint
        self.timeout_s = endpoint.timeout_s
        self.services = client.uaclient
        self.history_timestamps = ua.TimestampsToReturn.Both
        self._runner = runner
        self._batch_sizes = dict.fromkeys(_BATCH_LIMIT_NODES, _LARGEST_BATCH)
        self._learn_batch_sizes()
        # Namespace indexes change when a server restarts, so they are learnt anew in every session.
        (namespaces,) = self._read_standard([ua.ObjectIds.Server_NamespaceArray])
        self.namespaces: list[str] = list(namespaces or [])

    def call(self, request: Coroutine[Any, Any, Result], doing: str) -> Result:
        return self._runner.run(request, doing, self.timeout_s)

    def batch_size(self, service: str) -> int:
        return self._batch_sizes[service]

    def in_batches(
        self, service: str, items: Sequence[Item], ask: Callable[[list[Item]], Awaitable[list[Result]]]
    ) -> list[Result]:
        """One result for each item, in requests no larger than the server declares or turns out to take."""

        async def request(batch: list[Item]) -> list[Result]:
            return await ask(batch) or []

        results: list[Result] = []
        while len(results) < len(items):
            batch = list(items[len(results) : len(results) + self._batch_sizes[service]])
            try:
                answers = self.call(request(batch), f"{service} request")
            except ServiceRefused as refusal:
                if refusal.status not in _TOO_LARGE or len(batch) == 1:
                    raise
                self._batch_sizes[service] = len(batch) // 2
                continue
            if len(answers) != len(batch):
                raise OpcUaError(f"{self.endpoint.url}: {len(answers)} answers came for {len(batch)} tags")
            results += answers
        return results

    def read_attributes(self, wanted: Sequence[tuple[ua.NodeId, ua.AttributeIds]]) -> list[ua.DataValue]:
        def ask(batch: list[tuple[ua.NodeId, ua.AttributeIds]]) -> Any:
            nodes = [ua.ReadValueId(NodeId=node, AttributeId=attribute) for node, attribute in batch]
            both = ua.TimestampsToReturn.Both
            return self.services.read(ua.ReadParameters(TimestampsToReturn=both, NodesToRead=nodes))

        return self.in_batches("read", wanted, ask)

    def resolve(self, tag: str) -> ua.NodeId | str:
        """The tag's node in this session, or the name of the status that says why it has none."""
        try:
            node = ua.NodeId.from_string(tag)
        except ua.UaError:
            return "BadNodeIdInvalid"
        index = node.NamespaceIndex
        if uri := getattr(node, "NamespaceUri", None):
            uri = uri.replace("%3B", ";").replace("%3b", ";")
            if uri not in self.namespaces:
                return "BadNamespaceUnknown"
            index = self.namespaces.index(uri)
        numeric = node.Identifier if isinstance(node.Identifier, int) else 0
        if not (0 <= index < 2**16 and 0 <= numeric < 2**32):
            return "BadNodeIdInvalid"
        return ua.NodeId(node.Identifier, index)

    def tag_of(self, node: ua.NodeId) -> str:
        """The form of a node id that survives a restart of the server."""
        identifier = ua.NodeId(node.Identifier, 0).to_string()
        if not 0 < node.NamespaceIndex < len(self.namespaces):
            return str(ua.NodeId(node.Identifier, node.NamespaceIndex).to_string())
        return f"nsu={self.namespaces[node.NamespaceIndex].replace(';', '%3B')};{identifier}"

    def _learn_batch_sizes(self) -> None:
        # One at a time until MaxNodesPerRead, which comes first, is known.
        for services in (["read"], ["history", "browse", "paths"]):
            limits = self._read_standard([_BATCH_LIMIT_NODES[service] for service in services])
            for service, limit in zip(services, limits, strict=True):
                if isinstance(limit, int) and limit > 0:
                    self._batch_sizes[service] = min(limit, _LARGEST_BATCH)

    def _read_standard(self, identifiers: Sequence[int]) -> list[Any]:
        answers = self.read_attributes([(ua.NodeId(number), ua.AttributeIds.Value) for number in identifiers])
        return [good_value(answer) for answer in answers]


def good_value(data: ua.DataValue) -> Any:
    """An attribute's content, or None if the server did not give it."""
    is_good = status_name(data.StatusCode).startswith("Good")
    return data.Value.Value if is_good and data.Value is not None else None


@contextmanager
def open_session(endpoint: Endpoint) -> Iterator[Session]:
    runner = _Runner(endpoint)
    patience_s = _REQUESTS_TO_CONNECT * endpoint.timeout_s
    try:
        client = runner.run(_connect(endpoint), "connecting", 2 * patience_s)
        try:
            yield Session(endpoint, runner, client)
        finally:
            with suppress(OpcUaError):
                runner.run(_disconnect(client), "disconnecting", min(endpoint.timeout_s, _GOODBYE_S))
    finally:
        runner.close()


def fetch_server_chain(endpoint: Endpoint) -> list[x509.Certificate]:
    """The certificate that the server presents, then its issuers. Nothing is trusted by looking."""

    async def fetch() -> list[x509.Certificate]:
        return presented_chain(endpoint, await offered_endpoints(endpoint))

    runner = _Runner(endpoint)
    try:
        return runner.run(fetch(), "asking for its certificate", _REQUESTS_TO_CONNECT * endpoint.timeout_s)
    finally:
        runner.close()


async def _connect(endpoint: Endpoint) -> Client:
    client = build_client(endpoint, await offered_endpoints(endpoint))
    try:
        await client.connect()
    except (TimeoutError, ConnectionError, AssertionError):  # asyncua asserts when a channel is refused
        if endpoint.security == "none":
            raise
        raise OpcUaError(
            "the server answers discovery but not a secured connection, "
            "as servers do until the client certificate is trusted on their side"
        ) from None
    return client


async def _disconnect(client: Client) -> None:
    try:
        await client.disconnect()
    finally:
        client.disconnect_socket()
