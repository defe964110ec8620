"""A real OPC UA server, a database and the write path, with made-up advice in place of the optimiser's."""

import threading
from datetime import UTC, datetime, timedelta

from advisor.approval.executor import Executor
from advisor.approval.roles import Principal
from advisor.approval.service import ApprovalService
from advisor.daemon.wiring import historian_for
from advisor.store.store import open_store
from advisor.store.users import Role
from tests.support.opcua_servers import plant_settings, tag, well
from tests.support.records import ADVISED, CURRENT, add_person, restate, save_cycle
from tests.support.waiting import wait_for

IN_ORDER = [("W2.SP", 800.0), ("W3.SP", 900.0), ("W1.SP", 1300.0)]


def lay_out(plant):
    plant.reset()
    plant.add("Gas", 3000.0)
    plant.add("Water", 5000.0)
    plant.add("Permit", True, "Boolean")
    for name, rate in CURRENT.items():
        plant.add(f"{name}.SP", rate, writable=True)
        plant.add(f"{name}.Flow", rate)
        plant.add(f"{name}.Auto", True, "Boolean")
    return plant


def rig_settings(
    folder, url, database_url, *, meters=False, setpoint_unit=None, writes=None, historian=None, **sections
):
    roles = {"mode": "Auto"} | ({"measured": "Flow"} if meters else {})
    wells = [well(name, {role: f"{name}.{node}" for role, node in roles.items()}) for name in CURRENT]
    if setpoint_unit:
        wells[0]["tags"]["setpoint"] = {"tag": tag("W1.SP"), "unit": setpoint_unit}
    return plant_settings(
        folder,
        url,
        wells,
        {"permissive": tag("Permit"), "stale_after": "never"} | (historian or {}),
        limits={"lift_gas": {"tag": tag("Gas")}, "water": {"tag": tag("Water")}},
        database={"url": database_url, "takeover_after": sections.pop("takeover_after", "30s")},
        writes={"mode": "after_approval", "read_back_within": "1ms"} | (writes or {}),
        **sections,
    )


class Rig:
    def __init__(self, settings, restate=restate):
        self.settings, self._restate = settings, restate
        self.clock_shift = timedelta()
        self.store = None
        self.restart()
        known = self.store.users.get("ana")
        self.ana = Principal(name="ana", role=Role.OPERATOR) if known else add_person(self.store, "ana")

    def now(self):
        return datetime.now(UTC) + self.clock_shift

    def restart(self):
        self.close()
        self.store, self.stop = open_store(self.settings), threading.Event()
        self.approval_service = ApprovalService(self.store, self.settings, self._restate)
        self.executor = Executor(self.store, self.stop, historian_for, self.now)

    def close(self):
        if self.store:
            self.store.close()

    def historian(self):
        return historian_for(self.settings, self.store)

    def advise(self, rates=ADVISED):
        snapshot = self.historian().snapshot(self.now())
        # The made-up run takes two seconds, and must not seem to have begun before the last write.
        self.clock_shift += timedelta(seconds=3)
        return save_cycle(self.store, self.settings, rates, self.now(), snapshot).id

    def approve(self, rates=ADVISED, wells=None):
        return self.approval_service.approve(self.advise(rates), self.ana, self.now(), wells).id

    def poll(self, settings=None):
        wait_for(self.store.leadership.acquire, "the lead")
        self.executor.poll(settings or self.settings)

    def advice(self, advice_id=1):
        return self.store.advice.get(advice_id, self.now())

    def steps(self, advice_id=1):
        return [step.state for step in self.advice(advice_id).approval.steps]
