"""A seeded stateful test on the rough plant, judged by the plant's own record.

The machine keeps its own account of what a person approved and of what really changed. From the product it
takes only what an operator sees: the advice, its stated scatter, and its status.
"""

import gc
import random
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import timedelta

from advisor.demo.roughness import CLEAN, ROUGH
from advisor.demo.tags import AVAILABLE_GAS
from advisor.field.errors import Refusal
from tests.support.rough_site import RoughSite

SECOND, MINUTE = timedelta(seconds=1), timedelta(minutes=1)
WEIGHTS = {
    "wait": 34,
    "cycle": 16,
    "approve": 7,
    "cycle_and_approve": 7,
    "poll": 4,
    "watch_supply": 2,
    "reject": 1,
    "quiet_spell": 2,
    "quiet_day": 0.4,
    "go_back": 2,
    "trip": 2,
    "unattended_trip": 1,
    "recover": 4,
    "change_by_hand": 5,
    "trim_by_hand": 2,
    "lock_or_unlock": 3,
    "spoil_a_tag": 2,
    "restart": 2,
    "write_with_trouble": 2,
}
# Meters have settled this many of their time constants after a change.
SETTLED_AFTER_LAGS = 8
# The product may not excuse itself by stating a scatter of more than this many deviations of the wander.
WIDEST_SCATTER_DEVIATIONS = 12


class Crash(BaseException):
    """Ends a poll with no chance to record anything."""


@dataclass(frozen=True)
class Fault:
    seed: int
    step: int
    kind: str
    detail: str


@dataclass
class Consent:
    advice_id: int
    unused: dict[str, float]
    scatter: float
    # The count of real changes when a cycle last stood by the advice; None for a revert.
    changes: int | None
    wells: frozenset[str]


def roughness_for(seed):
    """Odd seeds have the demo's monthly tests, and half of them gauges. Even ones have multi-rate tests."""
    draw = random.Random(seed)
    return replace(
        ROUGH,
        testing=ROUGH.testing if seed % 2 else replace(CLEAN.testing, live_every=None),
        gauges=seed % 4 == 1,
        meter_noise=draw.uniform(0.005, 0.015),
        supply_wander=draw.uniform(0.001, 0.004),
        valve_lag=SECOND * draw.uniform(10, 60),
        register_counts=draw.choice((4095, 27648)),
        outage_every=timedelta(hours=24),
        meter_rows_every=5 * MINUTE,
    )


class RoughMachine:
    def __init__(self, site, seed, roughness):
        self.site, self.plant, self.seed, self.roughness = site, site.plant, seed, roughness
        self.draw, self.seen, self.faults, self.log = random.Random(seed), Counter(), [], []
        self.wells = {well.name: well for well in site.settings.wells}
        self.step_number, self.judged, self.locked = 0, 0, set()
        self.consent, self.approved = None, []
        # Real changes so far, and when gas last moved.
        self.changes, self.disturbed = 0, None
        # Tags that have been bad at any time since the set was last cleared.
        self.spoilt = set()
        # The last good cycle's entry, and the plant that it met, if that was at rest.
        self.entry = self.at_rest = self.changes_at_cycle = None
        # The supply when a cycle or the watch last read it, and when each well was last changed by hand.
        self.supply_read, self.by_hand, self.changes_by_hand_are_read = self.site.full_supply, {}, False

    def run(self, steps):
        for self.step_number in range(steps):
            (action,) = self.draw.choices(list(WEIGHTS), list(WEIGHTS.values()))
            self.note(action)
            getattr(self, action)()
            self.expect(
                len(self.plant.writes) == self.judged, "a write outside the daemon's sequence", action
            )
            self.seen["steps"] += 1

    def note(self, text):
        self.log.append(f"{self.step_number} {self.site.time:%d %H:%M:%S} {text}")

    def expect(self, holds, kind, detail):
        if not holds:
            self.note(f"FAULT {kind}: {detail}")
            self.faults.append(Fault(self.seed, self.step_number, kind, str(detail)))

    def really_changed(self, what):
        self.note(f"  {what}")
        self.changes, self.disturbed = self.changes + 1, self.site.time

    def bad_tags(self):
        """A downhole gauge has no say in which wells may move."""
        return {tag for tag in self.plant.bad_tags if not tag.endswith(".PDG")}

    def wait(self, span=None):
        if self.consent:
            self.poll()
        self.site.pass_time(span or SECOND * self.draw.choice((2, 10, 30, 120, 300, 900)))
        self.spoilt |= self.bad_tags()

    def cycle(self):
        self.wait(SECOND)
        earlier, entry = self.entry, self.site.cycle()
        self.seen["cycles"] += 1
        self.note_supply_read()
        if entry.recommendation is None:
            self.note(f"  failed: {entry.summary}")
            self.expect(AVAILABLE_GAS in self.bad_tags(), "a cycle gave no advice", entry.summary)
            return
        moves = {well.name: (round(well.current, 1), well.recommended) for well in entry.recommendation.moves}
        self.note(f"  {entry.id} {entry.status} {moves} supply {self.plant.supply:.1f} bad {self.bad_tags()}")
        self.judge_reading(entry.recommendation)
        settling = SETTLED_AFTER_LAGS * self.roughness.valve_lag
        rests = self.disturbed is None or self.site.time - self.disturbed > settling
        # After a move, each hour's gauge rows are real evidence.
        evidence = self.plant.tests_made, self.disturbed and self.plant.gauge_rows_made
        plant = (self.changes, self.bad_tags(), evidence) if rests else None
        if plant and plant == self.at_rest and self.still_stands(earlier):
            self.seen["cycles on a plant that only wandered"] += 1
            is_new = entry.status == "pending" and entry.id != earlier.id
            self.expect(not is_new, "new advice for a plant that only wandered", entry.summary)
        self.entry, self.at_rest, self.changes_at_cycle = entry, plant, self.changes
        self.spoilt = self.bad_tags()
        self.changes_by_hand_are_read = not self.spoilt

    def judge_reading(self, advice):
        """These wells never slug or stick, so only a bad tag or someone's hand is a reason to hold one."""
        site, supply = self.site, advice.limits[0]
        lately = site.time - site.settings.historian.steady_window - SETTLED_AFTER_LAGS * MINUTE
        excused = {tag.partition(".")[0] for tag in self.bad_tags()}
        excused |= {well for well, time in self.by_hand.items() if time > lately}
        for well in site.store.state.snapshot().wells:
            if well.hold_reason:
                self.note(f"    {well.name} counts as {well.lift_gas:.1f}: {well.hold_reason}")
                self.expect(well.name in excused, "a sound well was held", well.hold_reason)
        widest = (
            max(0.011, WIDEST_SCATTER_DEVIATIONS * self.roughness.supply_wander)
            * self.site.full_supply
            * 1.15
        )
        self.expect(supply.scatter <= widest, "the stated scatter is too wide", supply)

    def watch_supply(self):
        self.wait(SECOND)
        if AVAILABLE_GAS not in self.bad_tags():
            self.site.watch_supply()
            self.note_supply_read()

    def note_supply_read(self):
        if AVAILABLE_GAS not in self.bad_tags():
            self.supply_read = self.plant.supply

    def still_stands(self, entry):
        """Advice runs out after an hour without a cycle, and a rejection after twelve."""
        now = self.site.time
        return now - entry.affirmed < 55 * MINUTE and now - entry.created < 660 * MINUTE

    def approve(self, entry=None, *, whole=False):
        site = self.site
        entry = entry or site.store.advice.pending(site.now())
        if entry is None or entry.status != "pending" or self.consent:
            return
        moves = {well.name: well.recommended for well in entry.recommendation.moves}
        chosen = None
        if not whole and self.draw.random() < 0.15:
            chosen = self.draw.sample(sorted(moves), self.draw.randint(1, len(moves)))
        try:
            site.approvals.approve(entry.id, site.operator, site.now(), chosen)
        except Refusal as refusal:
            self.note(f"  {refusal}")
            self.seen["approvals refused"] += 1
            unchanged = entry.kind == "advice" and self.changes == self.changes_at_cycle and not chosen
            if unchanged:
                self.seen["approved with nothing changed"] += 1
                self.note("MISSED")
            return
        self.note(f"  approved {entry.id} {chosen or ''}")
        self.expect(entry.id not in self.approved, "advice was approved twice", entry.id)
        self.approved.append(entry.id)
        if step_test := entry.recommendation.step_test:
            self.seen[f"step tests: {step_test.stage}"] += 1
        self.at_rest = None
        unused = {well: moves[well] for well in chosen or moves}
        changes = self.changes_at_cycle if entry.kind == "advice" else None
        scatter = entry.recommendation.limits[0].scatter
        rates = self.plant.rates()
        if self.changes_by_hand_are_read and any(rate > rates[well] for well, rate in unused.items()):
            excess = sum((rates | unused).values()) - self.supply_read
            self.expect(excess <= scatter + 0.01, "gas that was read to be gone was approved", excess)
        self.consent = Consent(entry.id, unused, scatter, changes, frozenset(unused))

    def cycle_and_approve(self):
        self.cycle()
        self.approve(whole=True)

    def quiet_spell(self):
        for _ in range(3):
            self.wait(MINUTE * self.draw.choice((5, 15)))
            self.cycle()

    def quiet_day(self):
        """Long enough for a step test to be offered, or to end."""
        self.wait(timedelta(hours=25))
        self.cycle_and_approve()

    def reject(self):
        site = self.site
        if entry := site.store.advice.pending(site.now()):
            site.approvals.reject(entry.id, site.operator, "not now", site.now())

    def go_back(self):
        self.poll()
        with suppress(Refusal):
            site = self.site
            self.approve(
                site.approvals.propose_revert(max(self.approved, default=0), site.operator, site.now())
            )

    def poll(self, trouble=None):
        """`trouble` strikes just after the first write."""
        site, troubles = self.site, [trouble] if trouble else []
        consent, self.consent = self.consent, None

        def watch():
            self.spoilt |= self.bad_tags()
            if troubles and len(self.plant.writes) > self.judged:
                troubles.pop()()

        site.on_clock, locked = watch, set(self.locked)
        try:
            site.poll()
        except Crash:
            self.seen["crashes"] += 1
            self.really_changed("crash")
            site.restart()
            site.poll()
        site.on_clock = lambda: None
        writes, self.judged = self.plant.writes[self.judged :], len(self.plant.writes)
        for write in writes:
            self.judge(write, consent, locked)
        if consent:
            self.judge_outcome(consent)
        if writes:
            self.really_changed(f"wrote {[(write.well, write.value) for write in writes]}")

    def judge(self, write, consent, locked):
        self.seen["writes"] += 1
        approved = consent.unused.pop(write.well, None) if consent else None
        self.expect(write.value == approved, "a write was unapproved or repeated", write)
        self.expect(write.well not in locked, "a locked well was written", write)
        if consent and write.value > write.setpoints[write.well]:
            excess = sum((write.setpoints | {write.well: write.value}).values()) - write.supply
            self.expect(
                excess <= consent.scatter + 0.01, "a well was raised past the supply", (excess, write)
            )

    def judge_outcome(self, consent):
        entry = self.site.store.advice.get(consent.advice_id, self.site.time)
        self.note(f"  {entry.id} {entry.status}: {entry.reason}")
        self.seen[entry.status.value] += 1
        self.expect(
            entry.status != "applied" or not consent.unused, "called applied, but not written", consent
        )
        needed = {AVAILABLE_GAS} | {f"{well}.{tag}" for well in consent.wells for tag in ("SP", "PV")}
        if consent.changes == self.changes and not needed & self.spoilt:
            self.seen["approved with nothing changed"] += 1
            if entry.status == "applied":
                self.seen["of those, fully applied"] += 1
            else:
                self.note("MISSED")

    def trip(self):
        """With prompt approvals, two cycles bring the plant inside its supply, or to its minimum rates."""
        self.poll()
        self.unattended_trip()
        spoilt = set()
        for _ in range(2):
            self.wait(SECOND * self.draw.choice((1, 10, 60)))
            self.cycle_and_approve()
            self.poll()
            spoilt |= self.spoilt
        if AVAILABLE_GAS in spoilt:
            return
        rates, scatter = self.plant.rates(), self.entry.recommendation.limits[0].scatter
        held = self.locked | {tag.partition(".")[0] for tag in spoilt}
        at_minimum = all(
            rates[name] <= well.min_rate + 1 for name, well in self.wells.items() if name not in held
        )
        inside = sum(rates.values()) <= self.plant.supply + scatter
        self.seen["trips attended"] += 1
        self.expect(
            inside or at_minimum, "a trip was not mended in two cycles", (rates, self.plant.supply, held)
        )

    def unattended_trip(self):
        self.set_supply(self.draw.choice((0.0, 0.1, 0.3, 0.5, 0.6, 0.7, 0.85, 0.95)) * self.site.full_supply)

    def recover(self):
        self.set_supply(self.draw.choice((1.0, 1.0, 1.0, 1.15)) * self.site.full_supply)

    def set_supply(self, supply):
        if supply != self.plant.writable_tags()[AVAILABLE_GAS]:
            self.site.set_supply(supply)
            self.really_changed(f"supply {supply:g}")

    def change_by_hand(self, spread=0.5):
        well = self.wells[self.draw.choice(sorted(self.wells))]
        rate = self.plant.rates()[well.name] * (1 + self.draw.uniform(-spread, spread))
        rate = round(min(max(rate, well.min_rate), well.max_rate))
        self.site.change_by_hand(f"{well.name}.SP", rate)
        self.by_hand[well.name], self.changes_by_hand_are_read = self.site.time, False
        self.really_changed(f"{well.name} by hand to {rate}")

    def trim_by_hand(self):
        self.change_by_hand(0.01)

    def lock_or_unlock(self):
        site = self.site
        if self.locked:
            site.actions.unlock(self.locked.pop(), site.operator, site.now())
        else:
            self.locked.add(well := self.draw.choice(sorted(self.wells)))
            site.actions.lock(well, site.operator, "wireline", site.now())
        self.note(f"  locked {self.locked}")
        self.changes += 1

    def spoil_a_tag(self):
        tag = self.draw.choice(
            [AVAILABLE_GAS, *(f"{well}.{end}" for well in self.wells for end in ("SP", "PV"))]
        )
        self.plant.outages.begin(tag, self.site.time + MINUTE * self.draw.uniform(1, 10))
        self.note(f"  {tag} is bad")
        self.site.pass_time(SECOND)
        self.spoilt |= self.bad_tags()

    def restart(self):
        self.site.restart()

    def crash(self):
        raise Crash

    def write_with_trouble(self):
        self.cycle_and_approve()
        self.poll(self.draw.choice((self.crash, self.unattended_trip, self.change_by_hand, self.spoil_a_tag)))


def explore_rough_plant(folder, seed, steps, *, ends_in_a_trip=False):
    """The machine after its run, with its `faults`, what it has `seen`, and its `log`."""
    roughness = roughness_for(seed)
    with RoughSite(folder, roughness, seed, count=(5, 3, 3, 4, 3)[seed % 5]) as site:
        machine = RoughMachine(site, seed, roughness)
        # The server's many lasting objects would otherwise be searched for garbage again and again.
        gc.freeze()
        try:
            machine.run(steps)
            if ends_in_a_trip:
                machine.trip()
        finally:
            gc.unfreeze()
    return machine
