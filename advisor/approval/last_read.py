"""The plant as it was last read: by a cycle, even one that then failed, or by the watch on the gas supply."""

from collections.abc import Iterable
from datetime import datetime

from advisor.field.limits import Limit
from advisor.field.snapshot import Snapshot
from advisor.field.value import Instant, Value
from advisor.store.store import Store

_KEY = "limits_read"


class _LimitsRead(Value):
    time: Instant
    figures: dict[str, float]


def _as_read(time: datetime, limits: Iterable[Limit]) -> _LimitsRead:
    return _LimitsRead(time=time, figures={limit.name: limit.limit for limit in limits})


def note_limits(store: Store, limits: Iterable[Limit], now: datetime) -> None:
    store.state.put(_KEY, _as_read(now, limits).model_dump(mode="json"))


def plant_as_last_read(store: Store, advised_from: Snapshot) -> Snapshot:
    """`advised_from`, with whatever has been read since."""
    plant, limits_read = advised_from, [_as_read(advised_from.time, advised_from.limits)]
    latest = store.state.snapshot()
    if latest and [well.name for well in latest.wells] == [well.name for well in plant.wells]:
        limits_read.append(_as_read(latest.time, latest.limits))
        # Setpoints that were read before our own last write are out of date.
        if latest.time > max(plant.time, store.state.plant_changed() or plant.time):
            plant = plant.model_copy(update={"wells": latest.wells})
    if watched := store.state.get(_KEY):
        limits_read.append(_LimitsRead.model_validate(watched))
    figures = max(limits_read, key=lambda read: read.time).figures
    limits = [
        limit.model_copy(update={"limit": figures.get(limit.name, limit.limit)}) for limit in plant.limits
    ]
    return plant.model_copy(update={"limits": tuple(limits)})
