"""Each tag's half-hour rows, so that the historian is asked for every row only once."""

from collections.abc import Iterable, Mapping
from datetime import datetime, timedelta

import numpy as np
import sqlalchemy as sa

from advisor.gauges.record import DAY, SWINGING_ROLES, WellRecord, range_of, row_of
from advisor.store.database import Database
from advisor.store.tables import gauge_rows

# Rows are stored in blocks, so that a new one rewrites a few kilobytes.
_BLOCK = 7 * DAY
_NUMBER = np.dtype("<f4")


def _channels(role: str) -> tuple[str, ...]:
    return (role, range_of(role)) if role in SWINGING_ROLES else (role,)


def _decode(role: str, block: sa.RowMapping) -> WellRecord:
    names, length = _channels(role), block["end_row"] - block["first_row"]
    if len(block["data"]) != len(names) * length * _NUMBER.itemsize:
        return WellRecord(block["first_row"], length)
    numbers = np.frombuffer(block["data"], _NUMBER).reshape(len(names), length).astype(float)
    return WellRecord(block["first_row"], length, dict(zip(names, numbers, strict=True)))


class GaugeRows:
    """A source is a key of gauges/sources.py."""

    def __init__(self, database: Database) -> None:
        self._database = database

    def read_to(self) -> dict[str, int]:
        """For each source, the row after its last."""
        ends = sa.select(gauge_rows.c.source, sa.func.max(gauge_rows.c.end_row).label("end_row"))
        return {row["source"]: row["end_row"] for row in self._database.rows(ends.group_by("source"))}

    def read(self, sources: Mapping[str, str], first_row: int, end_row: int) -> WellRecord:
        """`sources` maps each role to its key."""
        by_source = self._blocks(sources.values(), first_row, end_row)
        parts = [_decode(role, block) for role, key in sources.items() for block in by_source.get(key, ())]
        return WellRecord.joined(parts, first_row, end_row)

    def write(self, source: str, role: str, rows: WellRecord) -> None:
        """These rows become the source's last."""
        first_row = rows.first_row - rows.first_row % _BLOCK
        with self._database.write() as connection:
            whole = WellRecord.joined(
                [self.read({role: source}, first_row, rows.first_row), rows], first_row, rows.end_row
            )
            numbers = np.array([whole.channels[name] for name in _channels(role)], _NUMBER)
            blocks = [
                {
                    "source": source,
                    "first_row": first,
                    "end_row": min(first + _BLOCK, rows.end_row),
                    "data": numbers[:, first - first_row :][:, :_BLOCK].tobytes(),
                }
                for first in range(first_row, rows.end_row, _BLOCK)
            ]
            connection.execute(
                gauge_rows.delete().where(gauge_rows.c.source == source, gauge_rows.c.first_row >= first_row)
            )
            connection.execute(gauge_rows.insert(), blocks)

    def forget_old(self, now: datetime, lookback: timedelta) -> None:
        self._database.change(gauge_rows.delete().where(gauge_rows.c.end_row < row_of(now - lookback) - DAY))

    def _blocks(self, sources: Iterable[str], first_row: int, end_row: int) -> dict[str, list[sa.RowMapping]]:
        query = gauge_rows.select().where(
            gauge_rows.c.source.in_(list(sources)),
            gauge_rows.c.end_row > first_row,
            gauge_rows.c.first_row < end_row,
        )
        found: dict[str, list[sa.RowMapping]] = {}
        for block in self._database.rows(query):
            found.setdefault(block["source"], []).append(block)
        return found
