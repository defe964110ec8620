"""The demo plant's historian."""

from collections import defaultdict, deque
from datetime import datetime, timedelta

from asyncua import ua
from asyncua.server.history import HistoryStorageInterface

from advisor.demo.plant import Sample

_KEPT_PER_TAG = 1500
_METERS_EVERY = timedelta(minutes=1)


def data_value(time: datetime, value: float) -> ua.DataValue:
    stamp = ua.DateTime.fromtimestamp(time.timestamp(), time.tzinfo)
    return ua.DataValue(
        ua.Variant(value, ua.VariantType.Double), SourceTimestamp=stamp, ServerTimestamp=stamp
    )


class Archive(HistoryStorageInterface):  # type: ignore[misc]
    """In memory, and bounded."""

    def __init__(self) -> None:
        super().__init__()
        self._rows: dict[object, deque[Sample]] = defaultdict(lambda: deque(maxlen=_KEPT_PER_TAG))

    def add(self, sample: Sample, *, always: bool = False) -> None:
        rows = self._rows[sample.tag]
        if always or not rows or sample.time - rows[-1].time >= _METERS_EVERY:
            rows.append(sample)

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
        rows = [
            row
            for row in self._rows.get(node_id.Identifier, ())
            if (low is None or low <= row.time) and (high is None or row.time <= high)
        ]
        rows.sort(key=lambda row: row.time, reverse=backwards)
        page = rows[: nb_values or None]
        more = rows[len(page)].time if len(rows) > len(page) and start and end else None
        return [data_value(row.time, row.value) for row in page], more
