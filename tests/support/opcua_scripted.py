"""A server that can be scripted to behave as neither asyncua nor node-opcua does, but some historians do."""

import asyncio
import atexit
from datetime import UTC, datetime, timedelta
from functools import cache

from asyncua import ua

from connectors.opcua.endpoint import Endpoint
from connectors.opcua.session import open_session
from tests.support.opcua_servers import PlantServer, status_code

NOW = datetime.now(UTC).replace(microsecond=0)


def ago(**span):
    return NOW - timedelta(**span)


def session_with(server, timeout_s=60):
    return open_session(Endpoint(server.url, "none", timeout_s))


def page(rows, point=None, status="Good"):
    return ua.HistoryReadResult(status_code(status), point, ua.HistoryData(rows))


class ScriptedServer(PlantServer):
    """`history_script(details, item, usual)` answers for one node; `usual` is asyncua's own answer.

    `read_script(parameters)` runs before each read, and may stall or raise.
    `history_delays_s` gives the tags whose history is slow to come.
    """

    history_script = None
    read_script = None

    async def configure(self):
        await super().configure()
        self.history_delays_s = {}
        service = self.server.iserver.attribute_service
        usual_read = service.read

        def read(parameters):
            if self.read_script:
                self.read_script(parameters)
            return usual_read(parameters)

        service.read = read

    def reset(self):
        self.history_script = self.read_script = None
        self.history_delays_s = {}
        return super().reset()

    @property
    def released(self):
        requests = [request for request in self.history_reads if request.ReleaseContinuationPoints]
        return [item.ContinuationPoint for request in requests for item in request.NodesToRead]

    async def answer_history(self, parameters):
        for item in parameters.NodesToRead if self.history_delays_s else ():
            await asyncio.sleep(self.history_delays_s.get(item.NodeId.Identifier, 0))
        if self.history_script is None:
            return await super().answer_history(parameters)
        if parameters.ReleaseContinuationPoints:
            return [page([]) for _ in parameters.NodesToRead]
        details = parameters.HistoryReadDetails
        first_pages = [ua.HistoryReadValueId(NodeId=item.NodeId) for item in parameters.NodesToRead]
        usual = await super().answer_history(ua.HistoryReadParameters(details, NodesToRead=first_pages))
        return [
            self.history_script(details, item, answer.HistoryData.DataValues)
            for item, answer in zip(parameters.NodesToRead, usual, strict=True)
        ]


@cache
def shared_server():
    server = ScriptedServer()
    atexit.register(server.close)
    return server
