"""What was last read and advised. It is put into text only when it changes, so that a scrape is cheap."""

from collections.abc import Iterator
from datetime import datetime, timedelta
from functools import partial

from prometheus_client.core import Metric

from advisor.field.recommendation import Action, Recommendation, Status
from advisor.field.snapshot import Snapshot
from advisor.field.well_model import Calibration
from advisor.service.metrics.families import age_s, as_text, gauge, merged
from advisor.service.metrics.limit_use import present_uses
from advisor.service.metrics.plant import advice_metrics, model_metrics, snapshot_metrics, use_metrics
from advisor.settings.root import Settings
from advisor.store.records import is_within
from advisor.store.store import Store

_TESTS_TELL_FOR = timedelta(days=365)


class Findings:
    """Leaves out what was found under other settings, which may have had other wells or units."""

    def __init__(self, store: Store, settings: Settings, fingerprint: str, now: datetime) -> None:
        self._store, self._settings = store, settings
        self._fresh_for = max(settings.advice.valid_for, 2 * settings.schedule.every)
        self.last, self.good = store.cycles.latest(), store.cycles.latest_good()
        self._stamp = store.state.snapshot_stamp()
        self._advised = self.good if self.good and self.good.fingerprint == fingerprint else None
        advice = store.advice.get(self.good.advice_id, now).recommendation if self.good else None
        advice = advice if advice and advice.units is settings.field.units else None
        calibration = store.cycles.latest_calibration() if advice else None
        snapshot = store.state.snapshot() if self._stamp and self._stamp.fingerprint == fingerprint else None
        self._read_at = snapshot.time if snapshot else None
        self._plant = list(self._plant_metrics(snapshot, advice, calibration, now)) if snapshot else []
        self._advice = list(advice_metrics(advice)) if advice and self._advised else []
        self._model_text = as_text(model_metrics(calibration) if calibration and self._advised else ())
        tested = store.well_tests.newest_accepted()
        self._tested = {well.name: tested.get(well.name) for well in settings.wells}
        self._texts: dict[tuple[bool, bool], bytes] = {}

    def is_current(self, settings: Settings) -> bool:
        newest = self._store.cycles.latest(), self._store.state.snapshot_stamp()
        return settings is self._settings and newest == (self.last, self._stamp)

    def text(self, now: datetime) -> bytes:
        """Rates go unknown when they are too old to describe the plant."""
        is_read = self._is_fresh(self._read_at, now)
        advised = self._advised if self._advised and self._is_fresh(self._advised.ended, now) else None
        shown = is_read, advised is not None
        if shown not in self._texts:
            metrics = (self._plant if is_read else []) + (self._advice if advised else [])
            self._texts[shown] = as_text(merged(metrics))
        gain = self._gain_on_offer(advised.advice_id, now) if advised else None
        offer = gauge("gain_per_day", "The gain on offer: that of the pending advice, or else 0.", gain)
        return self._model_text + self._texts[shown] + as_text([*self._ages(now), offer])

    def _plant_metrics(
        self,
        snapshot: Snapshot,
        advice: Recommendation | None,
        calibration: Calibration | None,
        now: datetime,
    ) -> Iterator[Metric]:
        units = self._settings.field.units
        yield from snapshot_metrics(snapshot, units)
        read_tests = partial(self._store.well_tests.read, now - _TESTS_TELL_FOR)
        uses = present_uses(self._settings, snapshot, advice, calibration, read_tests)
        yield from use_metrics(snapshot, uses, units)
        if advice and self._advised and snapshot.time <= self._advised.ended:
            held = {well.name for well in advice.wells if well.action is Action.HOLD}
        else:
            held = self._held_without_advice(snapshot, calibration, now)
        is_held = {well.name: well.name in held for well in snapshot.wells}
        yield gauge("well_held", "1 if the advice may not move the well.", is_held, "well")

    def _held_without_advice(
        self, snapshot: Snapshot, calibration: Calibration | None, now: datetime
    ) -> set[str]:
        return {
            *(well.name for well in snapshot.wells if well.hold_reason or well.shut_in),
            *(well.name for well in self._settings.wells if well.locked),
            *(lock.well for lock in self._store.locks.active(now)),
            *(model.name for model in (calibration.models if calibration else ()) if model.hold_reason),
        }

    def _is_fresh(self, then: datetime | None, now: datetime) -> bool:
        return then is not None and is_within(now, then, then + self._fresh_for)

    def _ages(self, now: datetime) -> Iterator[Metric]:
        yield gauge("plant_read_age_seconds", "Since live values were last read.", age_s(now, self._read_at))
        ages = {well: age_s(now, time) for well, time in self._tested.items()}
        yield gauge("well_test_age_seconds", "Since the well's last accepted test.", ages, "well")

    def _gain_on_offer(self, advice_id: int, now: datetime) -> float | None:
        (advice,) = self._store.advice.headlines(now, limit=1, before_id=advice_id + 1)
        if advice.status in (Status.EXPIRED, Status.SUPERSEDED):
            return None
        return advice.gain if advice.status is Status.PENDING else 0.0
