import pytest
import sqlalchemy as sa

from advisor.field.units import UnitSystem
from advisor.store.tables import well_trend
from advisor.store.trends import CYCLE, DAY, DAYS_KEPT, HOUR, TrendPoint

FIELD, START = UnitSystem.FIELD, 20_000 * DAY


def point(time_s, setpoint=500.0, supply=1000.0, taken=None, well="W1"):
    field = {"supply": supply, "lowest_supply": supply, "gain_taken": taken}
    return TrendPoint(time_s, FIELD, field, {well: {"setpoint": setpoint, "casing_pressure": 1450.377}})


def test_old_points_become_means_that_keep_a_trip_and_every_gain_taken(store):
    def read(wells, since_day, until_day):
        return store.trends.read(wells, START + since_day * DAY, START + until_day * DAY - 1, FIELD)

    store.trends.add([point(START, 400, taken=70), point(START + 900, 600, supply=200, taken=30)])
    store.trends.add([point(START + HOUR, None), point(START + 2 * HOUR, 800)])
    assert read(["W1"], 0, 1).figures["setpoint"] == pytest.approx([400, 600, None, 800])
    store.trends.add([point(START + day * DAY) for day in range(1, 20)])
    hours = read(["W1"], 0, 1)
    assert (hours.period_s, hours.figures["setpoint"]) == (HOUR, pytest.approx([500, None, 800]))
    store.trends.add([point(START + day * DAY) for day in range(20, 200)])
    days = read([], 0, 1)
    assert (days.period_s, days.times_s) == (DAY, [START])
    assert [days.figures[name][0] for name in ("lowest_supply", "gain_taken")] == pytest.approx([200, 100])
    assert [read([], since, 200).period_s for since in (190, 150, 50)] == [CYCLE, HOUR, DAY]

    store.trends.add([point(START + 9000 * DAY)])
    counted = sa.select(well_trend.c.period_s, sa.func.count().label("rows")).group_by(well_trend.c.period_s)
    rows = {row["period_s"]: row["rows"] for row in store.database.rows(counted)}
    assert rows == {CYCLE: DAYS_KEPT[CYCLE] + 1, HOUR: DAYS_KEPT[HOUR] + 1, DAY: 201}


def test_many_cycles_are_read_as_hours_and_a_short_history_is_read_whole(store):
    store.trends.add([point(START + 60 * minute) for minute in range(1600)])
    year = store.trends.read([], START - 300 * DAY, START + 65 * DAY, FIELD)
    assert (year.period_s, len(year.times_s)) == (HOUR, 27)
    assert store.trends.read([], START - 300 * DAY, START + HOUR, FIELD).period_s == CYCLE
    assert store.trends.read(["W9"], START, START + DAY, FIELD).figures["setpoint"] == []


def test_a_trend_follows_a_change_of_units_and_of_name(store):
    store.trends.add([point(START), point(START + 900, well="W1A")])
    store.trends.add([point(START, 1000.0)])
    figures = store.trends.read(["W1A", "W1"], START, START + DAY, UnitSystem.METRIC).figures
    assert figures["setpoint"] == pytest.approx([28262, 14131], rel=1e-4)
    assert figures["casing_pressure"] == pytest.approx([100, 100])
