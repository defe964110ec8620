"""Runs the cycles that are asked for. One thread runs them all, so they never overlap."""

import logging
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial

from advisor.daemon.logs import naming_cycle
from advisor.daemon.plant_watch import WatchedPlant
from advisor.daemon.wiring import historian_for
from advisor.field.errors import AdvisorError
from advisor.plant.historian import Historian
from advisor.service.continuity import Trigger
from advisor.service.cycle import CutShort, Cycle
from advisor.service.runtime import Runtime
from advisor.settings.root import Settings
from advisor.store.database import DatabaseFailure
from advisor.store.leadership import NotLeader

log = logging.getLogger(__name__)

# Which of the requests that merge gives the cycle its name. A person's order ranks 2.
_RANKS: dict[str, int] = {Trigger.RETRY: 0, Trigger.SCHEDULE: 1, Trigger.SUPPLY: 3}
_WARNINGS_LOGGED = 10


@dataclass(frozen=True)
class _Run:
    cycle: Cycle
    trigger: str
    settings: Settings
    plant: WatchedPlant


class CycleRunner:
    def __init__(self, runtime: Runtime) -> None:
        self._runtime = runtime
        # Kept from cycle to cycle, since it remembers values.
        self.historian = historian_for(runtime.settings, runtime.store)
        # Told after each cycle whether it failed for want of the plant or the database.
        self.on_end: Callable[[bool], None] = lambda starved: None
        self._changed = threading.Condition()
        self._requested: set[str] = set()
        self._stopping = False
        self._run: _Run | None = None
        self._known_warnings: set[str] = set()
        self._thread = threading.Thread(target=self._serve, name="cycle", daemon=True)

    def start(self) -> None:
        self._thread.start()

    def request(self, trigger: str) -> None:
        """Requests that come while a cycle runs merge into one more."""
        with self._changed:
            self._requested.add(trigger)
            self._changed.notify()

    def follow(self, settings: Settings, historian: Historian) -> None:
        """Put other settings in force, with no cycle starting in between."""
        runtime = self._runtime
        with self._changed:
            earlier = runtime.fingerprint
            runtime.settings = settings
            if runtime.fingerprint != earlier:
                self.historian = historian
                self.cut_short("the settings were changed")
            self.request(Trigger.RELOAD)

    def supply_changed(self) -> None:
        """Advice for the old supply is not worth waiting for. A swinging supply must still get some."""
        with self._changed:
            if self._run and self._run.cycle.stage != "read" and self._run.trigger != Trigger.SUPPLY:
                self.cut_short("the gas supply changed")
            self.request(Trigger.SUPPLY)

    def cut_short(self, why: str) -> None:
        if run := self._run:
            run.cycle.cancel(why)

    def stuck_stage(self) -> str | None:
        """Every wait in a cycle has a time-out, so one that outlasts them all has met a bug."""
        run, began_s = self._run, self._runtime.cycle_began_s
        if run and began_s and time.monotonic() - began_s > longest_cycle_s(run.settings):
            return run.cycle.stage
        return None

    def stop(self, wait_s: float) -> None:
        with self._changed:
            self._stopping = True
            self._changed.notify()
        self.cut_short("the daemon is stopping")
        self._thread.join(wait_s)
        if run := self._run:
            # Safe, since a cycle only reads the plant, and stores its result in one transaction.
            log.warning("not waiting for the cycle, which is still at stage %s", run.cycle.stage)

    def _serve(self) -> None:
        runtime = self._runtime
        while run := self._next():
            runtime.cycle_began_s = time.monotonic()
            with naming_cycle(run.cycle.started):
                starved = self._carry_out(run)
            runtime.cycle_began_s = None
            self.on_end(starved)
            self._thin_history()

    def _next(self) -> _Run | None:
        with self._changed:
            self._run = None
            while not self._stopping:
                if self._requested and self._runtime.leader:
                    self._run = self._prepare(self._take_request())
                    break
                self._requested.clear()
                self._changed.wait()
            return self._run

    def _take_request(self) -> str:
        """A routing study is slow, so it has a cycle to itself, after any other."""
        others = self._requested - {Trigger.ROUTING_STUDY}
        trigger = max(sorted(others), key=lambda name: _RANKS.get(name, 2), default=Trigger.ROUTING_STUDY)
        self._requested -= others | {trigger}
        return trigger

    def _prepare(self, trigger: str) -> _Run:
        runtime, settings = self._runtime, self._runtime.settings
        plant = WatchedPlant(self.historian, runtime)
        fence = partial(self._fenced, runtime.store.leadership.term)
        cycle = Cycle(settings, runtime.store, plant, trigger, clock=runtime.now, fence=fence)
        return _Run(cycle, trigger, settings, plant)

    @contextmanager
    def _fenced(self, term: int) -> Iterator[None]:
        """Leading again is not enough: another daemon may have changed the plant in between."""
        leadership = self._runtime.store.leadership
        with leadership.fenced():
            if leadership.term != term:
                raise NotLeader("this daemon lost the lead during the cycle")
            yield

    def _carry_out(self, run: _Run) -> bool:
        log.info("cycle begins, on %s", run.trigger)
        began_s = time.monotonic()
        try:
            stored = run.cycle.run()
        except CutShort as cause:
            log.info("%s", cause)
            return False
        except Exception as error:
            self._runtime.unstored_cycles += 1
            log.error(
                "the cycle could not be stored: %s", error, exc_info=not isinstance(error, AdvisorError)
            )
            return True
        if stored.recommendation is not None:
            self._log_new([*run.plant.warnings, *stored.recommendation.warnings])
        log.info("cycle ended after %.1f s, as entry %d", time.monotonic() - began_s, stored.id)
        failure = run.cycle.failure
        return isinstance(failure, DatabaseFailure) or (failure is not None and run.cycle.stage == "read")

    def _log_new(self, warnings: Sequence[str]) -> None:
        new = [warning for warning in dict.fromkeys(warnings) if warning not in self._known_warnings]
        self._known_warnings = set(warnings)
        for warning in new[:_WARNINGS_LOGGED]:
            log.warning("%s", warning)
        if len(new) > _WARNINGS_LOGGED:
            log.warning("and %d more warnings, which the console shows", len(new) - _WARNINGS_LOGGED)

    def _thin_history(self) -> None:
        try:
            if self._runtime.database_writable and not self._stopping:
                self._runtime.store.apply_retention(self._runtime.now())
        except Exception as error:
            log.error(
                "old detail could not be thinned: %s", error, exc_info=not isinstance(error, AdvisorError)
            )


def longest_cycle_s(settings: Settings) -> float:
    """Far beyond what the time-outs of these settings add up to."""
    waits_s = settings.optimizer.time_limit.total_seconds()
    if settings.historian:
        waits_s += 3 * settings.historian.history_timeout.total_seconds()
    if settings.simulator.kind != "curves":
        waits_s += (settings.calibration.max_simulations + 10) * settings.simulator.timeout.total_seconds()
    return 3600 + 2 * waits_s
