"""Answers a scrape in time, whether the database answers, refuses or hangs."""

from advisor.service.backups import last_backup
from advisor.service.cycle import Clock
from advisor.service.metrics.activity import last_cycle_metrics, total_metrics, waiting_metrics
from advisor.service.metrics.families import age_s, as_text, gauge
from advisor.service.metrics.findings import Findings
from advisor.service.metrics.process import process_metrics
from advisor.service.shared_call import shared_call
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

    def scrape(self, settings: Settings, fingerprint: str) -> bytes:
        try:
            stored = shared_call(self._read, settings, fingerprint).result(_PATIENCE_S)
        except (DatabaseFailure, TimeoutError):
            stored = b""
        is_up = gauge("database_up", "1 if the database answered this scrape.", bool(stored))
        backed_up = age_s(self._clock(), last_backup(self._store.database))
        backup = gauge(
            "last_backup_age_seconds", "Since the last backup that is known to restore.", backed_up
        )
        return as_text([*process_metrics(settings, self._vitals), backup, is_up]) + stored

    def _read(self, settings: Settings, fingerprint: str) -> bytes:
        store, now, found = self._store, self._clock(), self._findings
        with store.reading():
            if found is None or not found.is_current(settings):
                found = self._findings = Findings(store, settings, fingerprint, now)
            metrics = [
                *last_cycle_metrics(found.last, found.good, now),
                *total_metrics(store),
                *waiting_metrics(store, fingerprint, now),
            ]
            return as_text(metrics) + found.text(now)
