"""What the last cycles found. It is read and put into text once a cycle, so that a scrape is cheap."""

from collections.abc import Iterator
from datetime import datetime

from prometheus_client.core import Metric

from advisor.field.recommendation import Status
from advisor.field.snapshot import Snapshot
from advisor.service.metrics.families import age_s, as_text, gauge
from advisor.service.metrics.plant import advice_metrics, model_metrics, snapshot_metrics
from advisor.settings.root import Settings
from advisor.store.records import Cycle, is_within
from advisor.store.store import Store


class Findings:
    """Leaves out what was found under other settings, which may have had other wells or units."""

    def __init__(self, store: Store, settings: Settings, fingerprint: str, now: datetime) -> None:
        self._store = store
        self._fresh_for = max(settings.advice.valid_for, 2 * settings.schedule.every)
        self.settings, self.last, self.good = settings, store.cycles.latest(), store.cycles.latest_good()
        last, self._advised = (
            cycle if cycle and cycle.fingerprint == fingerprint else None for cycle in (self.last, self.good)
        )
        snapshot = _read_by(store.state.snapshot(), last, self._advised)
        self._read_at = snapshot.time if snapshot else None
        self._snapshot_text = as_text(snapshot_metrics(snapshot, settings.field.units) if snapshot else ())
        advice = store.advice.get(self._advised.advice_id, now).recommendation if self._advised else None
        self._advice_text = as_text(advice_metrics(advice) if advice else ())
        calibration = store.cycles.latest_calibration() if self._advised else None
        self._model_text = as_text(model_metrics(calibration) if calibration else ())
        self._tested = {model.name: model.last_test for model in calibration.models} if calibration else {}

    def text(self, now: datetime) -> bytes:
        """Rates go unknown when they are too old to describe the plant."""
        parts = [self._model_text, as_text(self._ages(now))]
        if self._read_at and self._is_fresh(self._read_at, now):
            parts.append(self._snapshot_text)
        if self._advised and self._is_fresh(self._advised.ended, now):
            gain = self._gain_on_offer(self._advised.advice_id, now)
            offer = gauge("gain_per_day", "The gain on offer: that of the pending advice, or else 0.", gain)
            parts += [self._advice_text, as_text([offer])]
        return b"".join(parts)

    def _is_fresh(self, then: datetime, now: datetime) -> bool:
        return is_within(now, then, then + self._fresh_for)

    def _ages(self, now: datetime) -> Iterator[Metric]:
        yield gauge("plant_read_age_seconds", "Since live values were last read.", age_s(now, self._read_at))
        ages = {well: age_s(now, time) for well, time in self._tested.items()}
        yield gauge("well_test_age_seconds", "Since the well's last accepted test.", ages, "well")

    def _gain_on_offer(self, advice_id: int, now: datetime) -> float | None:
        (advice,) = self._store.advice.headlines(now, limit=1, before_id=advice_id + 1)
        if advice.status in (Status.EXPIRED, Status.SUPERSEDED):
            return None
        return advice.gain if advice.status is Status.PENDING else 0.0


def _read_by(snapshot: Snapshot | None, last: Cycle | None, good: Cycle | None) -> Snapshot | None:
    """The snapshot, if it dates from one of these cycles or after it."""
    if snapshot and any(cycle and snapshot.time >= cycle.started for cycle in (last, good)):
        return snapshot
    return None
