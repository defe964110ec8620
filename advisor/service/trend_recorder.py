"""Turns stored cycles into trend points. It follows the history, and so also fills in what came before it."""

from datetime import datetime

from advisor.field.limits import Stream
from advisor.service.gains import gain_on_offer, gain_taken
from advisor.store.periods import REACHED_THE_PLANT, CycleResult
from advisor.store.store import Store
from advisor.store.trends import Figures, TrendPoint

# Short transactions, so that an approval never waits long for its turn.
_ROWS_AT_ONCE = 3000
_MOST_CYCLES_AT_ONCE = 200
_LIVE_FIGURES = {"setpoint", "measured", "wellhead_pressure", "casing_pressure", "downhole_pressure"}


def record_trends(store: Store, well_count: int) -> bool:
    """Takes the next few cycles, and says whether there were any. Cheap when there are none."""
    with store.reading():
        last_id, last_ended = store.state.get("trends_cursor") or (0, None)
        limit = min(max(_ROWS_AT_ONCE // well_count, 1), _MOST_CYCLES_AT_ONCE)
        cycles = list(store.periods.good_cycles_after(last_id, limit))
        if not cycles:
            return False
        since = last_ended and datetime.fromisoformat(last_ended)
        applied = store.periods.approvals_ended(since, cycles[-1].ended, REACHED_THE_PLANT)
    points = []
    for cycle in cycles:
        # A gain counts as taken at the first cycle that could see it.
        seen = [one for one in applied if one.finished and one.finished <= cycle.ended]
        applied = applied[len(seen) :]
        points.append(_point(cycle, sum(map(gain_taken, seen)) if seen else None))
    with store.transaction():
        store.trends.add(points)
        store.state.put("trends_cursor", [cycles[-1].id, cycles[-1].ended.isoformat()])
    return True


def _point(cycle: CycleResult, taken: float | None) -> TrendPoint:
    """Advice that the cycle only confirmed is older than its snapshot, so the snapshot comes first."""
    advice, snapshot = cycle.recommendation, cycle.snapshot
    states = snapshot.wells if snapshot else ()
    advised = {well.name: {"advised": well.recommended, "oil": well.current_oil} for well in advice.wells}
    wells: dict[str, Figures] = {
        state.name: state.model_dump(include=_LIVE_FIGURES) | advised.get(state.name, {}) for state in states
    }
    supply = next((x.limit for x in (snapshot or advice).limits if x.name == Stream.LIFT_GAS), None)
    used_then = next((use.used_now for use in advice.limits if use.name == Stream.LIFT_GAS), None)
    oils = [well.current_oil for well in advice.wells if well.current_oil is not None]
    field = {
        "supply": supply,
        "lowest_supply": supply,
        "lift_gas": sum(state.lift_gas for state in states) if states else used_then,
        "oil": sum(oils) if oils else None,
        "gain_left": gain_on_offer(advice),
        "gain_taken": taken,
    }
    return TrendPoint(int(cycle.ended.timestamp()), advice.units, field, wells)
