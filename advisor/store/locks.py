"""Wells that operators have ordered left alone."""

from datetime import datetime

from advisor.field.wells import WellLock
from advisor.store.database import Database
from advisor.store.tables import locks


class Locks:
    def __init__(self, database: Database) -> None:
        self._database = database

    def active(self, now: datetime) -> tuple[WellLock, ...]:
        query = locks.select().where(locks.c.until.is_(None) | (locks.c.until > now)).order_by(locks.c.well)
        return tuple(WellLock(**row) for row in self._database.rows(query))

    def put(self, lock: WellLock) -> None:
        self._database.put(locks, **lock.model_dump())

    def remove(self, well: str) -> None:
        self._database.change(locks.delete().where(locks.c.well == well))
