"""Real OPC UA servers for tests, on loopback.

    with PlantServer() as plant:                      # asyncua, in a thread
        plant.add("W1.SP", 400.0, "Float", writable=True)
        plant.add("W1.Oil", history=[(time, 845.0), (later, None, "BadSensorFailure")])
        settings = plant_settings(folder, plant.url, [well("W1")])

`PeerServer` is node-opcua, in a process. Both put their nodes in NAMESPACE, where `tag(name)` finds them.
"""

import asyncio
import json
import logging
import select
import shutil
import subprocess
import tempfile
import threading
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

import pytest
from asyncua import Server, ua
from asyncua.common.utils import ServiceError

from advisor.settings.load import parse_settings
from tests.support.waiting import free_port

NAMESPACE = "urn:plant"
PEER_FOLDER = Path(__file__).parents[1] / "peer"
_PATIENCE_S = 120


def tag(name):
    return f"nsu={NAMESPACE};s={name}"


def well(name, tags=None, **overrides):
    """A well's settings, with its setpoint at NAME.SP. `tags` maps other roles to node names or to tables."""
    roles = {role: tag(node) if isinstance(node, str) else node for role, node in (tags or {}).items()}
    curve = {"c1": -756.7, "c2": -0.1791, "c3": 9.8e-6, "c4": 279.0}
    basics = {
        "name": name,
        "min_rate": 80,
        "max_rate": 4000,
        "gor": 286,
        "water_cut_pct": 12.5,
        "curve": curve,
    }
    return basics | {"tags": {"setpoint": tag(f"{name}.SP")} | roles} | overrides


def plant_document(url, wells, historian=None, **sections):
    return {
        "field": {"name": "test", "units": "field"},
        "prices": {"oil": 20, "gas": 2, "water": 1, "lift_gas": 5},
        "limits": {"lift_gas": 3000},
        "historian": {"url": url, "security": "none", "timeout": "60s"} | (historian or {}),
        "wells": wells,
    } | sections


def plant_settings(folder, url, wells, historian=None, **sections):
    return parse_settings(plant_document(url, wells, historian, **sections), folder)


@dataclass(frozen=True)
class Write:
    name: str
    value: object
    data_type: str
    timestamped: bool
    status: str


def status_code(name):
    """From a name, or from a number where limit bits are wanted."""
    return ua.StatusCode(name if isinstance(name, int) else getattr(ua.StatusCodes, name))


def archived(time, value, status="Good", data_type="Double", stored=None):
    """A row of history."""
    variant = ua.Variant(value, ua.VariantType[data_type]) if value is not None else ua.Variant()
    return ua.DataValue(variant, status_code(status), SourceTimestamp=time, ServerTimestamp=stored)


class PlantServer:
    """Starting takes about a second of CPU; `stop`, `start` and `reset` afterwards take none."""

    def __init__(self, port=None, pad_namespaces=0):
        self.port = port or free_port()
        self.url = f"opc.tcp://127.0.0.1:{self.port}"
        self.writes = []  # every write of a client, refused ones too
        self.history_reads = []  # the parameters of every history request
        self.sessions_opened = 0
        self.on_write = None  # called with (name, value) in the server's thread, once a write is applied
        self._faults = {}
        self._released = asyncio.Event()
        self._types = {}
        self._listening = False
        self._loop = asyncio.new_event_loop()
        self._loop.set_exception_handler(lambda loop, context: None)
        self._thread = threading.Thread(target=self._loop.run_forever, daemon=True)
        self._thread.start()
        logging.getLogger("asyncua").setLevel(logging.CRITICAL + 1)
        self.run(self._build(pad_namespaces))

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.close()

    def run(self, coroutine):
        return asyncio.run_coroutine_threadsafe(coroutine, self._loop).result(_PATIENCE_S)

    def start(self):
        """Listen, or listen again on the same port, with all nodes as they were."""
        if not self._listening:
            self.run(self.server.bserver.start() if self.server.bserver else self.server.start())
            self._listening = True
        return self

    def stop(self):
        """Drop every connection and stop listening."""
        if self._listening:
            self.run(self.server.bserver.stop())
            self._listening = False

    def close(self):
        self.stop()
        self.run(self._shut_down())
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._loop.close()

    def reset(self):
        """Forget all nodes, faults and logs, so that one server can serve many tests."""
        self.remove(*self._types)
        self._faults, self.on_write, self.sessions_opened = {}, None, 0
        self.writes.clear()
        self.history_reads.clear()
        return self.start()

    def node_id(self, name):
        return ua.NodeId(name, self.namespace_index)

    def add(self, name, value=0.0, data_type="Double", *, writable=False, history=None, unit=None, **state):
        """`history` holds (time, value) or (time, value, status); `state` is as for `set`."""
        self._types[name] = data_type
        self.run(self._add(name, data_type, writable, unit))
        self.set(name, value, **state)
        if history is not None:
            self.set_history(name, history)

    def describe(self, name, **properties):
        """Give a node standard properties, such as EURange=ua.Range(0, 450)."""
        for key, content in properties.items():
            node = self.server.get_node(self.node_id(name))
            self.run(node.add_property(self.node_id(f"{name}#{key}"), ua.QualifiedName(key, 0), content))

    def remove(self, *names):
        for name in names:
            del self._types[name]
            self._archive.pop(self.node_id(name), None)
            for reference in self._nodes.pop(self.node_id(name)).references:
                if str(reference.NodeId.Identifier).startswith(f"{name}#"):
                    self._nodes.pop(reference.NodeId, None)
        folder = self._nodes[ua.NodeId(ua.ObjectIds.ObjectsFolder)]
        folder.references[:] = [
            reference for reference in folder.references if reference.NodeId in self._nodes
        ]

    def set(self, name, value, status="Good", time=None, server_time=None):
        """Change a live value as the plant would: no write is logged. A bad value keeps its number."""
        data = archived(time or datetime.now(UTC), value, status, self._types[name], server_time)
        self._nodes[self.node_id(name)].attributes[ua.AttributeIds.Value].value = data

    def value(self, name):
        return self._nodes[self.node_id(name)].attributes[ua.AttributeIds.Value].value.Value.Value

    def set_history(self, name, rows):
        self._archive[self.node_id(name)] = []
        self.add_history(name, rows)

    def add_history(self, name, rows):
        kept = self._archive.setdefault(self.node_id(name), [])
        kept += [archived(*row, data_type=self._types[name]) for row in rows]

    def fail_write(self, name, fault, times=1):
        """`fault` is a status name, or one of:

        "hang" and "apply-then-hang" (never answer), "drop" and "apply-then-drop" (close the connection),
        "ignore" (answer Good and change nothing), "clamp" (answer Good and keep half the value),
        "stall" (apply it and answer only after `release_stalled`).
        """
        self._faults[name] = [fault] * times

    def release_stalled(self):
        self._loop.call_soon_threadsafe(self._released.set)

    def applied(self):
        """The (name, value) of each write that took effect, in order."""
        return [(write.name, write.value) for write in self.writes if write.status == "Good"]

    async def configure(self):
        """For subclasses: runs before the server starts."""
        self.server.set_security_policy([ua.SecurityPolicyType.NoSecurity])

    async def answer_history(self, parameters):
        """For subclasses."""
        return await self._read_history(parameters)

    async def _build(self, pad_namespaces):
        self.server = Server()
        await self.server.init()
        self.server.set_endpoint(self.url)
        await self.configure()
        for number in range(pad_namespaces):
            await self.server.register_namespace(f"urn:pad:{number}")
        self.namespace_index = await self.server.register_namespace(NAMESPACE)
        inner = self.server.iserver
        self._nodes, self._archive = inner.aspace._nodes, inner.history_manager.storage._datachanges
        self._write, self._read_history = inner.attribute_service.write, inner.history_manager.read_history
        self._register_session = inner.register_external_session
        inner.attribute_service.write = self._logged_write
        inner.history_manager.read_history = self._logged_history
        inner.register_external_session = self._counted_session

    async def _shut_down(self):
        for task in asyncio.all_tasks() - {asyncio.current_task()}:
            task.cancel()
        await asyncio.sleep(0.01)

    async def _add(self, name, data_type, writable, unit):
        kind = ua.VariantType[data_type]
        label = ua.QualifiedName(name, self.namespace_index)
        start = ua.Variant(ua.get_default_value(kind), kind)
        node = await self.server.nodes.objects.add_variable(self.node_id(name), label, start)
        if writable:
            await node.set_writable()
        if unit is not None:
            given = (
                ua.EUInformation(UnitId=-1, DisplayName=ua.LocalizedText(unit))
                if isinstance(unit, str)
                else unit
            )
            await node.add_property(
                self.node_id(f"{name}#unit"), ua.QualifiedName("EngineeringUnits", 0), given
            )

    def _counted_session(self, session):
        self.sessions_opened += 1
        self._register_session(session)

    async def _logged_history(self, parameters):
        self.history_reads.append(parameters)
        return await self.answer_history(parameters)

    async def _logged_write(self, parameters, user):
        if user is self.server.iserver.isession.user:
            return await self._write(parameters, user)
        return [await self._write_one(item, user) for item in parameters.NodesToWrite]

    async def _write_when_released(self, item, user):
        await self._released.wait()
        return await self._write_one(item, user)

    async def _write_one(self, item, user):
        name, data = item.NodeId.Identifier, item.Value
        fault = self._faults[name].pop() if self._faults.get(name) else ""
        timestamped = bool(data.SourceTimestamp or data.ServerTimestamp)
        status = fault
        if fault == "stall":
            self._released.clear()
            # In a task of its own, so that the write outlives the connection, as in a gateway's queue.
            self._stalled = asyncio.create_task(self._write_when_released(item, user))
            return await asyncio.shield(self._stalled)
        if fault == "clamp":
            data.Value = ua.Variant(type(data.Value.Value)(data.Value.Value / 2), data.Value.VariantType)
        if fault in ("", "clamp") or fault.startswith("apply"):
            # asyncua does not stamp a write, and its history breaks on a value without a time.
            data.SourceTimestamp = datetime.now(UTC)
            status = (await self._write(ua.WriteParameters([item]), user))[0].name
        self.writes.append(Write(name, data.Value.Value, data.Value.VariantType.name, timestamped, status))
        if status == "Good" and self.on_write:
            self.on_write(name, data.Value.Value)
        if fault.endswith("drop"):
            for transport in list(self.server.iserver.asyncio_transports):
                transport.abort()
            raise ServiceError(ua.StatusCodes.BadConnectionClosed)
        if fault.endswith("hang"):
            await asyncio.Event().wait()
        return status_code("Good" if fault == "ignore" else status)


def peer_node(name, value=0.0, data_type="Double", *, writable=False, history=None, status="Good", unit=None):
    """A node for PeerServer, with the arguments of PlantServer.add."""
    node = {
        "name": name,
        "value": value,
        "type": data_type,
        "writable": writable,
        "status": status,
        "unit": unit,
    }
    if history is not None:
        node["history"] = [[row[0].isoformat(), row[1], *(row[2:] or ["Good"])] for row in history]
    return node


class PeerServer:
    """Options: maxNodesPerRead, maxHistoryPage, padNamespaces, rejectTimestampedWrites, secured."""

    def __init__(self, nodes, port=None, **options):
        if not shutil.which("node") or not (PEER_FOLDER / "node_modules/node-opcua").is_dir():
            pytest.skip("needs Node, and `npm install --ignore-scripts --no-package-lock` in tests/peer")
        self.port = port or free_port()
        self.url = f"opc.tcp://127.0.0.1:{self.port}"
        self._plan = {"port": self.port, "namespace": NAMESPACE, "nodes": nodes, **options}

    def __enter__(self):
        self.folder = Path(tempfile.mkdtemp(prefix="opcua-peer-"))
        (self.folder / "plan.json").write_text(json.dumps(self._plan))
        (self.folder / "writes.jsonl").touch()
        command = ["node", PEER_FOLDER / "server.js", self.folder]
        self.process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0)
        output = b""
        while b"LISTENING" not in output:
            is_ready = select.select([self.process.stdout], [], [], _PATIENCE_S)[0]
            if not is_ready or not (more := self.process.stdout.read(65536)):
                self.__exit__()
                raise RuntimeError(f"node-opcua did not start: {output.decode()}")
            output += more
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.process.communicate()
        shutil.rmtree(self.folder)

    @property
    def writes(self):
        lines = (self.folder / "writes.jsonl").read_text().splitlines()
        return [Write(**json.loads(line)) for line in lines]
