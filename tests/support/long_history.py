"""Puts made-up months behind a console's present, by copying the rows of one real approval."""

from datetime import timedelta

from advisor.store import tables

PAGES = (
    "/",
    "/live",
    "/wells",
    "/well?name=W1",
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
    console.plant.rates = equal_shares
    console.plan_for_trips()
    console.cycle()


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
