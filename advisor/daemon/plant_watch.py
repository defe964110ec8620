"""The historian as the daemon reads it: its faults show in logs and metrics, even if a cycle gets by."""

import logging
from collections.abc import Generator, Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime
from typing import Any

from advisor.field.errors import AdvisorError
from advisor.field.snapshot import Snapshot
from advisor.plant.collected_tests import CollectedTests
from advisor.plant.gauge_history import RowsRead, RowsWanted
from advisor.plant.historian import Historian
from advisor.service.vitals import Vitals

log = logging.getLogger(__name__)


class WatchedPlant:
    """Serves one cycle."""

    def __init__(self, historian: Historian, vitals: Vitals) -> None:
        self._historian, self._vitals = historian, vitals
        self.warnings: list[str] = []

    def snapshot(self, now: datetime) -> Snapshot:
        with self._noting("live"):
            snapshot = self._historian.snapshot(now)
        self.warnings += snapshot.warnings
        return snapshot

    def well_tests(self, now: datetime, cursor: dict[str, Any] | None) -> CollectedTests:
        try:
            with self._noting("history"):
                collected = self._historian.well_tests(now, cursor)
        except AdvisorError as error:
            log.error("well tests could not be read: %s", error)
            raise
        self.warnings += collected.warnings
        return collected

    def gauge_rows(self, wanted: Sequence[RowsWanted], end_row: int) -> Generator[list[RowsRead], None, None]:
        return self._historian.gauge_rows(wanted, end_row)

    @contextmanager
    def _noting(self, read: str) -> Iterator[None]:
        try:
            yield
        except AdvisorError:
            self._vitals.plant_answers[read] = False
            raise
        self._vitals.plant_answers[read] = True
