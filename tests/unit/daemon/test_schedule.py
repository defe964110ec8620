"""The real APScheduler and the real cycle thread, with a stand-in for the cycle itself."""

import queue
import threading
import time
import tracemalloc
from datetime import UTC, datetime, timedelta
from types import SimpleNamespace

import pytest
import time_machine

from advisor.daemon import cycles as cycles_module
from advisor.daemon import schedule as schedule_module
from advisor.daemon.cycles import CycleRunner, longest_cycle_s
from advisor.daemon.schedule import Schedule
from advisor.field.errors import Refusal
from advisor.service.runtime import Runtime
from advisor.store.store import open_store
from tests.support.opcua_servers import plant_settings, well
from tests.support.waiting import wait_for


class Rig:
    """Each cycle reports its trigger in `begun`, and runs until it is given a failure or None in `ends`."""

    def __init__(self, runtime):
        self.begun, self.ends = queue.Queue(), queue.Queue()
        self.runtime, self.cycles = runtime, CycleRunner(runtime)
        self.schedule = Schedule(runtime, self.cycles)

    def cycle(self, settings, store, plant, trigger, **_):
        cycle = SimpleNamespace(
            stage="read", started=datetime.now(UTC), cancel=lambda *_: self.ends.put(None)
        )

        def run():
            self.begun.put(trigger)
            cycle.failure = self.ends.get(timeout=90)
            return SimpleNamespace(id=1, recommendation=None)

        cycle.run = run
        return cycle

    def next(self, failure=None):
        trigger = self.begun.get(timeout=90)
        self.ends.put(failure)
        return trigger

    def job(self, name="schedule"):
        return self.schedule._scheduler.get_job(name)


@pytest.fixture
def rig(tmp_path, monkeypatch):
    settings = plant_settings(tmp_path, "opc.tcp://127.0.0.1:4840", [well("W1")], schedule={"every": "15m"})
    with open_store(settings) as store:
        rig = Rig(Runtime(settings, store))
        monkeypatch.setattr(cycles_module, "Cycle", rig.cycle)
        rig.runtime.leader = True
        rig.cycles.start()
        rig.schedule.start()
        yield rig
        rig.schedule.stop()
        rig.cycles.stop(60)


def test_requests_during_a_cycle_merge_and_a_routing_study_waits_its_turn(rig):
    rig.cycles.request("start")
    assert rig.begun.get(timeout=90) == "start"
    for trigger in ("routing_study", "schedule", "lock", "supply", "schedule", "retry"):
        rig.cycles.request(trigger)
    assert rig.begun.empty()
    rig.ends.put(None)
    assert [rig.next(), rig.next()] == ["supply", "routing_study"]
    rig.cycles.request("command")
    assert rig.next() == "command"


@pytest.mark.parametrize("late", [timedelta(seconds=2), timedelta(days=57 * 365)], ids=["2 s", "since 1970"])
def test_a_late_cycle_runs_once_and_cheaply(rig, late):
    tracemalloc.start()
    try:
        rig.job().modify(next_run_time=datetime.now(UTC) - late)
        assert rig.next() == "schedule"
        assert tracemalloc.get_traced_memory()[1] < 5e6
    finally:
        tracemalloc.stop()
    wait_for(lambda: rig.job().next_run_time > datetime.now(UTC) + timedelta(minutes=10))
    assert rig.begun.empty()


def test_a_clock_set_back_does_not_stall_the_schedule(rig):
    with time_machine.travel(time.time() - 86400):
        rig.schedule.keep_time()
        assert rig.next() == "schedule"
        assert timedelta() < rig.runtime.next_cycle - datetime.now(UTC) <= timedelta(minutes=15)


def test_nor_does_a_jump_that_only_apscheduler_saw(rig):
    rig.job().modify(next_run_time=datetime.now(UTC) + timedelta(days=2))
    rig.schedule.keep_time()
    assert rig.next() == "schedule"
    assert rig.runtime.next_cycle - datetime.now(UTC) <= timedelta(minutes=15)


def test_a_failed_read_is_tried_again_ever_later_until_the_schedule_is_sooner(rig, monkeypatch):
    waits = []
    for _ in range(9):
        rig.schedule._plan_retry(True)
        if job := rig.job("retry"):
            waits.append((job.next_run_time - datetime.now(UTC)).total_seconds())
            job.remove()
    assert waits == pytest.approx([5, 10, 20, 40, 80, 160, 320, 640], abs=4)
    monkeypatch.setattr(schedule_module, "_FIRST_RETRY", timedelta(milliseconds=10))
    rig.cycles.request("command")
    assert rig.next() == "command"
    rig.cycles.request("command")
    assert [rig.next(Refusal("the historian is down")), rig.next()] == ["command", "retry"]


def test_a_retry_that_falls_due_at_the_stop_raises_nothing(rig, monkeypatch):
    schedule, starting, raised = Schedule(rig.runtime, rig.cycles), threading.Event(), []
    executor = schedule._scheduler._executors["default"]

    def start_slowly(*_):
        starting.set()
        time.sleep(0.3)

    monkeypatch.setattr(executor, "submit_job", start_slowly)
    monkeypatch.setattr(threading, "excepthook", raised.append)
    monkeypatch.setattr(schedule, "_retry_after", timedelta(milliseconds=10))
    schedule.start()
    schedule._plan_retry(True)
    assert starting.wait(90)
    schedule.stop()
    assert raised == []


def test_a_cycle_that_outlasts_all_its_time_outs_is_stuck(rig):
    rig.cycles.request("start")
    rig.begun.get(timeout=90)
    rig.runtime.cycle_began_s -= rig.runtime.settings.optimizer.time_limit.total_seconds() + 1800
    assert rig.cycles.stuck_stage() is None
    rig.runtime.cycle_began_s -= longest_cycle_s(rig.runtime.settings)
    assert rig.cycles.stuck_stage() == "read"
