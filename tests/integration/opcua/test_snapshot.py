import csv
import gzip
import math
import random
from datetime import timedelta

import pytest
from asyncua import ua

from advisor.plant.errors import PlantUnavailable
from advisor.plant.historian import Historian
from advisor.plant.writer import SetpointWriter
from tests.support.opcua_scripted import NOW, ago, page
from tests.support.opcua_servers import PlantServer, plant_settings, tag, well


@pytest.fixture
def historian_for(plant, tmp_path):
    """W1, with the given tags and setpoint 400, beside a healthy W2 at 2,500. The gas limit is 3,000."""
    plant.add("W1.SP", 400.0)
    plant.add("W2.SP", 2500.0)

    def build(tags=None, historian=None, **sections):
        return Historian(
            plant_settings(tmp_path, plant.url, [well("W1", tags), well("W2")], historian, **sections)
        )

    return build


@pytest.fixture
def first_well(historian_for):
    def read(tags=None, historian=None):
        snapshot = historian_for(tags, historian).snapshot(NOW)
        first, second = snapshot.wells
        assert second.hold_reason is None
        assert not first.hold_reason or first.hold_reason in snapshot.warnings[0]
        return first

    return read


def trend(value_at, hours=5, step_min=3):
    return [(ago(minutes=minute), value_at(minute)) for minute in range(hours * 60, 0, -step_min)]


def test_an_old_setpoint_is_not_stale_but_an_old_measurement_is(plant, first_well):
    plant.set("W1.SP", 400.0, time=ago(weeks=6))
    plant.add("Q", 395.0, time=ago(weeks=6))
    assert first_well().hold_reason is None
    state = first_well({"measured": "Q"})
    assert state.hold_reason == f"measured tag {tag('Q')} is stale: its value is 42 days old"
    assert (state.lift_gas, state.measured) == (400, None)


@pytest.mark.parametrize(
    ("value", "status", "cause"),
    [
        (100.0, "BadSensorFailure", "bad quality: BadSensorFailure"),
        (100.0, "UncertainLastUsableValue", "bad quality"),
        (math.nan, "Good", "not a usable number"),
        (None, "Good", "no value"),
        (-9999.0, "Good", "negative"),
        (11300e3, "Good", "check the tag and its unit"),
    ],
)
def test_a_well_without_a_setpoint_is_held_and_counted_for_all_spare_gas(
    plant, first_well, value, status, cause
):
    plant.set("W1.SP", value, status)
    state = first_well()
    assert tag("W1.SP") in state.hold_reason and cause in state.hold_reason
    assert (state.setpoint, state.lift_gas) == (None, 500)


def test_a_meter_or_an_earlier_setpoint_sets_the_safe_figure(plant, first_well, historian_for):
    plant.set("W1.SP", 900.0)
    remembering = historian_for()
    remembering.snapshot(NOW)
    plant.set("W1.SP", 0.0, "BadCommunicationError")
    assert remembering.snapshot(NOW).wells[0].lift_gas == 900
    plant.set_history("W1.SP", [(ago(days=2), 700.0), (ago(days=1), 0.0, "BadCommunicationError")])
    assert (first_well().lift_gas, first_well().setpoint) == (700, None)
    plant.add("Q", 200.0)
    assert first_well({"measured": "Q"}).lift_gas == 210


def test_with_no_setpoint_at_all_there_is_no_snapshot(plant, historian_for):
    plant.remove("W1.SP", "W2.SP")
    with pytest.raises(PlantUnavailable, match=r"no setpoint can be read.*W1.SP is unknown"):
        historian_for().snapshot(NOW)


@pytest.mark.parametrize(
    ("state", "cause"),
    [
        ({"status": "BadDeviceFailure"}, "bad quality"),
        ({"time": ago(hours=3)}, "stale"),
        ({"unit": "bar"}, "bar"),
    ],
)
def test_unknown_gas_supply_means_no_advice(plant, historian_for, state, cause):
    plant.add("Supply", 3000.0, **state)
    historian = historian_for(limits={"lift_gas": {"tag": tag("Supply")}})
    for read in (historian.snapshot, historian.limits):
        with pytest.raises(PlantUnavailable, match=f"lift_gas limit is unknown.*Supply.*{cause}"):
            read(NOW)


def test_limits_are_converted_and_those_entered_by_hand_do_not_age(plant, historian_for):
    plant.add("Supply", 3.2, time=ago(weeks=3))
    plant.add("Water", 10.0, time=ago(weeks=3))
    limits = {
        "lift_gas": {"tag": tag("Supply"), "unit": "MMscf/d", "stale_after": "never"},
        "water": {"tag": tag("Water"), "unit": "m3/h"},
    }
    figures = [limit.limit for limit in historian_for(limits=limits).limits(NOW)]
    assert figures == pytest.approx([3200, 1509.55], abs=0.01)


@pytest.mark.parametrize(
    ("stated", "declared", "value", "expected"),
    [
        ("MMscf/d", "MMSCFD", 0.4, 400),
        ("Sm3/h", "Sm³/h", 471.04, 400),
        ("kSm3/d", None, 11.305, 400),
        ("Sm3/s", ua.EUInformation(UnitId=int.from_bytes(b"MQS")), 0.130845, 400),
        ("Nm3/h", "m³/h", 446.52, 400),
        ("MMscf/d", "site unit 7", 0.4, 400),
        (None, "Mscf/d", 400.0, 400),
        (None, "Sm3/h", 400.0, None),
        (None, "kg/h", 400.0, None),
        ("Sm3/d", ua.EUInformation(UnitId=int.from_bytes(b"MQH")), 400.0, None),
        ("Nm3/h", "Sm3/h", 400.0, None),
        ("Sm3/d", "bar", 400.0, None),
    ],
)
def test_a_tags_unit_is_converted_and_checked(plant, first_well, stated, declared, value, expected):
    plant.add("SP", value, unit=declared)
    state = first_well({"setpoint": {"tag": tag("SP"), "unit": stated}})
    if expected:
        assert state.setpoint == pytest.approx(expected, rel=1e-4)
    else:
        assert state.setpoint is None and "on the server" in state.hold_reason


def test_a_frozen_meter_is_found_from_its_history(plant, first_well):
    plant.add("Q", 401.5, history=[(ago(hours=9), 399.0), (ago(hours=6), 401.5)])
    assert "frozen" in first_well({"measured": "Q"}).hold_reason
    assert first_well({"measured": "Q"}, {"frozen_after": "never"}).hold_reason is None
    assert first_well({"measured": "Q"}, {"frozen_after": "7h"}).hold_reason is None
    plant.add_history("Q", [(ago(hours=2), 401.4), (ago(hours=1), 401.5)])
    assert first_well({"measured": "Q"}).hold_reason is None


def test_a_frozen_meter_without_history_is_found_over_cycles(plant, historian_for):
    plant.add("Q")
    historian = historian_for({"measured": "Q"})
    qualities = []
    for hours, value in [(0, 401.5), (3, 401.5), (5, 401.5), (6, 402.0)]:
        plant.set("Q", value, time=NOW + timedelta(hours=hours))
        tags = historian.snapshot(NOW + timedelta(hours=hours)).tags
        qualities += [reading.quality for reading in tags if reading.role == "measured"]
    assert qualities == ["good", "good", "frozen", "good"]


def test_a_stopped_wells_resting_meter_is_neither_stale_nor_frozen(plant, tmp_path):
    plant.add("W1.SP", 0.0)
    plant.add("Q", 0.0, time=ago(days=9), history=[(ago(days=9), 0.0)])
    wells = [well("W1", {"measured": "Q"}, can_stop_lift=True)]
    assert Historian(plant_settings(tmp_path, plant.url, wells)).snapshot(NOW).wells[0].hold_reason is None


def test_shut_in_and_on_test_wells_are_left_alone(plant, first_well):
    plant.add("Open", False, "Boolean")
    plant.add("Route", " test ", "String")
    state = first_well({"shut_in": {"tag": tag("Open"), "when": False}})
    assert state.shut_in and state.hold_reason.startswith("shut in") and state.lift_gas == 400
    assert first_well({"on_test": {"tag": tag("Route"), "when": ["TEST", 2]}}).hold_reason.startswith(
        "on test"
    )
    flowing = {"shut_in": "Open", "on_test": {"tag": tag("Route"), "when": "separator"}}
    assert first_well(flowing).hold_reason is None
    plant.set("Open", False, "BadNotConnected")
    assert "bad quality" in first_well({"shut_in": "Open"}).hold_reason


@pytest.mark.parametrize(
    ("setpoint", "measured", "reason", "counted"),
    [
        (0.0, 0.0, "taken as shut in", 0),
        (400.0, -0.2, "shut in or taking no gas", 400),
        (400.0, 700.0, "not following", 700),
        (400.0, 250.0, None, 400),
        (400.0, 420.0, None, 400),
    ],
)
def test_the_flow_shows_a_wells_state_without_flags(plant, first_well, setpoint, measured, reason, counted):
    plant.set("W1.SP", setpoint)
    plant.add("Q", measured)
    state = first_well({"measured": "Q"})
    assert state.hold_reason.startswith(reason) if reason else state.hold_reason is None
    assert state.lift_gas == counted


@pytest.mark.parametrize(
    ("role", "column", "scale"),
    [("pressure", "P-MON-CKP", 1), ("pressure", "P-TPT", 1), ("measured", "QGL", 350)],
)
def test_a_real_slugging_well_is_unsteady(plant, first_well, reference_data, role, column, scale):
    with gzip.open(reference_data / "3w_severe_slugging.csv.gz", "rt") as file:
        values = [scale * float(row[column]) for row in csv.DictReader(file)]
    for end in (len(values), len(values) - 1700, len(values) - 3400):
        plant.add("T", values[end - 1], history=[(ago(seconds=end - i), values[i]) for i in range(0, end, 5)])
        assert first_well({role: "T"}).hold_reason.startswith("unsteady")
        plant.remove("T")


@pytest.mark.parametrize(
    ("shape", "is_unsteady"),
    [
        (lambda minute: 400, False),
        (lambda minute: 400 if minute < 100 else 800, False),
        (lambda minute: 0 if minute == 90 else 400, False),
        (lambda minute: 400 + 2 * minute, False),
        (lambda minute: 400 + 120 * math.sin(minute / 4), True),
    ],
    ids=["noise", "step", "spike", "drift", "heading"],
)
def test_only_oscillation_is_unsteady(plant, first_well, shape, is_unsteady):
    noise = random.Random(1)
    plant.add("Q", 400.0, history=trend(lambda minute: shape(minute) * noise.gauss(1, 0.02)))
    assert bool(first_well({"measured": "Q"}).hold_reason) == is_unsteady


def test_a_pressure_whose_trend_cannot_be_read_holds_its_well(plant, first_well):
    plant.add("P", 200.0)
    plant.history_script = lambda *_: page([], status="BadHistoryOperationUnsupported")
    assert "keeps no history" in first_well({"pressure": "P"}).hold_reason


def test_permissive_and_mode_tags_block_writes_but_not_advice(plant, historian_for):
    plant.add("Allowed", True, "Boolean")
    plant.add("Mode", 3, "Int32")
    tags = {"permissive": "Allowed", "mode": {"tag": tag("Mode"), "when": [3, 4]}}
    historian = historian_for(tags, {"permissive": tag("Allowed")})
    snapshot = historian.snapshot(NOW)
    assert (snapshot.write_block, snapshot.wells[0].write_block) == (None, None)
    plant.set("Mode", 1)
    assert "Mode says no: it reads 1" in historian.snapshot(NOW).wells[0].write_block
    plant.set("Allowed", True, "BadNotConnected")
    snapshot = historian.snapshot(NOW)
    assert "bad quality" in snapshot.write_block and snapshot.wells[0].hold_reason is None


def test_setpoints_may_live_on_a_second_server(plant, tmp_path):
    plant.add("W1.SP", 111.0, writable=True)
    plant.add("Q", 410.0)
    with PlantServer(pad_namespaces=1) as control:
        control.add("W1.SP", 400, "Int32", writable=True)
        second = {"setpoint_server": {"url": control.url, "security": "none", "timeout": "60s"}}
        settings = plant_settings(tmp_path, plant.url, [well("W1", {"measured": "Q"})], second)
        (state,) = Historian(settings).snapshot(NOW).wells
        assert (state.setpoint, state.setpoint_step, state.measured) == (400, 1, 410)
        with SetpointWriter(settings) as writer:
            writer.write("W1", 450)
        assert (control.applied(), plant.writes) == ([("W1.SP", 450)], [])
    with pytest.raises(PlantUnavailable, match=f"the setpoint server at {control.url}"):
        Historian(settings).snapshot(NOW)


def test_check_reports_every_tag_and_writes_nothing(plant, historian_for):
    plant.add("SP", 0.4, writable=True, time=ago(hours=2), history=[(ago(hours=2), 0.4)])
    plant.add("Lift", 0.0, status="BadWaitingForInitialData", history=[(ago(days=2), 400.0)])
    plant.add("Oil", 800.0)
    tags = {"test_lift_gas": "Lift", "test_oil": "Oil", "test_gas": "Typo"}
    historian = historian_for(
        tags | {"setpoint": {"tag": tag("SP"), "unit": "MMscf/d"}}, writes={"mode": "after_approval"}
    )
    setpoint, lift, oil, gas, other = historian.check(NOW)
    assert (setpoint.value, setpoint.unit, setpoint.quality, setpoint.age_s) == (0.4, "MMscf/d", "good", 7200)
    assert setpoint.has_history and setpoint.writable and setpoint.problem is None
    assert (lift.quality, lift.problem) == ("bad", None)
    assert "no history" in oil.problem and "no such tag" in gas.problem and "not writable" in other.problem
    assert plant.writes == []


def test_gauges_are_read_as_absolute_and_a_bad_one_only_warns(plant, historian_for):
    plant.add("THP", 10.0, unit="barg")
    plant.add("CHP", 1200.0)
    plant.add("PDG", -999.25)
    plant.add("Oil", 800.0, time=ago(days=1))
    tags = {"casing_pressure": "CHP", "downhole_pressure": "PDG", "oil_rate": "Oil"}
    historian = historian_for(tags | {"wellhead_pressure": {"tag": tag("THP"), "unit": "barg"}})
    snapshot = historian.snapshot(NOW)
    state = snapshot.wells[0]
    assert state.wellhead_pressure == pytest.approx(159.73, abs=0.01)
    assert (state.casing_pressure, state.downhole_pressure, state.hold_reason) == (1200, None, None)
    assert [tag("PDG") in one or tag("Oil") in one for one in snapshot.warnings] == [True, True]
    assert {one.role for one in historian.check(NOW) if one.problem} == {"downhole_pressure", "oil_rate"}
