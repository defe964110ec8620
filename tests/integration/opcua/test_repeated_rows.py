"""A row is a test only if it is a new result, and it takes the lift gas of its own time."""

from datetime import timedelta

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from advisor.plant.historian import Historian
from tests.support.opcua_scripted import NOW, ago, shared_server
from tests.support.opcua_servers import plant_settings, tag, well
from tests.support.three_wells import like_well

OWN_OIL = {"test_oil": "Oil", "measured": "Q"}
SEPARATOR = {
    "name": "V-1",
    "well": tag("Which"),
    "well_named": "at-start",
    "test_lift_gas": tag("Lift"),
    "test_oil": tag("Oil"),
}


def hour(number):
    return ago(days=5) + timedelta(hours=number)


def found(site):
    collected = site.historian.well_tests(NOW, None)
    return [(one.well, one.time, one.lift_gas, one.oil) for one in collected.tests], collected.warnings


@pytest.mark.parametrize("every_h", [8, 1 / 30])
def test_a_heartbeat_on_a_wells_own_tags_is_one_test(site, plant, every_h):
    plant.add("Oil", history=[(hour(count * every_h), 930.0) for count in range(int(15 / min(every_h, 1)))])
    plant.add("Q", history=[(hour(number), 895.0 + number % 11) for number in range(-5, 120)])
    assert found(site.configure(OWN_OIL)) == ([("W2", hour(0), 895, 930)], ())


def test_a_heartbeat_on_a_shared_separator_is_no_test_of_the_next_well(site, plant):
    plant.add("Which", "W2", "String", history=[(hour(0), "W1"), (hour(10), "W2")])
    for name, first, second in (("Lift", 900.0, 300.0), ("Oil", 930.0, 826.0)):
        plant.add(name, history=[(hour(6), first), (hour(14), first), (hour(18), second), (hour(26), second)])
    tests, _ = found(site.configure(historian={"separators": [SEPARATOR]}))
    assert tests == [("W1", hour(6), 900, 930), ("W2", hour(18), 300, 826)]


def test_a_value_archived_again_after_an_outage_or_a_restart_is_no_test(site, plant):
    outage = [(hour(3), None, "BadNotConnected"), (hour(4), 930.0), (hour(9), 930.0, "GoodLocalOverride")]
    plant.add("Oil", history=[(hour(0), 930.0), *outage])
    plant.add("Q", history=[(hour(number), 900.0 + number) for number in range(12)])
    assert found(site.configure(OWN_OIL))[0] == [("W2", hour(0), 900, 930)]


def test_repeats_of_a_test_from_before_the_lookback_are_no_test(site, plant):
    plant.add("Oil", history=[(hour(number), 930.0) for number in range(0, 120, 8)])
    plant.add("Q", history=[(hour(number), 900.0) for number in range(120)])
    assert found(site.configure(OWN_OIL, {"lookback": "3d", "overlap": "1d"})) == ([], ())


@settings(max_examples=20)
@given(
    st.lists(st.integers(1, 20), min_size=1, max_size=5),
    st.lists(st.tuples(st.integers(1, 600), st.integers(0, 600)), min_size=3, max_size=3),
)
def test_heartbeats_of_any_period_and_phase_change_no_test(tmp_path_factory, gaps_h, heartbeats_min):
    plant = shared_server().reset()
    times = [hour(sum(gaps_h[: count + 1])) for count in range(len(gaps_h))]
    results = {
        "Lift": [400.0 + 100 * (count // 2) for count in range(len(times))],
        "Oil": [800.0 + count for count in range(len(times))],
        "Water": [50.0 + count // 3 for count in range(len(times))],
    }
    for (name, values), (period, phase) in zip(results.items(), heartbeats_min, strict=True):
        changes = dict(zip(times, values, strict=True))
        beats = [times[0] + timedelta(minutes=phase + period * count, seconds=7) for count in range(150)]
        repeats = {beat: changes[max(t for t in times if t <= beat)] for beat in beats if beat < NOW}
        plant.add(name, history=sorted((repeats | changes).items()))
    tags = {"test_lift_gas": "Lift", "test_oil": "Oil", "test_water": "Water"}
    historian = Historian(plant_settings(tmp_path_factory.getbasetemp(), plant.url, [well("W1", tags)]))
    tests = historian.well_tests(NOW, None).tests
    assert [(one.lift_gas, one.oil, one.water) for one in tests] == list(zip(*results.values(), strict=True))
    assert all(abs(one.time - time) <= timedelta(minutes=5) for one, time in zip(tests, times, strict=True))


@pytest.mark.parametrize(
    ("meter", "setpoint", "lift_gas"),
    [
        ([(-720, 600), (1, 900)], [], 900),
        ([(-720, 600), (1, 900)], [(-900, 600), (-30, 900)], 900),
        ([(-72, 895), (48, 905)], [], 901),
        ([(-1, 600), (1, 900)], [(-900, 600), (-0.5, 900)], 900),
        ([(-1, 600), (1, 900)], [(-900, 600), (0.5, 900)], 600),
        ([(-720, 600), (1, 900)], [(-900, 600), (0.5, 900)], None),
        ([(-720, 600), (48, 900)], [], None),
        ([(-720, 600)], [], None),
    ],
)
def test_a_meters_row_gives_the_lift_gas_only_where_it_still_holds(site, plant, meter, setpoint, lift_gas):
    plant.add("Oil", history=[(hour(0), 930.0)])
    plant.add("Q", history=[(hour(number), float(rate)) for number, rate in meter])
    plant.set_history("W2.SP", [(hour(number), float(rate)) for number, rate in setpoint])
    tests, warnings = found(site.configure(OWN_OIL))
    assert [test[2] for test in tests] == pytest.approx([lift_gas] if lift_gas else [], abs=1)
    assert [tag("Q") in warning for warning in warnings] == ([] if lift_gas else [True])


def test_an_old_row_of_a_setpoint_is_still_valid(site, plant):
    plant.add("Oil", history=[(hour(0), 930.0)])
    plant.set_history("W2.SP", [(hour(-720), 600.0), (hour(1), 900.0)])
    assert found(site.configure({"test_oil": "Oil"})) == ([("W2", hour(0), 600, 930)], ())


def test_a_stored_test_outlives_the_archive_of_its_meter(site, plant):
    plant.add("Oil", history=[(hour(0), 826.0), (hour(48), 830.0)])
    plant.add("Q", 300.0, history=[(hour(0), 300.0), (hour(48), 310.0)])
    site.configure(OWN_OIL).advise()
    plant.set_history("Q", [(hour(48), 310.0)])
    site.configure(OWN_OIL, {"lookback": "90d"}).advise()
    assert [test.lift_gas for test in site.store.well_tests.read()] == [300, 310]


def test_tests_that_a_change_of_tags_takes_away_are_named_in_a_warning(site, plant):
    plant.add("Lift", history=[(hour(-48), 300.0)])
    plant.add("Oil", history=[(hour(0), 826.0), (hour(48), 830.0)])
    plant.add("Other", history=[(hour(-48), 828.0)])
    for oil in ("Oil", "Other"):
        wells = [like_well("W2", {"test_lift_gas": "Lift", "test_oil": oil})]
        _, warnings = site.configure(wells=wells).advise()
    assert "2 stored well tests are no longer in the historian" in warnings
