"""An OPC UA server whose archive is computed when it is asked for, so that it can hold months of minutes."""

import asyncio
import struct
from dataclasses import replace
from datetime import UTC, datetime

import numpy as np
from asyncua import ua

from tests.support.opcua_servers import PlantServer, status_code

_TICKS_TO_1970 = 116_444_736_000_000_000
# A DataValue on the wire (OPC UA part 6, 5.2.2.17) with a Double, a status and a source time.
_DATA_VALUE = np.dtype([("mask", "u1"), ("type", "u1"), ("value", "<f8"), ("status", "<u4"), ("time", "<i8")])
_HISTORY_DATA = ua.NodeId(ua.ObjectIds.HistoryData_Encoding_DefaultBinary)


class ArrayHistorian(PlantServer):
    """`archive` maps a node's name to a function that gives its times and values; NaN is a bad row.

    `refusals` maps a name to the status that its history gets, and `delay_s` holds up every answer.
    """

    def __init__(self):
        self.archive, self.refusals, self.rows_served, self.delay_s = {}, {}, 0, 0
        super().__init__()

    def add_series(self, name, times_s, values, **options):
        self.add(name, float(np.nan_to_num(values[-1])), **options)
        self.archive[name] = lambda: (times_s, values)

    def reset(self):
        self.archive, self.refusals, self.rows_served, self.delay_s = {}, {}, 0, 0
        return super().reset()

    async def answer_history(self, parameters):
        if parameters.ReleaseContinuationPoints:
            return [ua.HistoryReadResult() for _ in parameters.NodesToRead]
        await asyncio.sleep(self.delay_s)
        answers = []
        for item in parameters.NodesToRead:
            if item.NodeId.Identifier in self.archive:
                answers.append(self._page(parameters.HistoryReadDetails, item))
            else:
                answers += await super().answer_history(replace(parameters, NodesToRead=[item]))
        return answers

    def _page(self, details, item):
        if refusal := self.refusals.get(item.NodeId.Identifier):
            return ua.HistoryReadResult(status_code(refusal))
        times_s, values = self.archive[item.NodeId.Identifier]()
        start, end = details.StartTime.timestamp(), details.EndTime.timestamp()
        first, last = (
            np.searchsorted(times_s, min(start, end)),
            np.searchsorted(times_s, max(start, end), "right"),
        )
        places = range(first, last)[:: 1 if start <= end else -1]
        done = int(item.ContinuationPoint or 0)
        page = np.array(places[done : done + details.NumValuesPerNode], int)
        rows = np.zeros(len(page), _DATA_VALUE)
        rows["mask"], rows["type"], rows["value"] = 0b111, ua.VariantType.Double.value, values[page]
        rows["status"] = np.where(np.isnan(values[page]), ua.StatusCodes.BadSensorFailure, 0)
        rows["time"] = _TICKS_TO_1970 + np.round(times_s[page] * 1000).astype(np.int64) * 10_000
        self.rows_served += len(page)
        body = ua.ExtensionObject(TypeId=_HISTORY_DATA, Body=struct.pack("<i", len(page)) + rows.tobytes())
        more = str(done + len(page)).encode() if done + len(page) < len(places) else None
        return ua.HistoryReadResult(status_code("Good"), more, body)


def time_at(seconds):
    return datetime.fromtimestamp(seconds, UTC)
