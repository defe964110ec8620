"""Wells that operators have ordered left alone."""

from datetime import datetime

from advisor.field.wells import WellLock
from advisor.store.database import Database
from advisor.store.renamed_wells import RenamedWells
from advisor.store.tables import locks


class Locks:
    def __init__(self, database: Database, names: RenamedWells) -> None:
        self._database = database
        self._names = names

    def active(self, now: datetime) -> tuple[WellLock, ...]:
        """Of a well that is locked under two of its names, the lock that lasts longer."""
        query = locks.select().where(locks.c.until.is_(None) | (locks.c.until > now))
        found = {
            (well := self._names.current(row["well"])): WellLock(**{**row, "well": well})
            for row in self._database.rows(query.order_by(locks.c.until.nulls_last()))
        }
        return tuple(found[well] for well in sorted(found))

    def put(self, lock: WellLock) -> None:
        with self._database.write():
            self.remove(lock.well)
            self._database.put(locks, **lock.model_dump())

    def remove(self, well: str) -> None:
        self._database.change(locks.delete().where(locks.c.well.in_(self._names.every(well))))
