"""When cycles run: at start, on the schedule, on request, and when the gas supply changes sharply."""

import logging
import threading
import time
from datetime import UTC, timedelta

from apscheduler.schedulers.background import BackgroundScheduler

from advisor.field.errors import AdvisorError
from advisor.field.limits import Stream
from advisor.plant.historian import Historian
from advisor.service.continuity import Trigger
from advisor.service.cycle import Cycle, utc_now
from advisor.service.runtime import Runtime

log = logging.getLogger(__name__)

_CLOCK_JUMP_S = 5.0
_FIRST_RETRY = timedelta(seconds=15)
# A cycle that failed for want of the plant or the database is cheap to try again.
_RETRIED_STAGES = ("read", "history", "store")


class Schedule:
    """APScheduler keeps time and only asks for cycles. One thread runs them, so that they never overlap."""

    def __init__(self, runtime: Runtime) -> None:
        self._runtime = runtime
        self._historian = Historian(runtime.settings)
        self._scheduler = BackgroundScheduler(
            timezone=UTC, job_defaults={"coalesce": True, "max_instances": 1, "misfire_grace_time": None}
        )
        self._changed = threading.Condition()
        self._requested: str | None = None
        self._stopping = False
        self._cycle: Cycle | None = None
        self._failures = 0
        self._clock_offset_s = time.time() - time.monotonic()
        self._thread = threading.Thread(target=self._run_cycles, name="cycle", daemon=True)

    def start(self) -> None:
        self._scheduler.start()
        self._plan()
        self._thread.start()

    def follow_new_settings(self) -> None:
        self._historian = Historian(self._runtime.settings)
        self._plan()
        self.request(Trigger.RELOAD)

    def request(self, trigger: str) -> None:
        """Requests that come while a cycle runs merge into one more."""
        with self._changed:
            if self._requested in (None, Trigger.SCHEDULE):
                self._requested = trigger
            self._changed.notify()

    def keep_time(self) -> None:
        """Call often. APScheduler would wait out all the time by which a clock is set back."""
        offset_s = time.time() - time.monotonic()
        jump_s, self._clock_offset_s = offset_s - self._clock_offset_s, offset_s
        if abs(jump_s) > _CLOCK_JUMP_S:
            log.warning("the clock jumped by %+.0f s", jump_s)
            self._plan()
            self.request(Trigger.SCHEDULE)
        self._runtime.next_cycle = self._scheduler.get_job("cycle").next_run_time

    def stop(self, wait_s: float) -> None:
        with self._changed:
            self._stopping = True
            self._changed.notify()
            if self._cycle is not None:
                self._cycle.cancel()
        self._scheduler.shutdown(wait=False)
        self._thread.join(wait_s)

    def _plan(self) -> None:
        settings, scheduler = self._runtime.settings, self._scheduler
        scheduler.remove_all_jobs()
        every_s = settings.schedule.every.total_seconds()
        scheduler.add_job(self.request, "interval", [Trigger.SCHEDULE], seconds=every_s, id="cycle")
        if any(limit.is_gas_supply_tag for limit in settings.configured_limits()):
            scheduler.add_job(
                self._watch_supply, "interval", seconds=settings.schedule.watch_every.total_seconds()
            )

    def _run_cycles(self) -> None:
        runtime = self._runtime
        while (cycle := self._next_cycle()) is not None:
            runtime.cycle_running = True
            try:
                cycle.run()
                failed = cycle.failure is not None
                runtime.store.apply_retention(runtime.now())
            except AdvisorError as error:
                log.error("the cycle could not be stored: %s", error)
                failed = True
            except Exception:
                log.exception("the cycle could not be stored")
                failed = True
            runtime.cycle_running = False
            self._failures = self._failures + 1 if failed else 0
            if failed and cycle.stage in _RETRIED_STAGES:
                self._retry_early()

    def _next_cycle(self) -> Cycle | None:
        runtime = self._runtime
        with self._changed:
            self._cycle = None
            while not self._stopping:
                trigger, self._requested = self._requested, None
                if trigger is not None and runtime.leader:
                    fence = runtime.store.leadership.fenced
                    self._cycle = Cycle(
                        runtime.settings,
                        runtime.store,
                        self._historian,
                        trigger,
                        clock=runtime.now,
                        fence=fence,
                    )
                    break
                self._changed.wait()
            return self._cycle

    def _retry_early(self) -> None:
        wait = _FIRST_RETRY * 2 ** min(self._failures - 1, 16)
        if wait < self._runtime.settings.schedule.every and not self._stopping:
            self._scheduler.add_job(
                self.request,
                "date",
                [Trigger.RETRY],
                run_date=utc_now() + wait,
                id="retry",
                replace_existing=True,
            )

    def _watch_supply(self) -> None:
        runtime = self._runtime
        if not runtime.leader:
            return
        try:
            snapshot = runtime.store.state.snapshot()
            limits = self._historian.limits(runtime.now())
        except AdvisorError:
            # The next cycle meets the same fault, and stores it.
            return
        known = {limit.name: limit.limit for limit in snapshot.limits} if snapshot else {}
        share = runtime.settings.schedule.supply_change_pct / 100
        for limit in limits:
            before = known.get(limit.name, limit.limit)
            if limit.stream is Stream.LIFT_GAS and abs(limit.limit - before) > share * before:
                log.warning("%s changed from %g to %g: starting a cycle", limit.name, before, limit.limit)
                self.request(Trigger.SUPPLY)
