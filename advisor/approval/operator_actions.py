"""What people tell the advisor about the plant: locks, routing and verdicts on well tests."""

from datetime import datetime
from typing import Literal

from advisor.approval.outcomes import note_plant_changed
from advisor.approval.roles import Principal, require_role
from advisor.field.errors import InputError, Refusal
from advisor.field.wells import WellLock
from advisor.settings.root import Settings
from advisor.store.advice import NotFound
from advisor.store.store import Store
from advisor.store.users import Role

LONGEST_REASON = 2000


def checked_reason(reason: str, required: bool = True) -> str:
    if len(reason) > LONGEST_REASON:
        raise InputError(f"a reason has at most {LONGEST_REASON} characters")
    if required and not reason.strip():
        raise InputError("give a reason")
    return reason.strip()


class OperatorActions:
    def __init__(self, store: Store, settings: Settings) -> None:
        self._store = store
        self._settings = settings

    def lock(
        self, well: str, who: Principal, reason: str, now: datetime, until: datetime | None = None
    ) -> None:
        """No advice moves the well, and a write sequence that has yet to reach it stops."""
        lock = WellLock(
            well=self._known(well), reason=checked_reason(reason), user=who.name, since=now, until=until
        )
        if lock.until is not None and lock.until <= now:
            raise InputError("the lock's end is in the past")
        with self._store.transaction():
            require_role(self._store, who, Role.OPERATOR)
            self._store.locks.put(lock)
            end = f"until {lock.until:%Y-%m-%dT%H:%M:%SZ}" if lock.until else None
            self._store.audit.append(now, who.name, "lock", lock.reason, well=well, new=end)
            self._store.state.request_cycle("lock")

    def unlock(self, well: str, who: Principal, now: datetime) -> None:
        with self._store.transaction():
            require_role(self._store, who, Role.OPERATOR)
            if well not in {lock.well for lock in self._store.locks.active(now)}:
                raise Refusal(f"no operator has locked {well}")
            self._store.locks.remove(well)
            self._store.audit.append(now, who.name, "unlock", well=well)
            self._store.state.request_cycle("lock")

    def confirm_routing(self, advice_id: int, who: Principal, now: datetime) -> None:
        """The valve moves of this advice have been made."""
        recommendation = self._store.advice.get(advice_id, now).recommendation
        if recommendation is None or recommendation.routing is None:
            raise Refusal(f"recommendation {advice_id} proposes no rerouting")
        self.set_routing(
            {move.well: move.recommended for move in recommendation.routing.moves}, who, now, advice_id
        )

    def set_routing(
        self, manifolds: dict[str, str], who: Principal, now: datetime, advice_id: int | None = None
    ) -> None:
        """These wells now flow to these manifolds."""
        store = self._store
        routes = {well.name: well.routes or (well.manifold,) for well in self._settings.wells}
        for well, manifold in manifolds.items():
            if manifold not in routes[self._known(well)]:
                raise InputError(f"{manifold} is not one of the routes of {well} in the settings")
        with store.transaction():
            require_role(store, who, Role.OPERATOR)
            present = self.routing()
            changes = {well: manifold for well, manifold in manifolds.items() if present[well] != manifold}
            if not changes:
                raise Refusal("that routing is already on record")
            store.state.put_routing(store.state.routing() | changes)
            for well, manifold in changes.items():
                store.audit.append(
                    now, who.name, "routing", advice_id=advice_id, well=well, old=present[well], new=manifold
                )
            note_plant_changed(store, "Wells were rerouted.", "routing", now)

    def routing(self) -> dict[str, str]:
        """Each well's manifold now: as confirmed, while the settings allow that, or else as configured."""
        confirmed = self._store.state.routing()
        return {
            well.name: confirmed[well.name] if confirmed.get(well.name) in well.routes else well.manifold
            for well in self._settings.wells
            if well.manifold is not None
        }

    def rerouted(self) -> dict[str, str]:
        """Of those, the wells that are not where the settings have them."""
        present = self.routing()
        return {w.name: present[w.name] for w in self._settings.wells if present.get(w.name) != w.manifold}

    def overrule(
        self,
        well: str,
        time: datetime,
        verdict: Literal["accept", "reject"] | None,
        who: Principal,
        now: datetime,
        reason: str = "",
    ) -> None:
        """None hands the test back to screening."""
        note = f"Test of {time.isoformat()}. {checked_reason(reason, required=False)}".strip()
        with self._store.transaction():
            require_role(self._store, who, Role.ENGINEER)
            test = self._store.well_tests.get(well, time)
            if test is None:
                raise NotFound(f"{well} has no test at {time.isoformat()}")
            self._store.well_tests.overrule(well, time, verdict)
            self._store.audit.append(
                now, who.name, "overrule", note, well=well, old=test.overruled, new=verdict
            )
            self._store.state.request_cycle("well_test")

    def _known(self, well: str) -> str:
        if all(well != known.name for known in self._settings.wells):
            raise InputError(f"there is no well {well} in the settings")
        return well
