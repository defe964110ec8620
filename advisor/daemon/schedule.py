"""When cycles are due. APScheduler keeps the time and only asks for them, so stopping it cancels nothing."""

import logging
import threading
import time
from contextlib import suppress
from datetime import UTC, datetime, timedelta

from apscheduler.executors.pool import ThreadPoolExecutor
from apscheduler.jobstores.base import JobLookupError
from apscheduler.schedulers.background import BackgroundScheduler
from apscheduler.triggers.date import DateTrigger
from apscheduler.triggers.interval import IntervalTrigger

from advisor.daemon.cycles import CycleRunner
from advisor.service.continuity import Trigger
from advisor.service.runtime import Runtime

log = logging.getLogger(__name__)

_CLOCK_JUMP_S = 5.0
_FIRST_RETRY = timedelta(seconds=5)


class _Interval(IntervalTrigger):  # type: ignore[misc]
    """APScheduler's own lists every run that was missed, which after a leap of the clock can be millions."""

    def get_next_fire_time(self, previous_fire_time: datetime | None, now: datetime) -> datetime:
        due: datetime = super().get_next_fire_time(previous_fire_time, now)
        return due if due > now else now + self.interval


class Schedule:
    """An interval in UTC, which daylight saving cannot touch. A late cycle is still run, and only once."""

    def __init__(self, runtime: Runtime, cycles: CycleRunner) -> None:
        self._runtime, self._cycles = runtime, cycles
        self._scheduler = BackgroundScheduler(
            timezone=UTC,
            executors={"default": ThreadPoolExecutor(1)},
            job_defaults={"coalesce": True, "misfire_grace_time": None},
        )
        self._every: timedelta | None = None
        self._retry_after = _FIRST_RETRY
        self._clock_offset_s = time.time() - time.monotonic()
        self._running = threading.Lock()
        cycles.on_end = self._plan_retry

    def start(self) -> None:
        self._scheduler.start()
        self.keep_time()

    def keep_time(self) -> None:
        """Call often. APScheduler would wait out all the time by which a clock is set back."""
        runtime, every = self._runtime, self._runtime.settings.schedule.every
        astray = self._clock_jumped() or (every == self._every and self._has_lost_time(every))
        if astray or every != self._every:
            self._every = every
            self._add(Trigger.SCHEDULE, _Interval(seconds=every.total_seconds(), timezone=UTC))
        if astray:
            # The advice that stood may have expired, or seem to come from the future.
            self._cycles.request(Trigger.SCHEDULE)
        runtime.next_cycle = self._next_due()

    def stop(self) -> None:
        with self._running:
            # At shutdown APScheduler forgets its jobs, and then fails on one that it was just starting.
            # Removing them waits for that start to end.
            self._scheduler.remove_all_jobs()
            self._scheduler.shutdown()

    def _next_due(self) -> datetime:
        due: datetime = self._scheduler.get_job(Trigger.SCHEDULE).next_run_time
        return due

    def _has_lost_time(self, every: timedelta) -> bool:
        """A clock that jumps and comes back between two of our looks may still have misled APScheduler."""
        wait_s = (self._next_due() - self._runtime.now()).total_seconds()
        return not -_CLOCK_JUMP_S <= wait_s <= every.total_seconds() + _CLOCK_JUMP_S

    def _clock_jumped(self) -> bool:
        offset_s = time.time() - time.monotonic()
        jump_s, self._clock_offset_s = offset_s - self._clock_offset_s, offset_s
        if abs(jump_s) <= _CLOCK_JUMP_S:
            return False
        log.warning("the clock jumped by %+.0f s", jump_s)
        self._runtime.clock_jumps += 1
        return True

    def _plan_retry(self, starved: bool) -> None:
        """A cycle that failed for want of the plant or the database is cheap to try again."""
        with self._running:
            if not starved:
                self._retry_after = _FIRST_RETRY
                with suppress(JobLookupError):
                    self._scheduler.remove_job(Trigger.RETRY)
            elif self._scheduler.running and self._retry_after < self._runtime.settings.schedule.every:
                self._add(Trigger.RETRY, DateTrigger(self._runtime.now() + self._retry_after, UTC))
                self._retry_after *= 2

    def _add(self, trigger: Trigger, when: object) -> None:
        self._scheduler.add_job(self._cycles.request, when, [trigger], id=trigger, replace_existing=True)
