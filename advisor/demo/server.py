"""Serves the demo plant over OPC UA, on loopback, from a thread of its own."""

import asyncio
import logging
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from urllib.parse import urlparse

from asyncua import Node, Server, ua
from asyncua.crypto.permission_rules import User, UserRole
from asyncua.server.address_space import AttributeService

from advisor.demo.archive import Archive, data_value
from advisor.demo.plant import Plant
from advisor.demo.tags import NAMESPACE, TagValue, quantity_of

_TICK_S = 1.0
_SERVER_ITSELF = User(role=UserRole.Admin)


class _PlantServer(AttributeService):  # type: ignore[misc]
    """Takes the place of asyncua's write service, to check, stamp and archive what clients write."""

    def __init__(self, plant: Plant, clock: Callable[[], datetime] | None) -> None:
        self._clock = clock
        self._server = Server()
        super().__init__(self._server.iserver.aspace)
        self._plant = plant
        self._writable = set(plant.writable_tags())
        self._archive = Archive()
        self._nodes: dict[str, ua.NodeId] = {}

    async def serve(self, ready: Future[str], stop: asyncio.Event) -> None:
        server = self._server
        await server.init()
        server.set_endpoint("opc.tcp://127.0.0.1:0")
        server.set_server_name("gaslift-advisor demo plant")
        server.set_security_policy([ua.SecurityPolicyType.NoSecurity])
        server.set_identity_tokens([ua.AnonymousIdentityToken])
        server.iserver.history_manager.set_storage(self._archive)
        await self._add_tags()
        server.iserver.attribute_service = self
        async with server:
            assert server.bserver is not None
            url = f"opc.tcp://127.0.0.1:{server.bserver.port}"
            server.endpoint = urlparse(url)
            for endpoint in server.iserver.endpoints:
                endpoint.EndpointUrl = url
            ready.set_result(url)
            while not stop.is_set():
                if self._clock is None:
                    await self.publish(self._plant.advance(datetime.now(UTC)))
                with suppress(TimeoutError):
                    await asyncio.wait_for(stop.wait(), _TICK_S)

    async def write(self, params: ua.WriteParameters, user: User = _SERVER_ITSELF) -> list[ua.StatusCode]:
        if user.role == UserRole.Admin:
            return list(await super().write(params, user))
        return [await self._take(write) for write in params.NodesToWrite]

    async def _take(self, write: ua.WriteValue) -> ua.StatusCode:
        tag, variant = str(write.NodeId.Identifier), write.Value.Value
        if write.NodeId not in self._aspace:
            return ua.StatusCode(ua.StatusCodes.BadNodeIdUnknown)
        if tag not in self._writable or write.AttributeId != ua.AttributeIds.Value:
            return ua.StatusCode(ua.StatusCodes.BadNotWritable)
        if variant is None or not isinstance(variant.Value, float):
            return ua.StatusCode(ua.StatusCodes.BadTypeMismatch)
        try:
            shown = self._plant.write(tag, variant.Value, self._clock() if self._clock else datetime.now(UTC))
        except ValueError:
            return ua.StatusCode(ua.StatusCodes.BadOutOfRange)
        await self.publish([shown])
        return ua.StatusCode(ua.StatusCodes.Good)

    async def publish(self, samples: Iterable[TagValue]) -> None:
        for tag, sample in self._archived(samples).items():
            await self._server.write_attribute_value(self._nodes[tag], data_value(sample))

    def _archived(self, samples: Iterable[TagValue]) -> dict[str, TagValue]:
        """Archives them, and gives each tag's newest."""
        newest = {}
        for sample in samples:
            self._archive.add(sample)
            newest[sample.tag] = sample
        return newest

    async def _add_tags(self) -> None:
        namespace = await self._server.register_namespace(NAMESPACE)
        folders: dict[str, Node] = {}
        for tag, sample in sorted(self._archived(self._plant.past()).items()):
            owner, _, name = tag.partition(".")
            if owner not in folders:
                objects = self._server.nodes.objects
                folders[owner] = await objects.add_folder(f"ns={namespace};s={owner}", f"{namespace}:{owner}")
            node = await folders[owner].add_variable(f"ns={namespace};s={tag}", f"{namespace}:{name}", 0.0)
            await self._describe(node, tag)
            await node.write_value(data_value(sample))
            self._nodes[tag] = node.nodeid

    async def _describe(self, node: Node, tag: str) -> None:
        await node.write_attribute(ua.AttributeIds.Historizing, ua.DataValue(ua.Variant(True)))
        for attribute in (ua.AttributeIds.AccessLevel, ua.AttributeIds.UserAccessLevel):
            await node.set_attr_bit(attribute, ua.AccessLevel.HistoryRead)
        if tag in self._writable:
            await node.set_writable()
        units = self._plant.truth.settings.field.units
        unit = ua.EUInformation(DisplayName=ua.LocalizedText(units.unit(quantity_of(tag))))
        await node.add_property(f"{node.nodeid.to_string()}.Unit", "0:EngineeringUnits", unit)
        if span := self._plant.span(tag):
            await node.add_property(f"{node.nodeid.to_string()}.Range", "0:EURange", ua.Range(0.0, span))


@dataclass(frozen=True)
class ServedPlant:
    url: str
    # Shows samples that the caller has taken from the plant.
    publish: Callable[[Iterable[TagValue]], None]


@contextmanager
def serve_plant(plant: Plant, clock: Callable[[], datetime] | None = None) -> Iterator[ServedPlant]:
    """On a free port. With a `clock` of its own, the caller advances the plant."""
    # asyncua warns of the missing security at every start and every session.
    logging.getLogger("asyncua.server").setLevel(logging.ERROR)
    ready: Future[str] = Future()
    loop, stop = asyncio.new_event_loop(), asyncio.Event()

    server = _PlantServer(plant, clock)

    def publish(samples: Iterable[TagValue]) -> None:
        asyncio.run_coroutine_threadsafe(server.publish(samples), loop).result()

    def run() -> None:
        try:
            with asyncio.Runner(loop_factory=lambda: loop) as runner:
                runner.run(server.serve(ready, stop))
        except Exception as error:
            if ready.done():
                raise
            ready.set_exception(error)

    thread = threading.Thread(target=run, name="demo-plant", daemon=True)
    thread.start()
    try:
        yield ServedPlant(ready.result(), publish)
    finally:
        with suppress(RuntimeError):
            loop.call_soon_threadsafe(stop.set)
        thread.join(timeout=10)
