"""What the daemon's parts share, and all that the console may reach. Nothing here can write to the plant."""

import time
from datetime import datetime

from advisor.approval.desk import Desk
from advisor.field.errors import AdvisorError
from advisor.field.value import Instant, Value
from advisor.service.cycle import Clock, utc_now
from advisor.service.metrics import render_metrics
from advisor.service.proofs import Proof, proofs
from advisor.service.replay import Replay, replay
from advisor.service.restate import Restater
from advisor.settings.root import Settings
from advisor.store.store import Store

# The daemon's main loop turns every second; this long without a turn, it is stuck.
_STUCK_AFTER_S = 120.0
_MISSED_CYCLES = 3


class Health(Value):
    alive: bool
    # The database answers, and a cycle has succeeded lately.
    ready: bool
    leader: bool
    problems: tuple[str, ...]
    cycle_running: bool
    next_cycle: Instant | None
    reload_error: str | None


class Runtime:
    def __init__(self, settings: Settings, store: Store, clock: Clock = utc_now) -> None:
        self.store = store
        self.now = clock
        self._proofs: tuple[int, list[Proof]] = 0, []
        # The daemon keeps these current.
        self.settings = settings
        self.leader = False
        self.cycle_running = False
        self.next_cycle: datetime | None = None
        self.reload_error: str | None = None
        self.last_turn_s: float | None = None

    @property
    def desk(self) -> Desk:
        settings = self.settings
        return Desk(self.store, settings, Restater(settings))

    @property
    def alive(self) -> bool:
        """Needs no database."""
        return self.last_turn_s is None or time.monotonic() - self.last_turn_s < _STUCK_AFTER_S

    def health(self) -> Health:
        try:
            unready, warnings = self._cycle_problems()
        except AdvisorError as error:
            unready, warnings = [str(error)], []
        if self.reload_error:
            warnings.append(f"The settings were not reloaded: {self.reload_error}")
        alive = self.alive
        return Health(
            alive=alive,
            ready=alive and not unready,
            leader=self.leader,
            problems=(*unready, *warnings),
            cycle_running=self.cycle_running,
            next_cycle=self.next_cycle,
            reload_error=self.reload_error,
        )

    def metrics(self) -> bytes:
        return render_metrics(self)

    def replay(self, advice_id: int) -> Replay:
        return replay(self.settings, self.store, advice_id, self.now())

    def proofs(self) -> list[Proof]:
        """Worked out once a cycle, since only a cycle brings new tests or follows a write."""
        last = self.store.cycles.latest()
        if last and self._proofs[0] != last.id:
            self._proofs = last.id, proofs(self.settings, self.store, self.now())
        return self._proofs[1]

    def _cycle_problems(self) -> tuple[list[str], list[str]]:
        """Those that make the daemon unready, and the rest."""
        with self.store.reading():
            last, good = self.store.cycles.latest(), self.store.cycles.latest_good()
        warnings = [f"The last cycle failed: {last.cause}"] if last and last.failed else []
        if good is None:
            return ["No cycle has succeeded yet."], warnings
        allowed = _MISSED_CYCLES * self.settings.schedule.every + self.settings.optimizer.time_limit
        if self.now() - good.ended > allowed:
            return [f"No cycle has succeeded since {good.ended:%Y-%m-%d %H:%M} UTC."], warnings
        return [], warnings
