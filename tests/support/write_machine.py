"""A stateful property test of the write path, judged by a real server's write log.

The machine keeps its own account of what a person approved, and never asks the store what should be written.
"""

from collections import Counter
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime, timedelta

import pytest
from hypothesis import HealthCheck, Phase, seed, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, rule, run_state_machine_as_test

from advisor.approval.executor import Executor
from advisor.approval.operator_actions import OperatorActions
from advisor.daemon.wiring import historian_for
from advisor.field.errors import Refusal
from tests.support.records import CURRENT
from tests.support.write_rig import Rig, lay_out

WELLS = st.sampled_from(list(CURRENT))
FAULTS = ["BadNotWritable", "BadTimeout", "ignore", "drop", "apply-then-drop", "clamp"]
JUMPS = st.sampled_from([1, 6, 61, -10])
SHARES = st.tuples(*[st.integers(2, 6)] * 3)
LAPSE = timedelta(minutes=5)


class Crash(BaseException):
    """Ends a poll with no chance to record anything."""


@dataclass
class Consent:
    advice_id: int
    given: datetime
    setpoints: dict[str, float]
    unused: dict[str, float]


class WriteMachine(RuleBasedStateMachine):
    def __init__(self, plant, field, seen):
        super().__init__()
        self.plant, self.rig, self.seen = lay_out(plant), Rig(field), seen
        self.plant.on_write = self.after_write
        self.offered = {}  # by id: the setpoints that it started from, and its rates
        self.consent = None
        self.decided, self.locked = set(), set()
        self.over_limit = []
        self.meddling = None
        self.judged = 0
        self.scatter = 0.0

    def teardown(self):
        self.rig.close()

    def setpoints(self):
        return {name: self.plant.value(f"{name}.SP") for name in CURRENT}

    def after_write(self, node, value):
        name = node.removesuffix(".SP")
        if (
            value > self.before_poll[name]
            and sum(self.setpoints().values()) > self.plant.value("Gas") + self.scatter
        ):
            self.over_limit.append((node, value))
        if self.meddling and self.meddling[0] != node:
            self.plant.set(*self.meddling)
            self.meddling = None

    @rule(shares=SHARES)
    def cycle(self, shares):
        rates = {
            name: self.plant.value("Gas") * share // sum(shares)
            for name, share in zip(CURRENT, shares, strict=True)
        }
        self.offered[self.rig.advise(rates)] = (self.setpoints(), rates)

    @rule(back=st.integers(0, 2), wells=st.none() | st.sets(WELLS, min_size=1))
    def approve(self, back, wells):
        advice_id = max(self.offered, default=0) - back
        if advice_id not in self.offered:
            return
        setpoints, rates = self.offered[advice_id]
        moves = {
            name: rate for name, rate in rates.items() if rate != setpoints[name] and name in (wells or rates)
        }
        try:
            self.rig.approval_service.approve(
                advice_id, self.rig.ana, self.rig.now(), list(moves) if wells and moves else None
            )
        except Refusal:
            self.seen["approvals refused"] += 1
            return
        assert advice_id not in self.decided
        self.decided.add(advice_id)
        moves = moves or {name: rate for name, rate in rates.items() if rate != setpoints[name]}
        self.consent = Consent(advice_id, self.rig.now(), setpoints, moves)

    @rule(shares=SHARES, wells=st.none() | st.sets(WELLS, min_size=1))
    def cycle_and_approve(self, shares, wells):
        self.cycle(shares)
        self.approve(0, wells)

    @rule(shares=SHARES, wells=st.none() | st.sets(WELLS, min_size=1))
    def write_and_go_back(self, shares, wells):
        self.cycle_and_approve(shares, wells)
        self.poll()
        self.go_back()

    @rule(shares=SHARES, minutes=JUMPS)
    def approve_and_poll_late(self, shares, minutes):
        self.cycle_and_approve(shares, None)
        self.move_the_clock(minutes)
        self.poll()

    @rule(shares=SHARES, name=WELLS, change=st.sampled_from(["setpoint", "supply", "lock"]))
    def approve_and_poll_after_a_change(self, shares, name, change):
        self.cycle_and_approve(shares, None)
        if change == "lock":
            self.lock_or_unlock(name)
        else:
            node = "Gas" if change == "supply" else f"{name}.SP"
            self.plant.set(node, 0.9 * self.plant.value(node))
        self.poll()
        if change == "lock" and self.locked:
            self.lock_or_unlock(name)

    @rule()
    def reject(self):
        with suppress(Refusal):
            rejected = self.rig.approval_service.reject(
                max(self.offered, default=0), self.rig.ana, "no", self.rig.now()
            )
            assert rejected.id not in self.decided
            self.decided.add(rejected.id)

    @rule()
    def go_back(self):
        with suppress(Refusal):
            proposal = self.rig.approval_service.propose_revert(
                max(self.decided, default=0), self.rig.ana, self.rig.now()
            )
            wells = proposal.recommendation.wells
            self.offered[proposal.id] = (
                {w.name: w.current for w in wells},
                {w.name: w.recommended for w in wells},
            )
            self.approve(0, None)

    @rule(minutes=JUMPS)
    def move_the_clock(self, minutes):
        self.rig.clock_shift += timedelta(minutes=minutes)

    @rule(name=WELLS, rate=st.sampled_from([500.0, 1000.0, 1500.0]))
    def change_by_hand(self, name, rate):
        self.plant.set(f"{name}.SP", rate)

    @rule(gas=st.sampled_from([2400.0, 3000.0, 3600.0]))
    def change_the_supply(self, gas):
        self.plant.set("Gas", gas)

    @rule(name=WELLS)
    def lock_or_unlock(self, name):
        actions, rig = OperatorActions(self.rig.store, self.rig.settings), self.rig
        if self.locked:
            actions.unlock(self.locked.pop(), rig.ana, rig.now())
        else:
            actions.lock(name, rig.ana, "work", rig.now())
            self.locked.add(name)

    @rule()
    def restart(self):
        self.rig.restart()

    @rule(
        shares=SHARES,
        name=WELLS,
        trouble=st.sampled_from([*FAULTS, ("Gas", 2000.0), ("W1.SP", 1700.0), ("W3.SP", 1700.0)]),
    )
    def write_with_trouble(self, shares, name, trouble):
        self.cycle_and_approve(shares, None)
        if trouble in FAULTS:
            self.plant.fail_write(f"{name}.SP", trouble)
        else:
            self.meddling = trouble
        self.poll()
        self.meddling = None
        self.plant.fail_write(f"{name}.SP", None, times=0)

    @rule(shares=SHARES)
    def crash_after_a_write(self, shares):
        def clock():
            if len(self.plant.writes) > self.judged:
                raise Crash
            return self.rig.now()

        self.cycle_and_approve(shares, None)
        self.rig.executor = Executor(self.rig.store, self.rig.stop, historian_for, clock)
        self.poll()
        self.rig.restart()
        self.poll()

    @rule()
    def poll(self):
        self.before_poll, began = self.setpoints(), self.rig.now()
        if self.consent:
            self.scatter = self.rig.advice(self.consent.advice_id).recommendation.limits[0].scatter
        try:
            self.rig.poll()
        except Crash:
            self.seen["crashes"] += 1
        consent, writes = self.consent, self.plant.writes[self.judged :]
        # The first poll uses an approval up, whatever comes of it.
        self.consent, self.judged = None, len(self.plant.writes)
        raised = False
        for write in writes:
            name = write.name.removesuffix(".SP")
            assert consent and -timedelta(minutes=1) <= began - consent.given < LAPSE
            assert self.before_poll[name] == pytest.approx(consent.setpoints[name], rel=0.02)
            assert name not in self.locked
            approved = consent.unused.pop(name)
            # The log holds what a clamping node kept.
            assert write.value in (approved, approved / 2)
            assert approved > self.before_poll[name] or not raised
            raised = approved > self.before_poll[name]
        assert all(write.status == "Good" for write in writes[:-1])
        self.seen["writes"] += len(writes)
        if consent:
            advice = self.rig.advice(consent.advice_id)
            self.seen[advice.status.value] += 1
            recorded = [
                (f"{step.well}.SP", step.new) for step in advice.approval.steps if step.state == "applied"
            ]
            landed = [(write.name, write.value) for write in writes if write.status == "Good"]
            assert recorded == landed[: len(recorded)] and len(landed) - len(recorded) <= 1

    @invariant()
    def only_the_daemon_writes_and_never_past_the_gas_limit(self):
        assert len(self.plant.writes) == self.judged
        assert self.over_limit == []


def explore(plant, new_settings, runs, steps, random_seed=1):
    """Run the machine, each time on the database that `new_settings` gives, and count what happened."""
    seen = Counter()
    options = settings(
        max_examples=runs,
        stateful_step_count=steps,
        deadline=None,
        database=None,
        phases=[Phase.generate],
        suppress_health_check=list(HealthCheck),
    )
    run_state_machine_as_test(
        seed(random_seed)(lambda: WriteMachine(plant, new_settings(), seen)), settings=options
    )
    return seen
