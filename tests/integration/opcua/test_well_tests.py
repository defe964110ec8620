import json
import math
from datetime import timedelta

import pytest

from advisor.plant.historian import Historian
from tests.support.opcua_scripted import NOW, ago, page
from tests.support.opcua_servers import plant_settings, tag, well

TAGS = {"test_lift_gas": "Lift", "test_oil": "Oil", "test_water": "Water"}
BAD = "BadSensorFailure"


def at(days, seconds=0):
    return ago(days=days) + timedelta(seconds=seconds)


@pytest.fixture
def historian_for(plant, tmp_path):
    """Archives rows of (time, value[, status]) under each name, and reads them as W1's tests."""

    def build(tags=TAGS, historian=None, **histories):
        for name, rows in histories.items():
            plant.add(name, history=rows)
        return Historian(plant_settings(tmp_path, plant.url, [well("W1", tags), well("W2")], historian))

    return build


@pytest.fixture
def daily(historian_for):
    days = range(100, 0, -1)
    return historian_for(
        Lift=[(at(day), 400.0 + day) for day in days],
        Oil=[(at(day, 2), 800.0 + day) for day in days],
        Water=[(at(300), 50.0)],
    )


def rates(collected):
    return [(test.lift_gas, test.oil, test.water) for test in collected.tests]


def stored(collected):
    return json.loads(json.dumps(collected.cursor))


def test_rows_seconds_apart_are_joined_and_unchanged_values_carried(historian_for):
    collected = historian_for(
        Lift=[(at(200), 400.0), (at(2, 4), 500.0)],
        Oil=[(at(200), 700.0), (at(3, 1), 800.0), (at(2), 900.0)],
        Water=[(at(200), 50.0), (at(3), 60.0)],
    ).well_tests(NOW, None)
    assert rates(collected) == [(400, 800, 60), (500, 900, 60)]
    assert [(test.time, test.source) for test in collected.tests] == [
        (at(3), "historian"),
        (at(2), "historian"),
    ]
    assert (collected.whole_since, collected.warnings) == ({"W1": at(180)}, ())


def test_a_bad_value_is_never_data_nor_replaced_by_an_older_one(historian_for):
    collected = historian_for(
        Lift=[(at(5), 400.0), (at(4), 450.0, BAD), (at(2), 500.0), (at(1), 550.0)],
        Oil=[(at(5), 800.0), (at(4), 810.0), (at(3), 820.0), (at(2), 830.0), (at(1), math.nan)],
        Water=[(at(5), 50.0), (at(2), 60.0, BAD)],
    ).well_tests(NOW, None)
    assert rates(collected) == [(400, 800, 50), (500, 830, None)]
    assert "2 tests" in collected.warnings[0] and f"{tag('Lift')} has bad quality" in collected.warnings[0]
    assert tag("Oil") in collected.warnings[1]


def test_a_value_keyed_in_again_corrects_and_a_full_set_is_another_test(historian_for):
    collected = historian_for(
        Lift=[(at(2), 400.0), (at(1), 500.0), (at(1, 60), 600.0)],
        Oil=[(at(2), 80.0), (at(2, 90), 800.0), (at(1), 850.0), (at(1, 60), 900.0)],
        Water=[(at(2), 5.0)],
    ).well_tests(NOW, None)
    assert rates(collected) == [(400, 800, 5), (500, 850, 5), (600, 900, 5)]


def test_a_rate_set_hours_before_the_results_makes_no_test_of_its_own(historian_for):
    collected = historian_for(
        Lift=[(at(4), 400.0), (at(2), 500.0)], Oil=[(at(3), 800.0), (at(1), 900.0)], Water=[]
    ).well_tests(NOW, None)
    assert (rates(collected), collected.warnings) == ([(400, 800, None), (500, 900, None)], ())


def test_a_test_that_is_still_arriving_waits(plant, historian_for):
    historian = historian_for(
        Lift=[(at(1), 400.0)], Oil=[(at(1), 800.0), (ago(seconds=5), 900.0)], Water=[(at(1), 5.0)]
    )
    assert rates(historian.well_tests(NOW, None)) == [(400, 800, 5)]
    plant.add_history("Lift", [(NOW, 500.0)])
    assert rates(historian.well_tests(NOW + timedelta(minutes=15), None))[-1] == (500, 900, 5)


def test_later_cycles_read_only_the_overlap_and_find_late_and_corrected_tests(plant, daily):
    first = daily.well_tests(NOW, None)
    assert len(first.tests) == 100
    plant.add_history("Lift", [(at(5.5), 777.0)])
    plant.add_history("Oil", [(at(5.5), 888.0), (at(3, 2), 999.0)])
    plant.history_reads.clear()
    second = daily.well_tests(NOW + timedelta(minutes=15), stored(first))
    assert {(777, 888, 50), (403, 999, 50)} <= set(rates(second)) and len(second.tests) == 15
    assert second.whole_since == {"W1": at(14)}
    periods = [request.HistoryReadDetails for request in plant.history_reads]
    assert all(period.StartTime > at(15) for period in periods)


@pytest.mark.parametrize("change", ["a day later", "clock set back", "damaged cursor", "other unit"])
def test_the_whole_lookback_is_read_again_when_needed(daily, historian_for, change):
    cursor = stored(daily.well_tests(NOW, None))
    now = NOW + timedelta(hours={"a day later": 25, "clock set back": -1}.get(change, 0))
    if change == "other unit":
        daily = historian_for(TAGS | {"test_oil": {"tag": tag("Oil"), "unit": "m3/d"}})
    assert len(daily.well_tests(now, {"read_to": 5} if change == "damaged cursor" else cursor).tests) == 100


def test_a_window_never_cuts_a_test_in_two(daily):
    cursor = stored(daily.well_tests(NOW + timedelta(seconds=1), None))
    assert daily.well_tests(NOW + timedelta(seconds=1), cursor).tests[0].time == at(13)


def test_a_well_that_could_not_be_read_is_not_called_whole_and_is_backfilled_later(plant, daily):
    plant.history_script = lambda details, item, rows: (
        page([], status="BadInternalError") if item.NodeId.Identifier == "Water" else page(rows)
    )
    failed = daily.well_tests(NOW, None)
    assert (failed.tests, failed.whole_since) == ((), {})
    assert tag("Water") in failed.warnings[0] and "BadInternalError" in failed.warnings[0]
    plant.history_script = None
    assert len(daily.well_tests(NOW, stored(failed)).tests) == 100


def test_tests_that_aged_out_of_the_archive_are_not_called_gone(plant, historian_for):
    historian = historian_for(Lift=[(at(20), 400.0)], Oil=[(at(20), 800.0)], Water=[])
    assert historian.well_tests(NOW, None).whole_since == {"W1": at(20)}
    plant.set_history("Oil", [])
    assert historian.well_tests(NOW, None).whole_since == {}


def test_a_live_meter_is_not_taken_for_test_results(historian_for):
    meter = [(ago(minutes=minute), 800.0 + minute) for minute in range(200, 0, -1)]
    collected = historian_for(Lift=[(at(1), 400.0)], Oil=meter, Water=[]).well_tests(NOW, None)
    assert collected.tests == () and "changes all the time" in collected.warnings[0]


def test_units_are_converted_and_a_conflict_gives_no_tests(plant, historian_for):
    tags = {
        "test_lift_gas": {"tag": tag("Lift"), "unit": "MMscf/d"},
        "test_oil": "Oil",
        "test_duration": {"tag": tag("Span"), "unit": "min"},
        "test_manifold_pressure": {"tag": tag("P"), "unit": "barg"},
    }
    historian = historian_for(
        tags, Lift=[(at(1), 0.4)], Oil=[(at(1), 800.0)], Span=[(at(1), 90.0)], P=[(at(1), 9.0)]
    )
    (test,) = historian.well_tests(NOW, None).tests
    assert (test.lift_gas, test.duration_h, test.manifold_pressure) == pytest.approx(
        (400, 1.5, 145.23), abs=0.01
    )
    plant.remove("Oil")
    plant.add("Oil", history=[(at(1), 800.0)], unit="m³/d")
    collected = historian.well_tests(NOW, None)
    assert collected.tests == () and "m³/d on the server" in collected.warnings[0]


def test_a_test_taken_while_the_well_slugged_is_marked_once_and_for_all(plant, historian_for):
    minutes = range(240, 0, -4)
    calm = [(at(2, -60 * minute), 200 + math.sin(minute)) for minute in minutes]
    slugging = [(at(1, -60 * minute), 200 + 60 * math.sin(minute / 8)) for minute in minutes]
    rows = [(at(day), 400.0 + day) for day in (3, 2, 1)]
    historian = historian_for(TAGS | {"pressure": "P"}, Lift=rows, Oil=rows, Water=[], P=calm + slugging)
    first = historian.well_tests(NOW, None)
    plant.set_history("P", [])
    rescan = historian.well_tests(NOW + timedelta(days=2), stored(first))
    assert (
        [test.steady for test in first.tests] == [test.steady for test in rescan.tests] == [None, True, False]
    )


def separator(well_named, **more):
    tags = {"well": tag("Which"), "test_lift_gas": tag("Lift"), "test_oil": tag("Oil")}
    given = {"name": "V-1", "well_named": well_named} | tags | more
    return {"separators": [{key: value for key, value in given.items() if value is not None}]}


def wells_and_oil(collected):
    return sorted((test.time, test.well, test.oil) for test in collected.tests)


def test_a_separator_that_names_the_well_with_its_results(plant, historian_for):
    names = [(at(6, 3), "W1"), (at(5, -3), " w2"), (at(3, 1), "W9"), (at(2), "W1", BAD)]
    plant.add("Which", "W1", "String", history=names)
    oil = [(at(day), 800.0 + day) for day in (6, 5, 4, 3, 2)]
    historian = historian_for({}, separator("with-results"), Lift=[(at(6), 400.0)], Oil=oil)
    collected = historian.well_tests(NOW, None)
    assert wells_and_oil(collected) == [(at(6), "W1", 806), (at(5), "W2", 805), (at(4), "W2", 804)]
    assert "names 'W9'" in collected.warnings[0] and "bad quality" in collected.warnings[1]
    assert set(collected.whole_since) == {"W1", "W2"}


def test_a_separator_lined_up_to_the_next_well_as_results_come(plant, historian_for):
    plant.add("Which", 1, "Int32", history=[(at(3), 1), (at(2), 2), (at(1, 5), 1)])
    plant.add("Busy", False, "Boolean")
    options = {"well_names": {"1": "W1", "2": "W2"}, "test_lift_gas": None}
    histories = {"Oil": [(at(2), 801.0), (at(1), 802.0)], "W1.SP": [(at(9), 410.0), (at(1.5), 999.0)]}
    historian = historian_for(
        {}, separator("at-start", **options), **histories, **{"W2.SP": [(at(9), 520.0)]}
    )
    collected = historian.well_tests(NOW, None)
    assert [(test.well, test.lift_gas, test.oil) for test in collected.tests] == [
        ("W1", 410, 801),
        ("W2", 520, 802),
    ]
    plant.set("W1.SP", 400.0)
    assert historian.snapshot(NOW).wells[0].hold_reason.startswith("on test in V-1")
    idle = historian_for({}, separator("at-start", in_use=tag("Busy"), **options))
    assert idle.snapshot(NOW).wells[0].hold_reason is None


def test_no_well_is_whole_while_a_separator_cannot_be_read(daily, historian_for):
    collected = historian_for(TAGS, separator("at-start")).well_tests(NOW, None)
    assert len(collected.tests) == 100 and collected.whole_since == {}
    assert "V-1" in collected.warnings[0] and "no such tag" in collected.warnings[0]
