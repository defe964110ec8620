"""What the daemon's parts share, and all that the console may reach. Nothing here can write to the plant."""

from collections.abc import Iterator
from dataclasses import dataclass

from advisor.approval.service import ApprovalService
from advisor.field.errors import AdvisorError
from advisor.field.value import Instant, Value
from advisor.service.cycle import Clock, utc_now
from advisor.service.metrics.scrape import Scraper
from advisor.service.proofs import Proof, Proofs
from advisor.service.replay import Replay, replay
from advisor.service.restate import Restater
from advisor.service.vitals import Vitals
from advisor.settings.root import Settings
from advisor.store.store import Store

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


@dataclass(frozen=True)
class _InForce:
    """Replaced whole, so that no thread sees half a reload. A large field's fingerprint is slow to take."""

    settings: Settings
    fingerprint: str
    approval_service: ApprovalService
    proofs: Proofs


class Runtime(Vitals):
    def __init__(self, settings: Settings, store: Store, clock: Clock = utc_now) -> None:
        super().__init__()
        self.store = store
        self.now = clock
        self.settings = settings
        self._scraper = Scraper(store, self, clock)

    @property
    def settings(self) -> Settings:
        return self._in_force.settings

    @settings.setter
    def settings(self, settings: Settings) -> None:
        approval_service = ApprovalService(self.store, settings, Restater(settings))
        self._in_force = _InForce(
            settings, settings.fingerprint(), approval_service, Proofs(settings, self.store)
        )

    @property
    def fingerprint(self) -> str:
        return self._in_force.fingerprint

    @property
    def approval_service(self) -> ApprovalService:
        return self._in_force.approval_service

    def health(self) -> Health:
        try:
            unready, warnings = self._cycle_problems()
        except AdvisorError as error:
            unready, warnings = [str(error)], []
        alive = self.alive
        return Health(
            alive=alive,
            ready=alive and not unready,
            leader=self.leader,
            problems=(*unready, *warnings, *self._own_problems()),
            cycle_running=self.cycle_began_s is not None,
            next_cycle=self.next_cycle,
            reload_error=self.reload_error,
        )

    def metrics(self) -> bytes:
        in_force = self._in_force
        return self._scraper.scrape(in_force.settings, in_force.fingerprint)

    def replay(self, advice_id: int) -> Replay:
        return replay(self.settings, self.store, advice_id, self.now())

    def proofs(self) -> list[Proof]:
        return self._in_force.proofs.newest_first(self.now())

    def _own_problems(self) -> Iterator[str]:
        if self.database_writable is False:
            yield "The database takes no writes. The log gives the cause."
        if self.reload_error:
            yield f"The settings were not reloaded: {self.reload_error}"
        if self.silent_receivers:
            yield f"Messages do not get through to {', '.join(self.silent_receivers)}."
        if self.awaiting_restart:
            yield f"The daemon needs a restart to follow {', '.join(self.awaiting_restart)}."

    def _cycle_problems(self) -> tuple[list[str], list[str]]:
        """Those that make the daemon unready, and the rest."""
        with self.store.reading():
            last, good = self.store.cycles.latest(), self.store.cycles.latest_good()
        warnings = [f"The last cycle failed: {last.cause}"] if last and last.failed else []
        if good is None:
            return ["No cycle has succeeded yet."], warnings
        allowed = _MISSED_CYCLES * self.settings.schedule.every + self.settings.optimizer.time_limit
        if abs(self.now() - good.ended) > allowed:
            return [f"No cycle has succeeded since {good.ended:%Y-%m-%d %H:%M} UTC."], warnings
        return [], warnings
