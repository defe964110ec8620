"""The demo plant's historian."""

from bisect import bisect_left, bisect_right, insort
from collections import defaultdict
from datetime import datetime

from asyncua import ua
from asyncua.server.history import HistoryStorageInterface

from advisor.demo.tags import TagValue

# Sixty days of hourly rows, and three of rows by the minute.
_KEPT_PER_TAG = 6000


def data_value(sample: TagValue) -> ua.DataValue:
    stamp = ua.DateTime.fromtimestamp(sample.time.timestamp(), sample.time.tzinfo)
    status = ua.StatusCode(ua.StatusCodes.Good if sample.good else ua.StatusCodes.BadCommunicationError)
    return ua.DataValue(
        ua.Variant(sample.value, ua.VariantType.Double), status, SourceTimestamp=stamp, ServerTimestamp=stamp
    )


def _time(sample: TagValue) -> datetime:
    return sample.time


class Archive(HistoryStorageInterface):  # type: ignore[misc]
    """In memory, and bounded."""

    def __init__(self) -> None:
        super().__init__()
        self._rows: dict[object, list[TagValue]] = defaultdict(list)

    def add(self, sample: TagValue) -> None:
        if sample.archived:
            rows = self._rows[sample.tag]
            insort(rows, sample, key=_time)
            del rows[:-_KEPT_PER_TAG]

    async def init(self) -> None:
        """Nothing to open."""

    async def stop(self) -> None:
        """Nothing to close."""

    async def read_node_history(
        self, node_id: ua.NodeId, start: datetime | None, end: datetime | None, nb_values: int
    ) -> tuple[list[ua.DataValue], datetime | None]:
        start, end = (None if time is None or time <= ua.get_win_epoch() else time for time in (start, end))
        backwards = start is None or (end is not None and end < start)
        low, high = (end, start) if start and backwards else (start, end)
        kept = self._rows.get(node_id.Identifier, [])
        first = bisect_left(kept, low, key=_time) if low else 0
        rows = kept[first : bisect_right(kept, high, key=_time) if high else None][:: -1 if backwards else 1]
        page = rows[: nb_values or None]
        more = rows[len(page)].time if len(rows) > len(page) and start and end else None
        return [data_value(row) for row in page], more
