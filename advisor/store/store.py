"""The database as the rest of the product sees it."""

from contextlib import AbstractContextManager
from datetime import datetime, timedelta
from typing import Self

import sqlalchemy as sa

from advisor.settings.root import Settings
from advisor.store.advice import AdviceHistory
from advisor.store.approvals import Approvals
from advisor.store.audit import Audit
from advisor.store.cycles import Cycles
from advisor.store.database import Database, resolve_url
from advisor.store.gauge_rows import GaugeRows
from advisor.store.gauge_steps import GaugeSteps
from advisor.store.leadership import Leadership
from advisor.store.locks import Locks
from advisor.store.periods import Periods
from advisor.store.renamed_wells import RenamedWells
from advisor.store.retention import thin
from advisor.store.state import State
from advisor.store.totals import Totals
from advisor.store.trends import Trends
from advisor.store.upgrade import prepare
from advisor.store.users import Users
from advisor.store.well_tests import WellTests


class Store:
    """Safe to share between threads. Each call is one transaction, and may raise DatabaseFailure."""

    def __init__(self, database: Database, settings: Settings) -> None:
        self.database = database
        self.advice = AdviceHistory(database)
        self.approvals = Approvals(database)
        self.audit = Audit(database)
        self.cycles = Cycles(database)
        self.gauge_rows = GaugeRows(database)
        self.gauge_steps = GaugeSteps(database)
        self.leadership = Leadership(database, settings.database.takeover_after)
        self.periods = Periods(database)
        self.totals = Totals(database)
        self.trends = Trends(database)
        self.users = Users(database)
        self.reconfigure(settings)

    def reconfigure(self, settings: Settings) -> None:
        """Follow reloaded settings. Another database URL needs another store."""
        self.names = names = RenamedWells(settings.current_names)
        self.locks = Locks(self.database, names)
        self.state = State(self.database, names)
        self.well_tests = WellTests(self.database, settings.field.units, names)
        self._keep_detail = settings.database.keep_detail
        self._gauge_lookback = settings.historian.gauge_lookback if settings.historian else timedelta(0)

    def transaction(self) -> AbstractContextManager[object]:
        """Makes the calls of this thread inside it one, all or nothing, with no other writer between."""
        return self.database.write()

    def reading(self) -> AbstractContextManager[object]:
        """Makes the reads of this thread inside it see one moment."""
        return self.database.read()

    def ping(self) -> None:
        self.database.scalar(sa.text("SELECT version_num FROM alembic_version"))

    def apply_retention(self, now: datetime) -> int:
        """Cheap when nothing is due. Returns the number of cycles that lost their detail."""
        self.gauge_rows.forget_old(now, self._gauge_lookback)
        self.gauge_steps.forget_old(now)
        return thin(self.database, now - self._keep_detail)

    def close(self) -> None:
        self.leadership.release()
        self.database.engine.dispose()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def open_store(settings: Settings, *, create: bool = True, upgrade: bool = True) -> Store:
    """Creates the database, or brings it up to date, if need be.

    With neither, opening changes nothing, and a table that an earlier release lacked may be missing.
    """
    database = Database(resolve_url(settings.database, settings.folder))
    try:
        prepare(database, create, upgrade)
    except BaseException:
        database.engine.dispose()
        raise
    return Store(database, settings)
