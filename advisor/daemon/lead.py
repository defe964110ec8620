"""Takes the lead when it is free, and does the leader's chores in the database."""

import logging
import time
from contextlib import suppress

from advisor.daemon.cycles import CycleRunner
from advisor.field.errors import AdvisorError
from advisor.field.recommendation import Status
from advisor.service.continuity import Trigger
from advisor.service.runtime import Runtime
from advisor.store.database import DatabaseFailure

log = logging.getLogger(__name__)

_HEARTBEAT_S = 5.0


class Lead:
    def __init__(self, runtime: Runtime, cycles: CycleRunner) -> None:
        self._runtime, self._cycles = runtime, cycles
        # 0 while standing by, and None before that has been found out.
        self._term: int | None = None
        self._announced: str | None = None
        self._next_beat_s = 0.0

    def turn(self) -> None:
        runtime, store = self._runtime, self._runtime.store
        try:
            self._follow(store.leadership.term if store.leadership.acquire() else 0)
        except DatabaseFailure:
            runtime.leader, runtime.database_writable, self._term = False, False, None
            raise
        if runtime.leader:
            self._beat()
            if trigger := store.state.take_cycle_request():
                self._cycles.request(trigger)

    def step_down(self) -> None:
        if self._runtime.leader:
            with suppress(AdvisorError), self._runtime.store.leadership.fenced():
                self._runtime.store.state.clear_heartbeat()

    def _follow(self, term: int) -> None:
        if term == self._term:
            return
        self._cycles.cut_short("the daemon lost the lead")
        self._term, self._announced, self._runtime.leader = term, None, term > 0
        if term:
            log.info("this daemon leads")
            self._cycles.request(Trigger.START)
        else:
            self._runtime.database_writable = None
            log.info("another daemon leads, so this one stands by")
            leader = self._runtime.store.state.heartbeat()
            if leader and leader.fingerprint != self._runtime.fingerprint:
                log.warning("the leader has other settings. Another field needs its own database or schema")

    def _beat(self) -> None:
        """Tells other processes which settings are in force, and shows that the database takes writes."""
        runtime, fingerprint = self._runtime, self._runtime.fingerprint
        if fingerprint == self._announced and time.monotonic() < self._next_beat_s:
            return
        try:
            with runtime.store.leadership.fenced():
                runtime.store.state.beat(fingerprint, runtime.now())
                self._withdraw_other_advice(fingerprint)
        except DatabaseFailure:
            runtime.database_writable = False
            raise
        runtime.database_writable = True
        self._announced, self._next_beat_s = fingerprint, time.monotonic() + _HEARTBEAT_S

    def _withdraw_other_advice(self, fingerprint: str) -> None:
        """Nobody could approve it, so it must not look as if it were waiting."""
        store, now = self._runtime.store, self._runtime.now()
        for advice in store.advice.awaiting_decision(now):
            if advice.fingerprint != fingerprint:
                reason = "It was made under other settings than the daemon's."
                store.advice.update(advice.id, status=Status.SUPERSEDED, reason=reason)
                store.approvals.drop_unseconded(now)
