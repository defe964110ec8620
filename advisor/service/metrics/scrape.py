"""Answers a scrape in time, whether the database answers, refuses or hangs."""

import threading
from concurrent.futures import Future

from advisor.service.cycle import Clock
from advisor.service.metrics.activity import last_cycle_metrics, total_metrics, waiting_metrics
from advisor.service.metrics.families import as_text, gauge
from advisor.service.metrics.findings import Findings
from advisor.service.metrics.process import process_metrics
from advisor.service.vitals import Vitals
from advisor.settings.root import Settings
from advisor.store.database import DatabaseFailure
from advisor.store.store import Store

# Prometheus gives up after 10 s, by default.
_PATIENCE_S = 8.0


class Scraper:
    def __init__(self, store: Store, vitals: Vitals, clock: Clock) -> None:
        self._store, self._vitals, self._clock = store, vitals, clock
        self._findings: Findings | None = None
        self._lock = threading.Lock()
        self._reading: Future[bytes] | None = None

    def scrape(self, settings: Settings, fingerprint: str) -> bytes:
        try:
            stored = self._shared_reading(settings, fingerprint).result(_PATIENCE_S)
        except (DatabaseFailure, TimeoutError):
            stored = b""
        is_up = gauge("database_up", "1 if the database answered this scrape.", bool(stored))
        return as_text([*process_metrics(settings, self._vitals), is_up]) + stored

    def _shared_reading(self, settings: Settings, fingerprint: str) -> Future[bytes]:
        """One reading at a time, so that a database that hangs holds one thread and one connection."""
        with self._lock:
            if self._reading is None or self._reading.done():
                self._reading = Future()
                work = (self._reading, settings, fingerprint)
                threading.Thread(target=self._read_into, args=work, name="metrics", daemon=True).start()
            return self._reading

    def _read_into(self, reading: Future[bytes], settings: Settings, fingerprint: str) -> None:
        try:
            reading.set_result(self._read(settings, fingerprint))
        except Exception as error:
            reading.set_exception(error)

    def _read(self, settings: Settings, fingerprint: str) -> bytes:
        store, now, found = self._store, self._clock(), self._findings
        with store.reading():
            if found is None or found.settings is not settings or found.last != store.cycles.latest():
                found = self._findings = Findings(store, settings, fingerprint, now)
            metrics = [
                *last_cycle_metrics(found.last, found.good, now),
                *total_metrics(store),
                *waiting_metrics(store, fingerprint, now),
            ]
            return as_text(metrics) + found.text(now)
