import os
import signal
from itertools import count

import psutil
import pytest

from tests.support.records import CURRENT
from tests.support.waiting import wait_for
from tests.support.write_crash import start_executor
from tests.support.write_rig import IN_ORDER

# The claim, then for one decrease and one increase the intent, the write and the outcome, then the end.
RATES = {"W2": 800.0, "W1": 1200.0}
MOMENTS = 2 * (1 + 2 * 3 + 1)
AFTER_SECOND_INTENT = 9


def test_kill_9_at_every_moment_leaves_a_true_record_and_replays_nothing(rig, plant):
    outcomes = []
    for moment in count():
        for name, rate in CURRENT.items():
            plant.set(f"{name}.SP", rate)
        plant.writes.clear()
        advice_id = rig.approve(RATES)
        rig.clock_shift *= 0
        rig.restart()
        process = start_executor(rig.settings, moment, signal.SIGKILL)
        process.join()
        before_restart = list(plant.writes)
        was_claimed = rig.advice(advice_id).status != "approved"
        rig.poll()
        rig.poll()
        if was_claimed:
            assert plant.writes == before_restart
        steps = rig.advice(advice_id).approval.steps
        assert [(f"{step.well}.SP", step.new) for step in steps if step.state == "applied"] == plant.applied()
        assert {step.state for step in steps} <= {"applied", "not_applied", "not_attempted"}
        assert rig.advice(advice_id).status == ["failed", "partly_applied", "applied"][len(plant.writes)]
        if process.exitcode == 0:
            break
        assert process.exitcode == -signal.SIGKILL
        outcomes.append(len(plant.writes))
    assert outcomes == [2] + [0] * 4 + [1] * 6 + [2] * 5
    assert len(outcomes) == MOMENTS
    assert rig.store.audit.verify()


@pytest.mark.parametrize("database_url", ["postgresql"], indirect=True)
def test_a_frozen_leader_is_replaced_and_does_not_write_when_it_wakes(make_rig, plant):
    rig = make_rig(takeover_after="3s")
    rig.approve()
    leader = start_executor(rig.settings, AFTER_SECOND_INTENT, signal.SIGSTOP)
    try:
        wait_for(lambda: psutil.Process(leader.pid).status() == psutil.STATUS_STOPPED)
        assert rig.steps() == ["applied", "writing", "planned"]
        rig.poll()
        settled = rig.store.audit.head()
        os.kill(leader.pid, signal.SIGCONT)
        leader.join()
    finally:
        leader.kill()
    assert (leader.exitcode, plant.applied(), rig.store.audit.head()) == (0, IN_ORDER[:1], settled)
    assert rig.steps() == ["applied", "not_applied", "not_attempted"]
