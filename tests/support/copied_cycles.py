"""Lengthens a stored history quickly, by copying rows."""

import sqlalchemy as sa

from advisor.store.tables import advice, cycles, inputs


def lengthen_history(store, count):
    """Add `count` copies of the last cycle, with its advice superseded. The copies share its documents."""
    with store.database.write() as connection:
        last = {
            table: dict(store.database.row(table.select().order_by(table.c.id.desc())))
            for table in (inputs, advice, cycles)
        }

        def copy(table, changes):
            row = {name: value for name, value in last[table].items() if name != "id"}
            connection.execute(table.insert(), [row | change for change in changes])
            return connection.scalars(
                sa.select(table.c.id).where(table.c.id > last[table]["id"]).order_by(table.c.id)
            ).all()

        inputs_ids = copy(inputs, [{}] * count)
        advice_ids = copy(advice, [{"inputs_id": each, "status": "superseded"} for each in inputs_ids])
        copy(cycles, [{"inputs_id": a, "advice_id": b} for a, b in zip(inputs_ids, advice_ids, strict=True)])


def everyday_reads(store, now):
    """What the console, the metrics and the idle daemon ask for."""
    return {
        "latest advice": lambda: store.advice.latest(now),
        "pending advice": lambda: (store.advice.pending(now), store.advice.awaiting_decision(now)),
        "last decision": lambda: store.advice.latest_decided(now),
        "a page of history": lambda: store.advice.headlines(now),
        "a page by status": lambda: [
            store.advice.headlines(now, status=each) for each in ("rejected", "expired", "superseded")
        ],
        "cycles": lambda: (store.cycles.page(), store.cycles.page(failed=True), store.cycles.latest_good()),
        "latest inputs": store.cycles.latest_inputs,
        "totals": store.totals.all,
        "idle daemon": lambda: (
            store.advice.expire(now),
            store.approvals.in_doubt(),
            store.approvals.in_state("waiting"),
        ),
        "retention with nothing due": lambda: store.apply_retention(now),
    }
