"""Puts made-up months behind a console's present, by copying the rows of one real approval."""

import random
from datetime import timedelta

from advisor.store import tables
from advisor.store.trends import CYCLE, DAYS_KEPT, TrendPoint

PAGES = (
    "/",
    "/live",
    "/wells",
    "/well?name=W1",
    "/trends",
    "/trends?well=W1",
    "/what-if",
    "/report",
    "/trips",
    "/tests",
    "/proof",
    "/recommendations",
    "/recommendations?status=applied",
    "/recommendations?status=rejected",
    "/recommendations?since=2026-03-02&until=2026-03-03",
    "/recommendations/1",
    "/audit",
    "/audit?advice=1",
    "/audit?user=nobody",
    "/health",
    "/readyz",
    "/api/v1/recommendations",
    "/api/v1/recommendations/latest",
    "/api/v1/wells",
)


def add_history(console, days, cycles_a_day=96):
    """A new recommendation in every cycle, one applied each day, and weekly well tests."""
    # Enough to fill a page, however short the history.
    console.add_past_tests(rounds=54)
    first, equal_shares = console.cycle(), dict(console.plant.rates)
    console.visitor("operator").approve(first.id)
    console.plant.rates = {well.name: well.recommended for well in first.recommendation.wells}
    last_id, database = console.cycle().id, console.store.database
    names = ("advice", "cycles", "approvals", "steps", "audit")
    originals = {name: [dict(row) for row in database.rows(getattr(tables, name).select())] for name in names}
    copies, tests = {name: [] for name in names}, []
    for number in range(days * cycles_a_day):
        console.wait(days=1 / cycles_a_day)
        applied = number % cycles_a_day == 0
        for name, rows in _one_cycle(originals, last_id + 1 + number, console.now, applied).items():
            copies[name] += rows
        if number % (7 * cycles_a_day) == 0:
            tests += console.plant.test_round(console.now, console.plant.rates)
    count, last_hash = console.store.audit.head()
    copies["audit"] = [row | {"id": count + number} for number, row in enumerate(copies["audit"], start=1)]
    with database.write() as connection:
        for name in names:
            connection.execute(getattr(tables, name).insert(), copies[name])
        console.store.state.put("audit_head", [count + len(copies["audit"]), last_hash])
    console.store.well_tests.upsert(tests, console.now)
    _add_trends(console, copies["cycles"])
    console.plant.rates = equal_shares
    console.plan_for_trips()
    console.cycle()


def _add_trends(console, cycles):
    """Wandering figures. Of old cycles, whose own points are dropped anyway, two a day stand for all."""
    chance, fine_from = random.Random(1), console.now - timedelta(days=DAYS_KEPT[CYCLE] + 1)
    every = max(len(cycles) // (2 * (console.now - cycles[0]["ended"]).days + 1), 1)
    points, level = [], 1.0
    for number, cycle in enumerate(cycles):
        if cycle["ended"] > fine_from or number % every == 0:
            level += chance.gauss(0, 0.004) + 0.01 * (1 - level)
            wells = {
                name: {"setpoint": rate, "measured": rate * level, "advised": 1.05 * rate, "oil": 900 * level}
                | {
                    "wellhead_pressure": 200 * level,
                    "casing_pressure": 1100 / level,
                    "downhole_pressure": 2e3,
                }
                for name, rate in console.plant.rates.items()
            }
            gas = sum(console.plant.rates.values())
            field = {
                "supply": gas * level,
                "lowest_supply": gas * (level - 0.01),
                "lift_gas": gas,
                "oil": 9e3 * level,
            }
            field |= {"gain_left": 400 * level, "gain_taken": 900 * level if number % 96 == 0 else None}
            points.append(
                TrendPoint(
                    int(cycle["ended"].timestamp()), console.runtime.settings.field.units, field, wells
                )
            )
    console.store.trends.add(points)
    console.store.state.put("trends_cursor", [cycles[-1]["id"], cycles[-1]["ended"].isoformat()])


def _one_cycle(originals, advice_id, now, applied):
    advice = {"id": advice_id, "created": now, "affirmed": now, "expires": now + timedelta(hours=1)}
    advice |= {"decided": now} if applied else {"status": "superseded", "decided": None, "decided_by": None}
    rows = {
        "advice": [originals["advice"][0] | advice],
        "cycles": [
            originals["cycles"][0] | {"id": advice_id, "advice_id": advice_id, "started": now, "ended": now}
        ],
    }
    if applied:
        rows["approvals"] = [
            originals["approvals"][0] | {"advice_id": advice_id, "given": now, "finished": now}
        ]
        rows["steps"] = [row | {"advice_id": advice_id} for row in originals["steps"]]
        rows["audit"] = [row | {"advice_id": advice_id, "time": now} for row in originals["audit"]]
    return rows
